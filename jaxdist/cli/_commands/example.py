"""`jaxdist example`: download public data, and write a study of them."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from jaxdist._errors import InputError
from jaxdist.cli import _options as options
from jaxdist.cli._console import console
from jaxdist.cli._progress import progress_bars
from jaxdist.data import staged_folder
from jaxdist.examples import US_FILES, fetch, write_us


def command(
    name: Annotated[Literal["us"], Argument(help="us: income and wealth, with portfolios.")],
    out: options.Out = Path("us"),
    listing: Annotated[bool, Option("--list", help="Print the addresses, and stop.")] = False,
    mirror: Annotated[
        str | None, Option(help="A base address or a folder that holds the files of --list.")
    ] = None,
) -> None:
    """Download public data, and write a study that is ready to run."""
    if listing:
        for remote in US_FILES:
            console.print(f"{remote.name}  {remote.located(mirror)}", soft_wrap=True)
        return
    if (study := out / "study.toml").exists():
        raise InputError(f"{study} exists already. Remove it, or choose another --out.")
    with staged_folder(out) as folder, progress_bars() as progress:
        data: dict[str, Any] = {}
        for remote in US_FILES:
            progress("download", len(data), len(US_FILES))
            data[remote.name] = fetch(remote, mirror)
        progress("download", len(data), len(US_FILES))
        write_us(data, folder)
    console.print(
        f"Wrote {study} and its data. Next, run:\n  jaxdist run {study} --out {out / 'results'}\n"
        f"  jaxdist validate {study} --outside {out / 'data' / 'dfa.csv'}",
        soft_wrap=True,
    )
