"""From levels to the stationary series that the decomposition assumes."""

import functools
from collections.abc import Mapping, Sequence
from typing import Literal, get_args

import numpy as np
import pandas as pd

from jaxdist._errors import InputError
from jaxdist.dmd._checks import some
from jaxdist.dmd._panel._dates import locate, seasons
from jaxdist.dmd._panel._names import layout, positions_by_variable
from jaxdist.dmd._panel._table import Table, as_panel, check_values, wide_table

Breaks = Sequence[object] | Mapping[str, Sequence[object]]
Transform = Literal["growth", "log", "level", "asinh", "asinh-growth"]
_LINEAR_PART = 0.1  # of a variable's typical size


def prepare(
    table: Table,
    transform: Transform = "growth",
    *,
    deflator: pd.Series | None = None,
    seasonal: bool = False,
    breaks: Breaks = (),
) -> pd.DataFrame:
    """Deflate, take logs, remove the seasons, splice and difference, in that order.

    `transform` gives log differences, logs, or levels; with levels, seasons and splices are
    additive. "asinh" and "asinh-growth" take zero and negative values too. They act like logs,
    except within about a tenth of a variable's typical size from zero.

    `deflator` is a price index by date, and its last period is the base. `seasonal`
    removes a fixed pattern over the year. `breaks` lists the first periods of a new definition, for
    all series or as {variable or series: dates}; the change into each is set to zero.
    """
    panel = _real(table, deflator)
    return _transformed(panel, transform, seasonal, _broken(panel, breaks))


def moments(
    table: Table,
    transform: Transform = "growth",
    *,
    deflator: pd.Series | None = None,
    seasonal: bool = False,
    breaks: Breaks = (),
) -> pd.DataFrame:
    """The mean and the variance across each variable's series, put through the steps of `prepare`.

    Give it the same levels and settings. A moment is spliced wherever one of its series is.
    """
    panel = _real(table, deflator)
    broken, spliced = _broken(panel, breaks), []
    columns: dict[str, pd.Series] = {}
    for variable, members in positions_by_variable(panel.columns).items():
        own = {f"{variable}_mean": panel.iloc[:, members].mean(axis=1)}
        if len(members) > 1:
            own[f"{variable}_variance"] = panel.iloc[:, members].var(axis=1, ddof=0)
        columns |= own
        spliced += [broken[:, members].any(axis=1)] * len(own)
    return _transformed(pd.DataFrame(columns), transform, seasonal, np.column_stack(spliced))


def _real(table: Table, deflator: pd.Series | None) -> pd.DataFrame:
    panel = as_panel(table)
    return panel if deflator is None else panel / _prices(deflator, panel.index)


def _transformed(
    panel: pd.DataFrame, transform: Transform, seasonal: bool, broken: np.ndarray
) -> pd.DataFrame:
    if transform not in get_args(Transform):
        choices = ", ".join(get_args(Transform))
        raise InputError(f"transform must be one of {choices}, not {transform!r}.")
    values = panel.to_numpy()
    if transform.startswith("asinh"):
        values = np.arcsinh(values / (_LINEAR_PART * _typical_sizes(panel)))
    elif transform != "level":
        _check_positive(panel, "Its log is undefined: use the transform asinh or asinh-growth.")
        values = np.log(values)
    changes = np.diff(values, axis=0)
    if seasonal:
        changes -= _seasonal_changes(changes, broken, panel.index)
    changes[broken] = 0
    if transform.endswith("growth"):
        return pd.DataFrame(changes, panel.index[1:], panel.columns)
    if seasonal or broken.any():
        values = _rebuilt(values, changes, broken)
    return pd.DataFrame(values, panel.index, panel.columns)


def _typical_sizes(panel: pd.DataFrame) -> np.ndarray:
    """Each series' mean size. A variable's percentiles share the median of theirs."""
    sizes = np.abs(panel.to_numpy()).mean(axis=0)
    ranked = layout(panel.columns)["percentile"].notna().to_numpy()
    for members in positions_by_variable(panel.columns).values():
        if len(own := members[ranked[members] & (sizes[members] > 0)]):
            sizes[own] = np.median(sizes[own])
    return np.where(sizes > 0, sizes, 1)


