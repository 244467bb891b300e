"""Whatever table the user holds, as a checked panel: a row a period and a column a series."""

import os
import re
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from jaxdist._arrays import AnyArray
from jaxdist._errors import InputError, warn
from jaxdist.data import date_place, dated_by_parts, numbers, read_table
from jaxdist.dmd._checks import check_size, some
from jaxdist.dmd._dates import as_dates, check_even
from jaxdist.dmd._percentiles import is_tidy, widen

Table: TypeAlias = pd.DataFrame | pd.Series | AnyArray | str | os.PathLike[str]

_DATE_NAMES = {"date", "period", "time", "t", "year", "quarter", "month"}
_ROW_NUMBERS = re.compile(r"column \d+|unnamed: \d+|index")
# Outside this range, sums of squares overflow or vanish.
_SMALLEST, _LARGEST = 1e-50, 1e100


def wide_table(
    table: Table, *, source: str | None = None, date_format: str | None = None, **reading: Any
) -> pd.DataFrame:
    """The table as every function here reads it, in order of date. Empty cells stay empty.

    It may be a file or a data frame with a date column and then a column for each series, a frame
    indexed by date, an array, or a fitted model's results in the layout of series.csv. From the
    last, the percentiles of `source` are taken: by default the consensus. `date_format` and the
    other options for reading a file, such as `decimal` and `sheet`, are those of a `Survey`.
    """
    frame = _as_frame(table, reading)
    if is_tidy(frame):
        frame = widen(frame, source)
    elif source is not None:
        raise InputError(
            "source applies only to a table in the layout of series.csv. Leave it out."
        )
    elif isinstance(table, str | os.PathLike) or _has_date_column(frame):
        frame = _without_labels(_indexed_by_date(frame))
    if frame.empty:
        raise InputError("The table is empty. It needs a date column, then a column per series.")
    dates = as_dates(frame.index, date_format)
    if dates.has_duplicates:
        raise InputError(
            f"There is more than one row for {dates[dates.duplicated()][0]}. Keep one row per "
            "date. Microdata must first be turned into percentile bins."
        )
    panel = pd.DataFrame(_values(frame), dates, _names(frame.columns), copy=False)
    return panel if dates.is_monotonic_increasing else panel.sort_index()


def as_panel(table: Table, gaps: bool = False) -> pd.DataFrame:
    """`wide_table` at even dates and, unless `gaps`, with every value present."""
    panel = wide_table(table)
    check_even(panel.index)
    check_values(panel, gaps)
    check_size("The decomposition", min(panel.shape) ** 2, "Use fewer periods or series.")
    return panel


def check_values(panel: pd.DataFrame, gaps: bool = False) -> None:
    """Name the first value that is missing or infinite."""
    values = panel.to_numpy()
    largest = np.maximum(values.max(), -values.min())
    if 0 < largest < _SMALLEST:
        raise InputError(f"No value is larger than {largest:g}. Rescale the series.")
    if largest < _LARGEST:
        return
    bad = (abs(values) >= _LARGEST) | (np.isnan(values) & (not gaps))
    if bad.any():
        row, column = np.argwhere(bad)[0]
        problem = "has no value" if np.isnan(values[row, column]) else f"is {values[row, column]:g}"
        others = f" In all, {bad.sum():,} cells are unusable." if bad.sum() > 1 else ""
        raise InputError(
            f"'{panel.columns[column]}' {problem} in {panel.index[row]}. Supply a number, or leave "
            f"out that series or those dates.{others}"
        )


def _as_frame(table: Table, reading: dict[str, Any]) -> pd.DataFrame:
    if isinstance(table, str | os.PathLike):
        return read_table(table, **reading)
    if reading:
        raise InputError(f"The options {some(list(reading))} apply only to a file. Leave them out.")
    if isinstance(table, pd.DataFrame | pd.Series):
        return pd.DataFrame(table)
    if np.ndim(table) != 2:
        raise InputError(
            "The table must be a data frame, a file, or an array with a row for each period and a "
            f"column for each series, not a {type(table).__name__} of shape {np.shape(table)}."
        )
    return pd.DataFrame(np.asarray(table), copy=False)


def _has_date_column(frame: pd.DataFrame) -> bool:
    if frame.empty or frame.index.dtype.kind != "i" or frame.index.name is not None:
        return False
    named = str(frame.columns[date_place(frame.columns)]).strip().casefold() in _DATE_NAMES
    return named or not pd.api.types.is_numeric_dtype(frame.iloc[:, 0])


def _indexed_by_date(frame: pd.DataFrame) -> pd.DataFrame:
    if (dated := dated_by_parts(frame, "The table")) is not None:
        return dated
    place = date_place(frame.columns)
    others = np.arange(frame.shape[1]) != place
    return frame.iloc[:, others].set_axis(pd.Index(frame.iloc[:, place]))


def _without_labels(frame: pd.DataFrame) -> pd.DataFrame:
    """Row numbers and parts of the date would otherwise pass for series with a unit root."""
    labels = np.zeros(frame.shape[1], dtype=bool)
    for place, name in enumerate(str(name).strip().casefold() for name in frame.columns):
        if _ROW_NUMBERS.fullmatch(name):
            steps = pd.to_numeric(frame.iloc[:, place], errors="coerce").diff().iloc[1:]
            labels[place] = (steps == 1).all()
        labels[place] |= name in ("year", "quarter", "month")
    if not labels.any():
        return frame
    warn(f"{some(frame.columns[labels])} only numbers or dates the rows, and is left out.")
    return frame.iloc[:, ~labels]


def _names(columns: pd.Index) -> pd.Index:
    if isinstance(columns, pd.MultiIndex):
        columns = pd.Index(["_".join(map(str, parts)) for parts in columns])
    if columns.has_duplicates:
        twice = columns[columns.duplicated()].unique()
        raise InputError(f"More than one series is called {some(twice)}. Rename them.")
    return columns.rename("series")


def _values(frame: pd.DataFrame) -> np.ndarray:
    """A copy, so that later changes to the user's table cannot reach a result."""
    values = frame.to_numpy()
    if values.dtype.kind in "fiub" and not frame.attrs.get("value_labels"):
        return np.array(values, dtype=float)
    if values.dtype.kind in "cmM":
        raise InputError(f"The series must be real numbers, not {values.dtype}.")
    return np.column_stack([_numbers(column) for _, column in frame.items()])


def _numbers(column: pd.Series) -> np.ndarray:
    try:
        return numbers(column, "The table")
    except InputError as error:
        found = re.match(r"(.* in) data row ([\d,]+)", str(error))
        if found is None:
            raise
        date = column.index[int(found[2].replace(",", "")) - 1]
        raise InputError(f"{found[1]} {date}. Write a plain number there.") from None
