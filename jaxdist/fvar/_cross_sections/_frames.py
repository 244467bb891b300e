"""Checks on the data frames that the library calls take."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from jaxdist._errors import InputError, warn
from jaxdist.bases import LogSpline
from jaxdist.data import counted, listed, numbers, parse_periods, read_table
from jaxdist.fvar._cross_sections._microdata import CrossSection


def by_period(frame: pd.DataFrame, label: str) -> pd.DataFrame:
    """The frame as numbers, indexed by rising periods."""
    if not isinstance(frame, pd.DataFrame) or frame.empty or isinstance(frame.index, pd.RangeIndex):
        raise InputError(f"Give {label} as a data frame that is indexed by date and not empty.")
    periods = parse_periods(frame.index, label=f"the index of {label}").rename("period")
    for labels in (periods, frame.columns):
        if labels.has_duplicates:
            raise InputError(
                f"{listed(labels[labels.duplicated()].unique())} appears more than once in "
                f"{label}. Keep one row for each period, and one column for each name."
            )
    columns = {str(name): numbers(frame[name], label) for name in frame}
    return pd.DataFrame(columns, periods).sort_index()


def dated(frame: pd.DataFrame, label: str, size: int) -> pd.DataFrame:
    """A table with a number for each basis function. A wholly empty row is a period not seen."""
    table = by_period(frame, label).dropna(how="all")
    if table.shape[1] != size or table.empty:
        raise InputError(
            f"The basis has {size} functions, but {label} have {len(table)} rows in "
            f"{table.shape[1]} columns ({listed(table.columns, 16)}). Give one column for each."
        )
    if (gaps := table.isna().any(axis=1)).any():
        raise InputError(
            f"Some of {label} are missing in {listed(table.index[gaps])}. Give all or none."
        )
    return table


def sample_columns(
    periods: pd.Index,
    basis: LogSpline,
    observations: pd.Series | None,
    top_code: pd.Series | None,
    top_coded: pd.Series | None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each period's sample size, top code and top-coded share."""
    if (top_code is None) != (top_coded is None) or (top_code is not None and observations is None):
        raise InputError("Give `top_code` and `top_coded` together, and with `observations`.")

    def aligned(series: pd.Series | None, name: str, default: float) -> np.ndarray:
        if series is None:
            return np.full(len(periods), default)
        return (
            by_period(pd.DataFrame({name: pd.Series(series)}), name)[name].reindex(periods).values
        )

    size = aligned(observations, "observations", np.nan)
    code = aligned(top_code, "top_code", basis.support[1])
    count = aligned(top_coded, "top_coded", 0.0)
    code = np.where(count == 0, basis.support[1], code)
    if observations is None:
        return size, code, count
    checks = {
        "0 <= top_coded < observations": (count >= 0) & (count < size),
        "last knot < top_code <= end of support, in units of x": (code > basis.knots[-1])
        & (code <= basis.support[1]),
    }
    for demand, met in checks.items():
        if not met.all():
            raise InputError(f"Each period needs {demand}. Check {listed(periods[~met])}.")
    return size, code, count / size


def cross_sections(
    frame: pd.DataFrame, column: str, date: str, weight: str | None
) -> Iterator[CrossSection]:
    """The rows of each period in turn."""
    table = read_table(frame, [date, column, *([weight] if weight else [])])
    values = numbers(table[column], "the microdata")
    weights = numbers(table[weight], "the microdata") if weight else np.ones(len(values))
    if (weights < 0).any():
        raise InputError(f"The weights in {weight!r} must not be negative.")
    usable = np.flatnonzero(~np.isnan(values) & (weights > 0))
    if len(usable) < len(values):
        lost = counted(len(values) - len(usable), "row")
        warn(f"{column}: dropped {lost} without a value or a weight.")
    periods = parse_periods(table[date], label=f"the column {date!r}")[usable]
    for period, rows in sorted(pd.Series(usable).groupby(periods).indices.items()):
        yield CrossSection(period, values[usable[rows]], weights[usable[rows]])