def _check_positive(panel: pd.DataFrame, remedy: str) -> None:
    bad = panel.to_numpy() <= 0
    if bad.any():
        row, column = np.argwhere(bad)[0]
        names = panel.columns[bad.any(axis=0)]
        others = f" Series with such values: {some(names)}." if len(names) > 1 else ""
        raise InputError(
            f"'{panel.columns[column]}' is {panel.iat[row, column]:g} in {panel.index[row]}. "
            f"{remedy}{others}"
        )


def _prices(deflator: pd.Series, dates: pd.Index) -> np.ndarray:
    if not isinstance(deflator, pd.Series):
        raise InputError("deflator must be a pandas Series of prices, indexed by date.")
    prices = wide_table(deflator.to_frame(deflator.name or "deflator"))
    if prices.index.dtype != dates.dtype:
        raise InputError(
            f"The deflator is dated like {prices.index[0]}, and the table like {dates[0]}. "
            "Average the deflator to the table's frequency."
        )
    prices = prices.reindex(dates)
    check_values(prices)
    _check_positive(prices, "A deflator must be a positive price index, not an inflation rate.")
    return prices.to_numpy() / prices.iat[-1, 0]


def _broken(panel: pd.DataFrame, breaks: Breaks) -> np.ndarray:
    """Which changes, by period and series, cross a break."""
    broken = np.zeros((len(panel) - 1, panel.shape[1]), dtype=bool)
    if not isinstance(breaks, Mapping):
        broken[_steps_into(_listed(breaks), panel.index)] = True
        return broken
    variables = positions_by_variable(panel.columns)
    steps = functools.cache(lambda dates: _steps_into(dates, panel.index))
    for name, dates in breaks.items():
        if name not in variables and name not in panel:
            raise InputError(
                f"A break is set for '{name}', which is neither a variable "
                f"({some(list(variables))}) nor a series ({some(panel.columns)})."
            )
        columns = variables[name] if name in variables else [panel.columns.get_loc(name)]
        broken[np.ix_(steps(_listed(dates)), columns)] = True
    return broken


def _listed(dates: Sequence[object]) -> tuple[object, ...]:
    return tuple(dates) if pd.api.types.is_list_like(dates) else (dates,)


def _steps_into(listed: tuple[object, ...], index: pd.Index) -> np.ndarray:
    steps = np.array([locate(date, index) - 1 for date in listed], dtype=int)
    if (steps < 0).any():
        raise InputError(
            f"The break at {listed[steps.argmin()]} is not a date of the table after its first. "
            f"Give the first period of the new definition; the table runs from {index[0]} to "
            f"{index[-1]}."
        )
    return steps


def _seasonal_changes(changes: np.ndarray, broken: np.ndarray, dates: pd.Index) -> np.ndarray:
    """Each season's mean change less that of all seasons, so that a trend is left alone."""
    season, count = seasons(dates)
    member = season[1:, None] == np.arange(count)
    counts = member.T.astype(float) @ ~broken
    if counts.min() < 2:
        raise InputError(
            f"Seasonal adjustment needs every season's change twice, apart from breaks, and "
            f"{dates[0]} to {dates[-1]} is too short. Use more periods, or no adjustment."
        )
    means = member.T @ np.where(broken, 0, changes) / counts
    return member @ (means - means.mean(axis=0))


def _rebuilt(values: np.ndarray, changes: np.ndarray, broken: np.ndarray) -> np.ndarray:
    """Levels from adjusted changes, with the original mean over the periods before any break."""
    levels = np.pad(changes, ((1, 0), (0, 0))).cumsum(axis=0)
    early = np.pad(broken, ((1, 0), (0, 0))).cumsum(axis=0) == 0
    return levels + (values - levels).mean(axis=0, where=early)
