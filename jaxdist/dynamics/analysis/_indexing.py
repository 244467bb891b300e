"""Groups' means relative to the average around given dates: the paper's Figure 9."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from jaxdist._errors import InputError
from jaxdist.data import parse_periods
from jaxdist.dynamics.model import Estimate
from jaxdist.dynamics.results import Statistic, draws_of, table_of


def indexed(
    estimate: Estimate,
    source: str,
    means: Statistic,
    at: Sequence[object] | str | int | pd.Period,
    horizon: int,
    window: int,
) -> pd.DataFrame:
    layout = estimate.structure.layout
    given = [at] if isinstance(at, str | int | pd.Period) else list(at)
    dates = parse_periods(given, layout.frequency, "`at`")
    starts = layout.periods.get_indexer(dates)
    if not len(starts) or (starts < 0).any():
        raise InputError(f"Give dates from {layout.periods[0]} to {layout.periods[-1]} in `at`.")
    if horizon < 0 or window < 1 or window % 2 == 0:
        raise InputError("`horizon` must not be negative, and `window` must be an odd number.")
    anchor = estimate.structure.macro.means[means.variables[0]]
    time = np.arange(layout.length)
    near = np.abs(time[:, None] - time) <= window // 2
    relative = (
        near / near.sum(axis=1)[:, None] @ (draws_of(estimate, source, [means]) / anchor[:, None])
    )
    tables = []
    for date, start in zip(dates, starts, strict=True):
        table = table_of(estimate, source, [means], relative / relative[:, start, None])
        table.insert(0, "horizon", table["period"].array.asi8 - date.ordinal)
        table.insert(0, "start", date)
        tables.append(table[table["horizon"].between(0, horizon)].assign(statistic="index"))
    return pd.concat(tables, ignore_index=True)
