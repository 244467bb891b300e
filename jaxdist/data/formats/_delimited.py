"""CSV and TSV files. Only the columns asked for are kept, as numbers where they are numbers."""

import csv
import io
import itertools
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jaxdist._errors import InputError
from jaxdist.data.formats._containers import StoredFile
from jaxdist.data.formats._encodings import detect_encoding, western
from jaxdist.data.formats._margins import (
    NUMBER_LIKE,
    find_header,
    matches,
    named_columns,
    without_padding,
)
from jaxdist.data.formats._notation import (
    as_numbers,
    joined,
    plain_numbers,
    typed,
    usual_mark,
    without_flags,
)
from jaxdist.data.formats._reading import Reading
from jaxdist.data.formats._text_blocks import blocks, split_block

_DELIMITERS = ",\t;|"
_SAMPLE_BYTES = 1 << 20
_SAMPLE_ROWS = 120


class DelimitedFile:
    """The encoding, delimiter and header are found from the file's first rows."""

    def __init__(
        self, file: StoredFile, reading: Reading, expected: Sequence[str], label: str, flagged: bool
    ) -> None:
        self._file, self._reading, self._label = file, reading, label
        self._expected, self._flagged = expected, flagged
        with file.opened() as stream:
            sample = stream.read(_SAMPLE_BYTES)
        self._encoding = reading.encoding or detect_encoding(sample, expected, label)
        text = io.StringIO(sample.decode(self._encoding, errors="replace"), newline=None)
        lines = list(itertools.islice(text, _SAMPLE_ROWS + (reading.header_row or 0)))
        if len(sample) == _SAMPLE_BYTES and len(lines) > 1 and not lines[-1].endswith("\n"):
            lines.pop()
        self.delimiter = reading.delimiter or max(
            _DELIMITERS, key=lambda delimiter: _merit(lines, delimiter, expected)
        )
        self.top, self._ends = _rows(lines, self.delimiter)

    @cached_property
    def _header_row(self) -> int:
        return find_header(self.top, self._expected, self._reading.header_row, self._label)

    @cached_property
    def _names(self) -> dict[int, str]:
        return named_columns(self.top, self._header_row)

    @property
    def header(self) -> list[str]:
        return list(self._names.values())

    def grid(self) -> list[list[str]]:
        """Every row of the file, from its first."""
        with self._file.opened() as stream:
            data = stream.read()
        try:
            text = data.decode(self._encoding)
        except UnicodeDecodeError as error:
            self._fall_back(error)
            text = data.decode(self._encoding)
        lines = io.StringIO(text.rstrip("\x1a"), newline=None)
        return list(csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True))

    def _fall_back(self, error: UnicodeDecodeError) -> None:
        if self._encoding != "utf-8":
            raise InputError(
                f"{self._label} is not {self._encoding} text throughout. Set `encoding`."
            ) from None
        self._encoding = western(error.object, self._label)

    def read(self, columns: Sequence[int]) -> list[pd.Series]:
        """The columns at these positions in the header."""
        positions = list(self._names)
        # The first column tells an empty row from one that only lacks the columns asked for.
        places = sorted({positions[column] for column in (0, *columns)})
        try:
            parts = self._parts(places, {positions[column] for column in columns})
        except UnicodeDecodeError as error:
            self._fall_back(error)
            return self.read(columns)
        frame = pd.DataFrame({place: joined(parts.pop(place)) for place in places}, copy=False)
        rows = len(frame)
        frame = without_padding(frame, self._label)
        if len(frame) < rows and not pd.api.types.is_numeric_dtype(frame[places[0]]):
            frame[places[0]] = typed(pa.array(frame[places[0]], pa.string())).to_pandas()
        return [frame[positions[column]] for column in columns]

    def _parts(self, places: list[int], asked: set[int]) -> dict[int, list[pa.Array]]:
        width, sample = len(self.top[self._header_row]), self.top[self._header_row + 1 :]
        # Between commas, a decimal comma is so rare that only the columns asked for can show one.
        shown = asked if self.delimiter == "," else range(width)
        usual = usual_mark([row[p] for row in sample for p in shown if p < len(row)])
        stated, delimiter = self._reading.decimal, self.delimiter
        points = (stated or usual or ("." if delimiter == "," else None)) == "."
        parts: dict[int, list[pa.Array]] = {place: [] for place in places}
        with self._file.opened() as stream, io.TextIOWrapper(stream, self._encoding) as text:
            line = sum(1 for _ in itertools.islice(text, self._ends[self._header_row]))
            for block in blocks(text):
                block = block.rstrip("\x1a")  # the end-of-file mark of DOS
                split = split_block(block, line, delimiter, width, places, self._label)
                line += block.count("\n")
                for place, cells in zip(places, split, strict=True):
                    values = as_numbers(cells, fractions=points)
                    if values is None and place not in asked:
                        values = pc.if_else(pc.utf8_is_space(cells), None, cells)
                    elif values is None:
                        where = f"{self._label}: column {self._names[place]!r}"
                        coded = cells.dictionary_encode()
                        distinct = coded.dictionary
                        distinct = without_flags(distinct) if self._flagged else distinct
                        distinct = plain_numbers(distinct, stated, usual, delimiter, where)
                        values = typed(distinct).take(coded.indices)
                    parts[place].append(values)
        return parts


def _rows(lines: list[str], delimiter: str) -> tuple[list[list[str]], list[int]]:
    """The rows, and the line on which each ends."""
    rows, ends = [], []
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    with suppress(csv.Error):  # a cell without end, which reading the body will report
        for row in reader:
            rows.append(row)
            ends.append(reader.line_num)
    return rows, ends


def _merit(
    lines: list[str], delimiter: str, expected: Sequence[str]
) -> tuple[int, bool, bool, float]:
    """The right delimiter shows the expected names, splits most rows and leaves no other behind."""
    rows = [row for row in _rows(lines, delimiter)[0] if row]
    cells = [cell for row in rows for cell in row[:50]]
    unsplit = [c for c in cells if set(c) & set(_DELIMITERS) and not _one_number(c)]
    return (
        max((matches(row, expected) for row in rows), default=0),
        sum(len(row) > 1 for row in rows) > len(rows) / 4,
        sum("\t" in cell.strip() for cell in cells) <= len(rows) / 2,
        -len(unsplit) / max(len(cells), 1),
    )


def _one_number(cell: str) -> bool:
    return "\t" not in cell and bool(NUMBER_LIKE.fullmatch(cell))
