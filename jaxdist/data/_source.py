"""A table that is given as a file or as a data frame."""

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from jaxdist._errors import InputError
from jaxdist.data._headers import positions
from jaxdist.data._settings import Settings, validated

Table: TypeAlias = pd.DataFrame | str | os.PathLike[str]


class Reading(Settings):
    """How to read a file."""

    delimiter: str | None = None


def label_of(table: object, otherwise: str) -> str:
    """What messages call a table."""
    return Path(table).name if isinstance(table, str | os.PathLike) else otherwise


class Source:
    """A table whose header is known, and whose columns are read on demand."""

    def __init__(
        self, table: Table, reading: Reading, label: str, expected: Sequence[str] = ()
    ) -> None:
        self.label = label
        if isinstance(table, pd.DataFrame):
            dated = isinstance(table.index, pd.PeriodIndex | pd.DatetimeIndex)
            if dated and (table.index.name or "period") not in table:
                table = table.reset_index(names=table.index.name or "period")
            self._frame = table
        elif not Path(table).is_file():
            raise InputError(f"There is no file {table}. Check the path.")
        elif str(table).endswith(".parquet"):
            self._frame = pd.read_parquet(table)
        else:
            self._frame = pd.read_csv(table, float_precision="round_trip")
        self.header = [str(name).strip() for name in self._frame.columns]

    def read(self, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """The columns under the names asked for."""
        names = list(dict.fromkeys(self.header if columns is None else columns))
        frame = self._frame.iloc[:, positions(self.header, names, self.label)]
        return frame.set_axis(names, axis=1).reset_index(drop=True)

    def digest(self, columns: Sequence[str] | None = None) -> str:
        """A hash of the contents."""
        return digest(self.read(columns))


def digest(*frames: pd.DataFrame) -> str:
    """A short hash of the frames' names and values."""
    state = hashlib.sha256()
    for frame in frames:
        state.update(repr(list(frame.columns)).encode())
        state.update(pd.util.hash_pandas_object(frame, index=False).to_numpy().tobytes())
    return state.hexdigest()[:16]


def read_table(path: Table, columns: Sequence[str] | None = None, **options: Any) -> pd.DataFrame:
    """The table in a file, or only `columns`, matched ignoring case and padding."""
    label = label_of(path, "the data frame")
    return Source(path, validated(Reading, options, label), label, columns or ()).read(columns)
