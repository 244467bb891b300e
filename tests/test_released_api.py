"""Programs keep working: every name, argument and flag of the first release is still taken.

saved/api_1.txt lists them. A star marks an argument that goes by keyword, and = one with a default.
"""

import inspect
import pkgutil
from pathlib import Path

import pytest
import typer

from jaxdist.cli import app

LINES = (Path(__file__).parent / "saved" / "api_1.txt").read_text().splitlines()


def test_every_name_takes_its_arguments_by_place_and_by_keyword():
    for line in (line for line in LINES if not line.startswith("jaxdist ")):
        name, called, listed = line.rstrip(")").partition("(")
        found, arguments = pkgutil.resolve_name(f"jaxdist.{name}"), listed.split()
        if called:
            signature = inspect.signature(found)
            own = [None] * ("self" in signature.parameters)
            by_name = {argument.strip("*="): argument for argument in arguments}
            placed = [argument for argument in arguments if argument[0] != "*"]
            rest = {key: a for key, a in by_name.items() if a not in placed}
            bound = signature.bind(*own, *placed, **rest).arguments
            assert all(bound[key] == argument for key, argument in by_name.items()), line
            signature.bind(*own, **{key: a for key, a in by_name.items() if a[-1] != "="})


@pytest.mark.parametrize("line", [line for line in LINES if line.startswith("jaxdist ")])
def test_every_flag_is_taken(line):
    _, name, *flags = line.split()
    parameters = typer.main.get_command(app).commands[name].params
    assert {*flags, "--quiet"} <= {o for p in parameters for o in (*p.opts, *p.secondary_opts)}
