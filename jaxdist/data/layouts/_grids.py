"""Layouts that show in the first rows of a grid, and the observations that each holds.

rows        A row for each series, under one row of dates or two of years and their parts.
seasons     A row for each year, and a column for each month or quarter.
columns     A column for each series. Only under a block of metadata does it need finding here.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jaxdist._errors import InputError
from jaxdist.data.formats import matches, plain
from jaxdist.data.layouts._columns import bare_name, has_role
from jaxdist.data.layouts._labels import date_label, part_of_year, span_of

Rows = Sequence[Sequence[Any]]

_MOST_LABEL_COLUMNS = 30
_CODE_ROWS = ("transform", "tcode", "factors")


@dataclass(frozen=True)
class Observations:
    """Cells with a date each. `series` gives each cell's row in `keys`, which describes it."""

    keys: pd.DataFrame
    series: np.ndarray
    dates: np.ndarray
    cells: np.ndarray


@dataclass(frozen=True)
class Found:
    """A layout, and how to read the whole grid in it.

    A `doubtful` one could also be a plain table with odd names for its series.
    """

    layout: str
    names: list[str]
    read: Callable[[Rows], Observations]
    doubtful: bool = False


def _text(cell: object) -> str:
    return str(cell).strip()


def _body(rows: Rows, first: int, width: int, label: str) -> np.ndarray:
    """The rows from `first` on, as a block of one width."""
    block = np.full((len(rows) - first, width), "", dtype=object)
    for k, row in enumerate(rows[first:]):
        if any(map(_text, row[width:])):
            raise InputError(
                f"{label}: row {first + k + 1:,} has more cells than the header. Put quotes around "
                "cells that hold the delimiter, or set `delimiter`."
            )
        block[k, : len(row)] = row[:width]
    return block


def _filled(block: np.ndarray) -> np.ndarray:
    return np.vectorize(lambda cell: bool(_text(cell)), otypes=[bool])(block)


def _keys(block: np.ndarray, names: Sequence[object]) -> pd.DataFrame:
    """The columns that describe each series. Eurostat packs several into one, with commas."""
    keys: dict[str, list[str]] = {}
    for k, (name, cells) in enumerate(zip(names, block.T, strict=True)):
        packed = re.split(r"[\\/]time", _text(name), flags=re.IGNORECASE)[0].split(",")
        parts = [_text(cell).split(",") for cell in cells]
        if len(packed) > 1 and all(len(own) == len(packed) for own in parts):
            keys |= {part: [own[j] for own in parts] for j, part in enumerate(packed)}
        else:
            keys[",".join(packed) or f"column {k + 1}"] = [_text(cell) for cell in cells]
    return pd.DataFrame(keys, index=range(len(block)))


def _next_row(rows: Rows, after: int) -> int | None:
    return next((k for k in range(after + 1, len(rows)) if any(map(_text, rows[k]))), None)


def dates_across(top: Rows, date_format: str | None, label: str) -> Found | None:
    """The first row that goes on from its labels to nothing but dates."""
    for header, row in enumerate(top):
        if row and span_of(row[0], date_format):
            return None
        first = next(
            (k for k, c in enumerate(row[:_MOST_LABEL_COLUMNS]) if span_of(c, date_format)), 0
        )
        below = _next_row(top, header)
        if not first or below is None:
            continue
        written = [k for k in range(first, len(row)) if _text(row[k])]
        places = [k for k in written if span_of(row[k], date_format)]
        if len(places) < 0.8 * len(written):
            continue
        dates = {k: date_label(row[k]) for k in places}
        parts = {
            k: part_of_year(cell) for k, cell in enumerate(top[below]) if k >= first and _text(cell)
        }
        if parts and None not in parts.values():
            # A year may stand only above the first of its parts.
            years = pd.Series(dates).reindex(range(max(parts) + 1)).ffill()
            dates, start = {k: f"{years[k]}{part}" for k, part in parts.items()}, below + 1
        elif len(set(dates.values())) == len(dates) > 1:
            start = header + 1
        else:
            continue
        dated_rows = all(
            span_of(own[0], date_format) for own in top[start:] if own and _text(own[0])
        )
        width = max(len(row), len(top[start - 1]))
        read = _rows_reader(start, width, row[:first], dates, label)
        return Found("rows", [_text(cell) for cell in row], read, dated_rows)
    return None


