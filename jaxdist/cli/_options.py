"""Arguments that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class SamplerName(StrEnum):
    NUTS = "nuts"
    DIME = "dime"
    MODE = "mode"


class DeviceName(StrEnum):
    CPU = "cpu"
    GPU = "gpu"


StudyFile = Annotated[Path, typer.Argument(help="The study file.")]
Out = Annotated[Path, typer.Option(help="The folder to write to.")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same results.")]
Sampler = Annotated[SamplerName, typer.Option(help="The mode is quick; NUTS is for final results.")]
Device = Annotated[DeviceName | None, typer.Option(help="By default, a GPU if there is one.")]
Resume = Annotated[bool, typer.Option("--resume", help="Go on from the last checkpoint.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Print only warnings and errors.")]
