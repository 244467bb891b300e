"""The `jaxdist` command. Each module in `_commands` holds one subcommand, named after it."""

import ast
import gc
import importlib
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated

import typer

import jaxdist

__all__ = ["main"]


def main() -> None:
    """Run the command line."""
    # Importing and tracing make many lasting objects, which the collector would keep visiting.
    gc.set_threshold(200_000)
    try:
        application(sys.argv[1:2])(prog_name="jaxdist")
    finally:
        gc.freeze()


def __getattr__(name: str) -> typer.Typer:
    """`app` is the command line with every subcommand loaded."""
    if name == "app":
        return application()
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def application(loaded: Sequence[str] | None = None) -> typer.Typer:
    """The command line. Subcommands that are not `loaded` are listed without being imported."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_before_any_command)
    for path in sorted(Path(__file__).with_name("_commands").glob("[a-z]*.py")):
        if loaded is None or path.stem in loaded or "--" in loaded:
            app.command(path.stem)(_command(path.stem))
        else:
            app.command(path.stem, help=_description(path))(lambda: None)
    return app


def _command(name: str) -> Callable[..., None]:
    from jaxdist.cli._console import plain_messages
    from jaxdist.data import inputs_protected

    command = importlib.import_module(f"{__name__}._commands.{name}").command
    return plain_messages(inputs_protected()(command))


def _description(path: Path) -> str | None:
    functions = (n for n in ast.parse(path.read_bytes()).body if isinstance(n, ast.FunctionDef))
    return ast.get_docstring(next(node for node in functions if node.name == "command"))


def _show_version(asked: bool) -> None:
    if asked:
        print(jaxdist.__version__)
        raise typer.Exit


def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Distributions of consumption, income and wealth over the business cycle."""
