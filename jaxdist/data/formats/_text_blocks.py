"""Delimited text, split into cells one block of lines at a time."""

import csv
import io
from collections.abc import Iterator, Sequence
from typing import IO

import pyarrow as pa
import pyarrow.csv

from jaxdist._errors import InputError, warn

_BLOCK = 1 << 23
_LONGEST_CELL_IN_LINES = 1_000


def blocks(text: IO[str]) -> Iterator[str]:
    """Whole lines, not cut within a quoted cell."""
    while block := text.read(_BLOCK):
        lines = [block, text.readline()]
        quotes = sum(line.count('"') for line in lines if '"' in line)
        while quotes % 2 and len(lines) < _LONGEST_CELL_IN_LINES:
            lines.append(text.readline())
            quotes += lines[-1].count('"')
        yield "".join(lines)


def split_block(
    block: str, line: int, delimiter: str, width: int, places: Sequence[int], label: str
) -> list[pa.Array]:
    """The columns at `places`, as text. `line` lines of the file come before the block."""
    names = [str(place) for place in places]
    odd_quoting = '"' in block and (block.count('"') % 2 or f'{delimiter} "' in block)
    if delimiter != " " and not odd_quoting:
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(block.encode()),
                pyarrow.csv.ReadOptions(
                    column_names=[str(place) for place in range(width)],
                    use_threads=False,
                    block_size=8 * _BLOCK,
                ),
                pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
                pyarrow.csv.ConvertOptions(
                    include_columns=names,
                    column_types=dict.fromkeys(names, pa.string()),
                    null_values=[""],
                    strings_can_be_null=True,
                ),
            )
        except pa.ArrowInvalid:
            pass  # rows of unequal length, which the slower reader below sorts out
        else:
            return [column.combine_chunks() for column in table.columns]
    rows = list(_even_rows(block, line, delimiter, width, label))
    return [pa.array([row[place] or None for row in rows], pa.string()) for place in places]


def _even_rows(
    block: str, line: int, delimiter: str, width: int, label: str
) -> Iterator[list[str]]:
    lines = (text.strip(" \n") + "\n" for text in io.StringIO(block))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    short, done = [], 0
    try:
        for row in reader:
            done = reader.line_num
            if any(cell.strip() for cell in row[width:]):
                raise InputError(
                    f"{label}: line {line + done:,} has {len(row)} cells, but the header has "
                    f"{width}. Put quotes around cells that hold {delimiter!r}, or set "
                    "`delimiter` or `header_row`."
                )
            if len(row) < width and any(cell.strip() for cell in row[1:]):
                short.append(line + done)
            yield row + [""] * (width - len(row))
    except csv.Error:
        raise InputError(
            f"{label}: a quotation mark in line {line + done + 1:,} is not closed at the end of "
            "its cell. Close or remove it."
        ) from None
    if short:
        warn(
            f"{label}: line {short[0]:,} and {len(short) - 1:,} more have fewer cells than the "
            "header, and their last cells were taken as empty. Check that the file is complete."
        )