def _rows_reader(
    start: int, width: int, names: Sequence[object], dates: dict[int, str], label: str
) -> Callable[[Rows], Observations]:
    def read(rows: Rows) -> Observations:
        block = _body(rows, start, width, label)
        # Headings and notes have no cell under any date.
        block = block[_filled(block[:, list(dates)]).any(axis=1)]
        series = np.repeat(np.arange(len(block)), len(dates))
        stamps = np.tile(np.array(list(dates.values()), object), len(block))
        keys = _keys(block[:, : len(names)], names)
        return Observations(keys, series, stamps, block[:, list(dates)].ravel())

    return read


def seasons_across(top: Rows, label: str) -> Found | None:
    """A row of names that has a year, and all months or all quarters."""
    for header, row in enumerate(top):
        year = next(
            (k for k, c in enumerate(row[:_MOST_LABEL_COLUMNS]) if plain(c) == "year"), None
        )
        if year is None:
            continue
        named = {k: part_of_year(row[k]) for k in range(year + 1, len(row)) if _text(row[k])}
        parts = {k: part for k, part in named.items() if part is not None}
        whole = (
            sum(p[:1] == "-" for p in parts.values()) == 12
            or sum("Q" in p for p in parts.values()) == 4
        )
        if not whole or len(parts) < len(named):
            return None
        titles = [own for own in top[:header] if len(own) > 1 and has_role(own[0], "key")]
        name = _text(titles[0][1]) if titles else "value"
        # Four bare columns Q1 to Q4 may as well be quartiles.
        doubtful = not titles and sorted(plain(row[k]) for k in parts) == ["q1", "q2", "q3", "q4"]
        read = _seasons_reader(header, row, year, parts, name, label)
        return Found("seasons", [_text(cell) for cell in row], read, doubtful)
    return None


def _seasons_reader(
    header: int, names: Sequence[object], year: int, parts: dict[int, str], name: str, label: str
) -> Callable[[Rows], Observations]:
    def read(rows: Rows) -> Observations:
        block = _body(rows, header + 1, len(names), label)
        block = block[_filled(block[:, list(parts)]).any(axis=1)]
        keys = _keys(block[:, :year], names[:year])
        keys = keys if year else keys.assign(series=name)
        stamps = [date_label(own) + part for own in block[:, year] for part in parts.values()]
        series = np.repeat(np.arange(len(block)), len(parts))
        return Observations(keys, series, np.array(stamps, object), block[:, list(parts)].ravel())

    return read


def under_metadata(
    top: Rows, expected: Sequence[str], date_format: str | None, label: str
) -> Found | None:
    """Dates down the first column, below several rows that each describe every series."""
    start = next((k for k, row in enumerate(top) if row and span_of(row[0], date_format)), 0)
    if not start:
        return None
    width = max((k + 1 for row in top[start:] for k, c in enumerate(row) if _text(c)), default=0)
    above = [[*map(_text, row), *[""] * width] for row in top[:start]]
    spanning = [row for row in above if 2 * sum(map(bool, row[1:width])) >= width - 1 > 0]
    if len(spanning) < 2 or any(bare_name(row[0]) in _CODE_ROWS for row in spanning):
        return None
    last = spanning[-1]
    # Under mere titles, the last row is the header of a plain table.
    described = bare_name(last[0]) == "time period" or not (
        has_role(last[0], "date") or not last[0]
    )
    if not described or any(re.search(r"\d{4}", row[0]) for row in spanning[1:]):
        return None
    if matches(last, expected) and not has_role(last[0], "key"):
        return None

    def read(rows: Rows) -> Observations:
        block = _body(rows, start, max(width, *map(len, top[:start])), label)
        block = block[_filled(block[:, 1:]).any(axis=1)]
        places = [k for k in range(1, block.shape[1]) if any(row[k] for row in spanning)]
        keys = {row[0].rstrip(":") or "name": [row[k] for k in places] for row in spanning}
        stamps = np.array([date_label(cell) for cell in block[:, 0]], object).repeat(len(places))
        series = np.tile(np.arange(len(places)), len(block))
        return Observations(pd.DataFrame(keys), series, stamps, block[:, places].ravel())

    return Found("columns", [], read)
