"""Whatever table the user holds, as a checked panel: a row a period and a column a series."""

import os
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from jaxdist._arrays import AnyArray
from jaxdist._errors import InputError, warn
from jaxdist.data import (
    SeriesOptions,
    column_names,
    numbers,
    own_dates,
    read_series,
    read_table,
    validated,
)
from jaxdist.dmd._checks import check_size, some
from jaxdist.dmd._panel._dates import check_even
from jaxdist.dmd._panel._percentiles import is_tidy, widen

Table: TypeAlias = pd.DataFrame | pd.Series | AnyArray | str | os.PathLike[str]

_DATE_NAMES = {"date", "period", "time", "t", "year", "quarter", "month"}
# Outside this range, sums of squares overflow or vanish.
_SMALLEST, _LARGEST = 1e-50, 1e100


def wide_table(
    table: Table, *, source: str | None = None, date_format: str | None = None, **reading: Any
) -> pd.DataFrame:
    """The table as every function here reads it, in order of date. Empty cells stay empty.

    It may be a file or a data frame of time series in any layout that `Aggregates` reads, a frame
    indexed by date, an array, or a fitted model's results in the layout of series.csv. From the
    last, the percentiles of `source` are taken: by default the consensus. `date_format` and the
    other options for reading a file, such as `decimal` and `sheet`, are those of `Aggregates`.
    """
    stored = isinstance(table, str | os.PathLike)
    options = validated(SeriesOptions, reading | {"date_format": date_format}, "The table")
    if stored:
        frame = pd.DataFrame(columns=column_names(table, options))
    else:
        frame = _as_frame(table, reading)
    if is_tidy(frame):
        frame = widen(read_table(table, **reading) if stored else frame, source)
    elif source is not None:
        raise InputError(
            "source applies only to a table in the layout of series.csv. Leave it out."
        )
    elif stored or _has_date_column(frame):
        series = read_series(table if stored else frame, options, "The table")
        if series.aside:
            warn(f"{some(list(series.aside))} only numbers or labels the rows, and is left out.")
        frame = series.as_dated() if series.values.size else series.values
    if frame.empty:
        raise InputError("The table is empty. It needs a date column, then a column per series.")
    dates = own_dates(frame.index, date_format)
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


def _as_frame(table: Any, reading: dict[str, Any]) -> pd.DataFrame:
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
    named = any(str(name).strip().casefold() in _DATE_NAMES for name in frame.columns[:1]) or any(
        str(name).strip().casefold() in ("date", "period") for name in frame.columns
    )
    return named or not pd.api.types.is_numeric_dtype(frame.iloc[:, 0])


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
    columns = [numbers(column, "The table", rows=frame.index) for _, column in frame.items()]
    return np.column_stack(columns)
