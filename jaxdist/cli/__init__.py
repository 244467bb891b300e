"""The `jaxdist` command. Each module in `_commands` holds one subcommand, named after it."""

import importlib
import pkgutil
from typing import Annotated

import typer

import jaxdist
from jaxdist.cli import _commands
from jaxdist.cli._console import console, plain_messages
from jaxdist.data import inputs_protected

__all__ = ["main"]

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for _module in pkgutil.iter_modules(_commands.__path__):
    _command = importlib.import_module(f"{_commands.__name__}.{_module.name}").command
    app.command(_module.name)(plain_messages(inputs_protected()(_command)))


def _show_version(asked: bool) -> None:
    if asked:
        console.print(jaxdist.__version__)
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Distributions of consumption, income and wealth over the business cycle."""


def main() -> None:
    """Run the command line."""
    app(prog_name="jaxdist")
