"""The two trims of section 3.1: extreme levels, then extreme changes in the residuals."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Bool, Float, Int, UInt8

Rows = Float[np.ndarray, " rows"]
Table = Float[np.ndarray, "periods households"]


def _outside(values: np.ndarray, weights: np.ndarray | None, share: float) -> np.ndarray:
    """Whether each value is among the top or bottom `share`. Values tied with a limit are not."""
    low, high = np.quantile(values, [share, 1 - share], weights=weights, method="inverted_cdf")
    return (values < low) | (values > high)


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
        for values in outcomes:
            extreme[rows] |= _outside(
                values[rows], None if weights is None else weights[rows], share
            )
    return extreme


def spells(
    tables: Sequence[Table], weights: Table | None, share: float
) -> UInt8[np.ndarray, "periods households"]:
    """Number each household's spells: an extreme change from the period before starts a new one.

    Dropping only that period's row would leave the jump in all longer growth across it.
    """
    starts = np.zeros(tables[0].shape, dtype=bool)
    for table in tables:
        change = np.diff(table, axis=0)
        seen = ~np.isnan(change)
        if seen.any():
            change = change[seen]
            starts[1:][seen] |= _outside(
                change, None if weights is None else weights[1:][seen], share
            )
    return np.cumsum(starts, axis=0, dtype=np.uint8)
