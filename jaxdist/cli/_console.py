"""What the commands print: tables, warnings and errors. Users' names are never read as markup."""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import pandas as pd
import typer
from rich import box
from rich.console import Console
from rich.table import Table

from jaxdist._display import cell
from jaxdist._errors import InputError, JaxdistWarning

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


def plain_messages(command: Callable[..., None]) -> Callable[..., None]:
    """Print warnings as sentences, and end bad input with a message and status 2."""

    @functools.wraps(command)
    def run(*args: Any, **kwargs: Any) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("default", JaxdistWarning)
            warnings.showwarning = _show_warning
            try:
                command(*args, **kwargs)
            except (InputError, OSError) as error:
                errors.print(f"Error: {error}", style="red", soft_wrap=True)
                raise typer.Exit(2) from None

    return run


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    errors.print(f"Warning: {message}", style="yellow", soft_wrap=True)
