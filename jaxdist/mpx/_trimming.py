"""The two trims of section 3.1: extreme levels, then extreme changes in the residuals."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from jaxtyping import Bool, Float, Int, UInt8

from jaxdist import inequality

Rows: TypeAlias = Float[np.ndarray, " rows"]
Table: TypeAlias = Float[np.ndarray, "periods households"]

_PILOT_SIZE = 10_000


def extreme_levels(
    outcomes: Sequence[Rows],
    year: Int[np.ndarray, " rows"],
    kept: Bool[np.ndarray, " rows"],
    weights: Rows | None,
    share: float,
) -> Bool[np.ndarray, " rows"]:
    """The rows in either tail of any outcome, year by year so that growth does not matter."""
    extreme = np.zeros_like(kept)
    for one in np.unique(year[kept]):
        rows = np.flatnonzero(kept & (year == one))
        mass = None if weights is None else weights[rows]
        for values in outcomes:
            extreme[rows] |= _in_tails(values[rows], mass, share)
    return extreme


def spells(
    tables: Sequence[Table], weights: Table | None, share: float, lag: int
) -> UInt8[np.ndarray, "periods households"]:
    """Number each household's spells: an extreme change over `lag` periods starts a new one.

    Dropping only that period's row would leave the jump in all longer growth across it.
    """
    starts = np.zeros(tables[0].shape, dtype=bool)
    mass = None if weights is None else weights[lag:].ravel()
    for table in tables:
        changes = table[lag:] - table[:-lag]
        starts[lag:] |= _in_tails(changes.ravel(), mass, share).reshape(changes.shape)
    return np.cumsum(starts, axis=0, dtype=np.uint8)


def _in_tails(scratch: Rows, weights: Rows | None, share: float) -> Bool[np.ndarray, " rows"]:
    """Whether each value is in the bottom or top `share`; NaN is not. Overwrites the values."""
    weights = np.broadcast_to(1.0, scratch.shape) if weights is None else weights
    wanted = share * weights.sum(where=~np.isnan(scratch))
    low = _lowest(scratch, weights, wanted, share)
    return low | _lowest(np.negative(scratch, out=scratch), weights, wanted, share)


def _lowest(values: Rows, weights: Rows, wanted: float, share: float) -> Bool[np.ndarray, " rows"]:
    """Below the weighted percentile. A pilot sample bounds it, so that only the tail is sorted."""
    if wanted == 0:
        return np.zeros(len(values), dtype=bool)
    pilot = values[:: len(values) // _PILOT_SIZE + 1]
    pilot = np.append(pilot[~np.isnan(pilot)], np.finfo(float).max)
    tail = values <= np.quantile(pilot, 2 * share, method="higher")
    if weights[tail].sum() < wanted:
        tail = ~np.isnan(values)
    # Just past the share, so that 1% of 5,000 equal weights is 50 rows and not 49.
    rank = np.array([wanted / weights[tail].sum() + 1e-9])
    return values < inequality.percentiles(values[tail], weights[tail], rank)[0]
