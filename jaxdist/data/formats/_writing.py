"""Writing results, so that a failure never leaves half a file or harms an earlier one."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import pyarrow as pa
from pyarrow import csv

from jaxdist._errors import InputError, warn

Place: TypeAlias = str | os.PathLike[str]

_ROWS_WORTH_ARROW = 20_000
_STAGE = ".unfinished-"
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


_inputs: ContextVar[set[Path] | None] = ContextVar("inputs", default=None)


@contextmanager
def inputs_protected() -> Iterator[None]:
    """Within the block, no result may replace a file that was read."""
    token = _inputs.set(set())
    try:
        yield
    finally:
        _inputs.reset(token)


def note_input(path: Path) -> None:
    if (inputs := _inputs.get()) is not None:
        inputs.add(path)


@contextmanager
def staged_folder(out: Place, optional: Sequence[str] = ()) -> Iterator[Path]:
    """A temporary folder whose files replace their namesakes in `out` if the block succeeds.

    `optional` are patterns for the files that only some runs write. An earlier run's are kept,
    with a warning.
    """
    out = Path(out)
    created = [folder for folder in (out, *out.parents) if not os.path.lexists(folder)]
    with _refused_on_failure(out):
        out.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=_STAGE, dir=out))
    try:
        yield stage
        earlier = {path.relative_to(out) for pattern in optional for path in out.glob(pattern)}
        stale = sorted(name.as_posix() for name in earlier if not (stage / name).exists())
        _move_files(stage, out)
        created = []
        if stale:
            warn(f"These files in {out} are not from this run: {', '.join(stale)}.")
    finally:
        shutil.rmtree(stage, ignore_errors=True)
        for folder in created:
            with suppress(OSError):  # it holds something that is not ours
                folder.rmdir()


def check_writable(out: Place) -> None:
    """Refuse a folder that cannot be written to, and leave nothing behind.

    Missing folders are tried in a private place: other processes may be checking the same ones.
    """
    place = Path(os.path.abspath(out))  # noqa: PTH100 (resolve would hide a broken link)
    nearest = next(folder for folder in (place, *place.parents) if os.path.lexists(folder))
    with _refused_on_failure(out), tempfile.TemporaryDirectory(prefix=_STAGE, dir=nearest) as trial:
        Path(trial, place.relative_to(nearest)).mkdir(parents=True, exist_ok=True)


@contextmanager
def _refused_on_failure(out: Place) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        blocked = isinstance(error, FileExistsError | NotADirectoryError)
        reason = "a file is in the way" if blocked else error.strerror
        raise InputError(f"Cannot write to the folder {out}: {reason}. Choose another.") from None


def _move_files(stage: Path, out: Path) -> None:
    moves = [(path, out / path.relative_to(stage)) for path in sorted(stage.rglob("*"))]
    inputs = [path for path in _inputs.get() or () if path.exists()]
    for path, target in moves:
        if target.exists() and target.is_dir() != path.is_dir():
            raise InputError(f"{target} is in the way of a result. Move it, or write elsewhere.")
        if target.is_file() and any(map(target.samefile, inputs)):
            raise InputError(f"A result would overwrite the input {target}. Choose another --out.")
    for path, target in moves:
        if path.is_dir():
            target.mkdir(exist_ok=True)
        else:
            path.replace(target)


@contextmanager
def staged_file(path: Place) -> Iterator[Path]:
    """A temporary name for a file that becomes `path` if the block succeeds."""
    with staged_folder(Path(path).parent) as stage:
        yield stage / Path(path).name


def write_bytes(data: bytes, path: Place) -> None:
    """Write the whole file or nothing."""
    with staged_file(path) as staged:
        staged.write_bytes(data)


def write_csv(frame: pd.DataFrame, path: Place) -> None:
    """Write the columns, without the index. Text that a spreadsheet would run gets a leading '."""
    safe = frame.rename(columns=_as_text)
    for place, kind in enumerate(frame.dtypes):
        if kind.kind in "OSU" and not isinstance(kind, pd.PeriodDtype):
            column = frame.iloc[:, place]
            risky = {text: _as_text(text) for text in column.unique() if _is_formula(text)}
            if risky:
                safe.isetitem(place, column.astype(object).replace(risky))
    with staged_file(path) as staged:
        if len(safe) < _ROWS_WORTH_ARROW or not _written_by_arrow(safe, staged):
            safe.to_csv(staged, index=False, lineterminator="\n")


def _written_by_arrow(frame: pd.DataFrame, path: Path) -> bool:
    """Arrow is ten times as fast as pandas, but would put quotes around all text or none."""
    columns = []
    try:
        for _, column in frame.items():
            if column.dtype.kind in "iuf":
                columns.append(pa.array(column))
            else:
                codes, distinct = pd.factorize(column)
                columns.append(
                    pa.array([*map(str, distinct), ""]).take(codes % (len(distinct) + 1))
                )
        with path.open("wb") as file:
            file.write(frame[:0].to_csv(index=False, lineterminator="\n").encode())
            table = pa.Table.from_arrays(columns, [str(name) for name in frame])
            csv.write_csv(table, file, csv.WriteOptions(include_header=False, quoting_style="none"))
    except pa.ArrowInvalid:
        return False
    return True


def _is_formula(cell: object) -> bool:
    return isinstance(cell, str) and bool(_FORMULA.match(cell)) and not _NUMBER.fullmatch(cell)


def _as_text(cell: object) -> object:
    return f"'{cell}" if _is_formula(cell) else cell
