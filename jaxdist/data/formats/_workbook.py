"""Excel workbooks."""

from collections.abc import Sequence
from functools import cached_property

import pandas as pd
import pyarrow as pa

from jaxdist._errors import InputError
from jaxdist.data._messages import listed, suggestion
from jaxdist.data.formats._containers import StoredFile
from jaxdist.data.formats._headers import plain
from jaxdist.data.formats._margins import find_header, matches, named_columns, without_padding
from jaxdist.data.formats._notation import joined, plain_numbers, typed, usual_mark, without_flags
from jaxdist.data.formats._reading import Reading

_SAMPLE_ROWS = 120


class Worksheet:
    """The sheet asked for, or else the only one that has the expected columns."""

    def __init__(
        self, file: StoredFile, reading: Reading, expected: Sequence[str], label: str, flagged: bool
    ) -> None:
        self._reading, self._label, self._expected = reading, label, expected
        self._flagged = flagged
        with file.unpacked() as path, pd.ExcelFile(path) as book:
            self._sheet = _cells(book, _chosen_sheet(book, reading.sheet, expected, label))
        self.top = _texts(self._sheet.head(_SAMPLE_ROWS + (reading.header_row or 0)))

    @cached_property
    def _cells(self) -> pd.DataFrame:
        header = find_header(self.top, self._expected, self._reading.header_row, self._label)
        names = named_columns(self.top, header)
        body = self._sheet.iloc[header + 1 :, list(names)].reset_index(drop=True)
        return without_padding(body.mask(body == ""), self._label).set_axis(
            list(names.values()), axis=1
        )

    @cached_property
    def _usual_mark(self) -> str | None:
        top = self._cells.head(_SAMPLE_ROWS).to_numpy().ravel()
        return usual_mark([cell for cell in top if isinstance(cell, str)])

    @cached_property
    def header(self) -> list[str]:
        return list(self._cells.columns)

    def grid(self) -> list[list[object]]:
        """Every row of the sheet, from its first."""
        return self._sheet.to_numpy().tolist()

    def read(self, columns: Sequence[int]) -> list[pd.Series]:
        """The columns at these positions in the header."""
        return [self._column(column) for column in columns]

    def _column(self, column: int) -> pd.Series:
        cells = self._cells.iloc[:, column].tolist()
        # Only cells stored as text can have a notation of their own.
        written = pa.array([c if isinstance(c, str) else None for c in cells], pa.string())
        stored = pa.array([None if pd.isna(c) else str(c) for c in cells], pa.string())
        where = f"{self._label}: column {self.header[column]!r}"
        written = without_flags(written) if self._flagged else written
        written = plain_numbers(written, self._reading.decimal, self._usual_mark, None, where)
        return joined([typed(written.fill_null(stored))])


def _cells(book: pd.ExcelFile, sheet: str, rows: int | None = None) -> pd.DataFrame:
    return pd.read_excel(book, sheet, header=None, dtype=object, na_filter=False, nrows=rows)


def _texts(cells: pd.DataFrame) -> list[list[str]]:
    return [[str(cell) for cell in row] for row in cells.to_numpy()]


def _chosen_sheet(
    book: pd.ExcelFile, asked: str | int | None, expected: Sequence[str], label: str
) -> str:
    names = [str(name) for name in book.sheet_names]
    if asked is not None:
        by_name = [name for name in names if plain(name) == plain(asked)]
        found = by_name or (names[asked - 1 : asked] if isinstance(asked, int) else [])
        if not found:
            raise InputError(f"{label} has no sheet {asked!r}. {suggestion(asked, names)}")
        return found[0]
    merit = {}
    for name in names:
        top = _cells(book, name, _SAMPLE_ROWS)
        named = max((matches(row, expected) for row in _texts(top)), default=-1)
        merit[name] = (named, top.shape[1] > 1, "metadata" not in plain(name))
    best = [name for name in names if merit[name] == max(merit.values())]
    if len(best) > 1:
        raise InputError(f"{label} has the sheets {listed(best)}. Set `sheet` to the one to read.")
    return best[0]
