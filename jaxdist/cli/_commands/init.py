"""`jaxdist init`: a first study file for some data files."""

from pathlib import Path
from typing import Annotated

import typer

from jaxdist._errors import InputError
from jaxdist.cli._console import console
from jaxdist.data import draft_study, write_bytes


def command(
    files: Annotated[list[Path], typer.Argument(help="Surveys, tables, aggregates and anchors.")],
    out: Annotated[Path, typer.Option(help="The study file to write.")] = Path("study.toml"),
) -> None:
    """Draft a commented study file from the columns of your data files."""
    out = out / "study.toml" if out.is_dir() else out
    if out.exists():
        raise InputError(f"{out} exists already. Remove it, or choose another name with --out.")
    draft = draft_study(files, out.parent)
    write_bytes(draft.encode(), out)
    console.print(draft, soft_wrap=True)
    console.print(f"Wrote {out}. Edit it, then run: jaxdist check {out}", soft_wrap=True)
