"""A table that is given as a file, in any format, or as a data frame."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import pandas as pd
import pyarrow as pa

from jaxdist._errors import InputError
from jaxdist.data._settings import validated
from jaxdist.data.formats._containers import StoredFile
from jaxdist.data.formats._delimited import DelimitedFile
from jaxdist.data.formats._headers import positions
from jaxdist.data.formats._parquet import ParquetFile
from jaxdist.data.formats._reading import Reading
from jaxdist.data.formats._statistical import StatisticalFile
from jaxdist.data.formats._workbook import Worksheet
from jaxdist.data.formats._writing import note_input

TableLike: TypeAlias = pd.DataFrame | str | os.PathLike[str]

_TOP_ROWS = 20

_MOST_KEPT = 500_000_000
_kept: ContextVar[dict[tuple, list[pd.Series]] | None] = ContextVar("kept", default=None)


class _Reader(Protocol):
    @property
    def header(self) -> list[str]: ...

    def read(self, columns: Sequence[int]) -> list[pd.Series]: ...


@contextmanager
def read_once() -> Iterator[None]:
    """Within this block, columns are not read a second time, as far as half a gigabyte goes."""
    outer = _kept.get()
    token = _kept.set({} if outer is None else outer)
    try:
        yield
    finally:
        _kept.reset(token)


class _Frame:
    """A data frame; an index with a name or with dates counts as a column."""

    def __init__(self, frame: pd.DataFrame) -> None:
        if frame.index.name is None and isinstance(frame.index, pd.PeriodIndex | pd.DatetimeIndex):
            frame = frame.rename_axis("period")
        named = all(name is not None and name not in frame for name in frame.index.names)
        self._frame = frame.reset_index(drop=not named)
        self.header = [str(name).strip() for name in self._frame.columns]

    def read(self, columns: Sequence[int]) -> list[pd.Series]:
        return [self._frame.iloc[:, column] for column in columns]


class Source:
    """A table whose header is known, and whose columns are read on demand.

    The `expected` names help to find the header, the delimiter, the encoding and the sheet. In
    a `flagged` table, a status flag may follow a number.
    """

    def __init__(
        self,
        table: TableLike,
        reading: Reading,
        label: str,
        expected: Sequence[str] = (),
        flagged: bool = False,
    ) -> None:
        self.label, self._reading = label, reading
        with _failures_explained(label):
            self._reader = _reader(table, reading, label, expected, flagged)
        self.delimiter: str | None = getattr(self._reader, "delimiter", None)

    @cached_property
    def header(self) -> list[str]:
        with _failures_explained(self.label):
            header = self._reader.header
        if not header:
            raise InputError(f"{self.label} has no columns. Check that this is the right table.")
        return header

    @property
    def top(self) -> Sequence[Sequence[object]]:
        """The first rows of `grid`."""
        if isinstance(self._reader, DelimitedFile | Worksheet):
            return self._reader.top
        first = self._reader.read([0])[0].head(_TOP_ROWS)
        return [self.header, *([cell] for cell in first)]

    def grid(self) -> Sequence[Sequence[object]]:
        """All rows as they stand, titles and header included. An empty cell is empty text."""
        with _failures_explained(self.label):
            if isinstance(self._reader, DelimitedFile | Worksheet):
                return self._reader.grid()
            columns = self._reader.read(range(len(self.header)))
        cells = (column.astype(object).where(column.notna(), "") for column in columns)
        return [self.header, *zip(*cells, strict=True)]

    def read(self, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """The columns under the names asked for. Value labels are in the frame's `attrs`."""
        names = list(dict.fromkeys(self.header if columns is None else columns))
        return self._read(names, positions(self.header, names, self.label))

    def read_first_of_each(self) -> pd.DataFrame:
        """All columns, or the first of several that have the same name."""
        names = list(dict.fromkeys(self.header))
        return self._read(names, [self.header.index(name) for name in names])

    def _read(self, names: list[str], places: list[int]) -> pd.DataFrame:
        kept, key = _kept.get(), (self, *places)
        with _failures_explained(self.label):
            series = kept[key] if kept and key in kept else self._reader.read(places)
        if kept is not None:
            held = (column for own in (kept | {key: series}).values() for column in own)
            if sum(column.nbytes for column in held) <= _MOST_KEPT:
                kept[key] = series
        frame = pd.DataFrame(dict(zip(names, series, strict=True)), copy=False)
        pa.default_memory_pool().release_unused()
        if isinstance(self._reader, StatisticalFile):
            labels = zip(names, (self._reader.labels[place] for place in places), strict=True)
            frame.attrs["value_labels"] = {name: texts for name, texts in labels if texts}
            frame.attrs["labels"] = self._reading.labels
        return frame


def read_table(
    path: TableLike, columns: Sequence[str] | None = None, **options: Any
) -> pd.DataFrame:
    """The table in a file, or only its `columns`, which are matched ignoring case and padding.

    The options are `delimiter`, `decimal`, `encoding`, `header_row`, `sheet`, `member` and
    `labels`. Pass a column through `numbers` before computing with it.
    """
    label = label_of(path, "the data frame")
    return Source(path, validated(Reading, options, label), label, columns or ()).read(columns)


def column_names(table: TableLike, reading: Reading) -> list[str]:
    """The table's header; nothing if it has none, as when its first row holds only dates."""
    source = Source(table, reading, label_of(table, "the data frame"))
    try:
        return source.header
    except InputError:
        return []


def label_of(table: object, otherwise: str) -> str:
    """What messages call a table, or a list of them."""
    if isinstance(table, list | tuple) and table and (first := label_of(table[0], "")):
        return f"{first} and {len(table) - 1} more" if len(table) > 1 else first
    return Path(table).name if isinstance(table, str | os.PathLike) else otherwise


def digest(*frames: pd.DataFrame) -> str:
    """A short hash of the frames' names and values."""
    state = hashlib.sha256()
    for frame in frames:
        state.update(repr(list(frame.columns)).encode())
        state.update(pd.util.hash_pandas_object(frame, index=False).to_numpy().tobytes())
    return state.hexdigest()[:16]


def _reader(
    table: TableLike, reading: Reading, label: str, expected: Sequence[str], flagged: bool
) -> _Reader:
    if isinstance(table, pd.DataFrame):
        return _Frame(table)
    if not isinstance(table, str | os.PathLike):
        raise InputError(f"{label} must be a data frame or a path, not {type(table).__name__}.")
    path = Path(table).expanduser().absolute()
    if not path.is_file():
        problem = f"{table} is a folder" if path.is_dir() else f"There is no file {table}"
        raise InputError(f"{problem}. Give the path of a file that holds the table.")
    note_input(path)
    file = StoredFile(path, reading.member, label)
    if file.kind == "text":
        return DelimitedFile(file, reading, expected, label, flagged)
    if file.kind == "excel":
        return Worksheet(file, reading, expected, label, flagged)
    return ParquetFile(file) if file.kind == "parquet" else StatisticalFile(file, reading)


@contextmanager
def _failures_explained(label: str) -> Iterator[None]:
    """The readers of these formats raise a dozen unrelated kinds of error for a damaged file."""
    try:
        yield
    except (InputError, MemoryError, PermissionError, Warning):
        raise
    except Exception as error:
        raise InputError(
            f"{label} cannot be read ({error}). It may be damaged, incomplete or not in the format "
            "that its name says: download or export it again."
        ) from error
