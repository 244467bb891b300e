"""What the commands print: tables, warnings and errors. Users' names are never read as markup."""

import functools
import inspect
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
import typer
from rich import box
from rich.console import Console
from rich.table import Table

from jaxdist._display import cell
from jaxdist._errors import InputError, JaxdistWarning, noted_warnings
from jaxdist.cli._options import Quiet
from jaxdist.data import Reportable

_MOST_ROWS = 40

console = Console(markup=False, highlight=False, emoji=False)
errors = Console(markup=False, highlight=False, emoji=False, stderr=True)


def show_table(frame: pd.DataFrame, title: str | None = None) -> None:
    """Print a data frame's columns, with numbers to four significant digits."""
    table = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD)
    for name, kind in frame.dtypes.items():
        numeric = pd.api.types.is_numeric_dtype(kind)
        table.add_column(str(name), justify="right" if numeric else "left", overflow="fold")
    for row in frame.itertuples(index=False):
        table.add_row(*map(cell, row))
    console.print(table)


def show_result(result: Reportable) -> None:
    """Print a result's summary, thinned if it is long."""
    console.print(result._headline(), soft_wrap=True)
    table = result.summary()
    show_table(table[:: -(-len(table) // _MOST_ROWS)])
    if len(table) > _MOST_ROWS:
        console.print(f"These are some of {len(table)} rows. The report has them all.")


def show_folder(out: Path) -> None:
    console.print(f"The results are in {out}. Start with {out / 'report.html'}.", soft_wrap=True)


def plain_messages(command: Callable[..., None]) -> Callable[..., None]:
    """Print warnings as sentences, end bad input with a message and status 2, and add --quiet."""

    @functools.wraps(command)
    def run(*args: Any, quiet: bool = False, **kwargs: Any) -> None:
        with warnings.catch_warnings(), noted_warnings():
            warnings.simplefilter("default", JaxdistWarning)
            warnings.showwarning = _show_warning
            console.quiet = quiet
            try:
                command(*args, **kwargs)
            except (InputError, OSError) as error:
                errors.print(f"Error: {error}", style="red", soft_wrap=True)
                raise typer.Exit(2) from None
            finally:
                console.quiet = False

    signature = inspect.signature(command)
    quiet = inspect.Parameter(
        "quiet", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=Quiet
    )
    run.__signature__ = signature.replace(parameters=[*signature.parameters.values(), quiet])  # type: ignore[attr-defined]
    run.__annotations__ = command.__annotations__ | {"quiet": Quiet}
    return run


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    errors.print(f"Warning: {message}", style="yellow", soft_wrap=True)
