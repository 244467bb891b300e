"""The cells of time series as numbers, past the flags and marks that agencies add."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from jaxdist.data.formats import MISSING_TEXT, NUMBER_LIKE, plain_numbers, without_flag
from jaxdist.data.layouts._numbers import numbers

# Unlike `MISSING_TEXT`, some of these could be a survey's codes for regions.
_MARKS = (
    *("nd", "n.d.", "nc", "x", "--", "---", "…", "....", ".....", "#value!"),
    *(f"({mark})" for mark in ("na", "n/a", "d", "s", "x", "nm", "-")),
    *(f"[{mark}]" for mark in "cxzu"),
)


def series_numbers(
    column: pd.Series, label: str, missing: Sequence[float | str], dates: np.ndarray
) -> np.ndarray:
    """As `numbers`. A cell that is no number is named by its date."""
    if not pd.api.types.is_numeric_dtype(column.dtype):
        column = column.map(lambda cell: without_flag(cell) if isinstance(cell, str) else cell)
    return numbers(column, label, [*missing, *_MARKS], dates)


def is_text(column: pd.Series) -> bool:
    """Whether a column holds words, and never a number."""
    if pd.api.types.is_numeric_dtype(column.dtype):
        return False
    cells = {without_flag(str(cell)).strip().casefold() for cell in column.dropna().unique()}
    cells -= {*MISSING_TEXT, *_MARKS}
    return bool(cells) and not any(map(NUMBER_LIKE.fullmatch, cells))


def in_plain_notation(
    cells: np.ndarray, decimal: str | None, delimiter: str | None, label: str
) -> np.ndarray:
    """Cells of a grid, with the numbers among its texts written as in 1234.5."""
    written = np.array([isinstance(cell, str) for cell in cells], bool)
    rows, texts = pd.factorize(cells[written])
    bare = pa.array([without_flag(text) for text in texts], pa.string())
    found = cells.copy()
    if len(bare):
        found[written] = np.array(
            plain_numbers(bare, decimal, None, delimiter, label).to_pylist(), object
        )[rows]
    return found
