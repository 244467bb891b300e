"""Where a table stands among titles, blank rows and notes, in a text file or a worksheet."""

import re
import statistics
from collections.abc import Sequence

import pandas as pd

from jaxdist._errors import InputError, warn
from jaxdist.data.formats._headers import plain
from jaxdist.data.formats._notation import MISSING_TEXT

Rows = Sequence[Sequence[str]]

NUMBER_LIKE = re.compile(r"[-+−($€£\s]*[.,]?\d[-+\d.,'\s/:eqm]*[)$€£%]?", re.IGNORECASE)
_MOST_TITLE_ROWS = 50
_TOTALS = ("total", "totals", "grand total", "sum")


def matches(row: Sequence[str], expected: Sequence[str]) -> int:
    """How many of the expected names a row holds."""
    return len({*map(plain, row)} & {*map(plain, expected)}) if expected else 0


def find_header(rows: Rows, expected: Sequence[str], stated: int | None, label: str) -> int:
    """The row with most of the expected names or, failing that, the first that spans the table."""
    filled = [[bool(cell.strip()) for cell in row] for row in rows]
    candidates = [place for place, row in enumerate(filled) if any(row)]
    if not candidates:
        raise InputError(f"{label} is empty. Check that this is the right file.")
    if stated is not None:
        if stated - 1 not in candidates:
            raise InputError(f"{label}: row {stated} is empty. Correct `header_row`.")
        return stated - 1
    width = statistics.median_high(sum(filled[place]) for place in candidates)

    def merit(place: int) -> tuple[int, bool, int, int]:
        cells = [cell.strip() for cell in rows[place] if plain(cell) not in MISSING_TEXT]
        words = sum(not NUMBER_LIKE.fullmatch(cell) for cell in cells)
        # The first column, of dates or row numbers, often has no name.
        unnamed = not filled[place][0]
        spans = sum(filled[place]) + unnamed >= width
        return matches(cells, expected), spans, words + unnamed, sum(filled[place]) + unnamed

    # No header comes after the data have begun, so look no further than two rows of numbers.
    numeric = [p for p in candidates if merit(p)[1] and any(map(NUMBER_LIKE.fullmatch, rows[p]))]
    end = numeric[1] if len(numeric) > 1 else len(rows)
    leading = [p for p in candidates[:_MOST_TITLE_ROWS] if p < end or matches(rows[p], expected)]
    best = max(leading, key=merit)
    cells = [cell.strip() for cell in rows[best] if plain(cell) not in MISSING_TEXT]
    if filled[best][0] and not matches(cells, expected) and all(map(NUMBER_LIKE.fullmatch, cells)):
        raise InputError(
            f"{label} has no row of column names. Add one or, if row {best + 1} does hold the "
            f"names, set header_row = {best + 1}."
        )
    return best


def named_columns(rows: Rows, header: int) -> dict[int, str]:
    """Each column's name by position. One with values and no name is "column 3" or the like."""
    names = {}
    for place, cell in enumerate(rows[header]):
        if name := cell.replace("\ufeff", "").strip():
            names[place] = name
        elif any(place < len(row) and row[place].strip() for row in rows[header:]):
            names[place] = f"column {place + 1}"
    return names


def without_padding(frame: pd.DataFrame, label: str) -> pd.DataFrame:
    """The frame without empty rows, closing notes in its first column, or a closing total."""
    frame = _without_notes(frame, label)
    last = frame.iloc[-1, 0] if len(frame) else ""
    if plain(last).rstrip(":") in _TOTALS and frame.iloc[:, 0].eq(last).sum() == 1:
        warn(f"{label}: the last row, {last!r}, was skipped.")
        return _without_notes(frame.iloc[:-1], label)
    return frame


def _without_notes(frame: pd.DataFrame, label: str) -> pd.DataFrame:
    if not all(frame[name].hasnans for name in frame.columns[1:]):
        return frame
    first = frame.iloc[:, 0]
    bare = frame.iloc[:, 1:].isna().all(axis=1).to_numpy()
    kept = ~(bare & first.isna().to_numpy())
    for row in range(len(frame) - 1, 0, -1) if frame.shape[1] > 1 else ():
        if not bare[row]:
            break
        if kept[row] and re.search(r"[^\W\d]{3}", text := str(first.iloc[row])):
            warn(f"{label}: the note {text[:60]!r} below the table was skipped.")
            kept[row] = False
    return frame if kept.all() else frame[kept].reset_index(drop=True)
