"""Weighted ranks. An observation owns an interval of ranks, and tied values share one."""

import numpy as np
from jaxtyping import Float, Real

from jaxdist._arrays import AnyArray, namespace, takes_sequences


@takes_sequences
def ordered(
    values: Real[AnyArray, " n"], weights: Real[AnyArray, " n"]
) -> tuple[Real[AnyArray, " n"], Float[AnyArray, " n+1"]]:
    """The values in rising order, and the ranks from 0 to 1 that separate them."""
    xp = namespace(values, weights)
    order = xp.argsort(values)
    return values[order], separating_ranks(xp.asarray(weights, dtype=float)[order])


def separating_ranks(weights: Float[AnyArray, " n"]) -> Float[AnyArray, " n+1"]:
    """The same ranks, for the weights of values that are in order already."""
    xp = namespace(weights)
    total = xp.concatenate([xp.zeros(1), xp.cumsum(weights)])
    ranks = total / total[-1]
    if xp is np and np.min(weights, initial=0) < 0:
        # A replicate weight may be negative. It is set against those of the next values.
        ranks = np.clip(np.maximum.accumulate(ranks), 0, 1)
    return ranks


@takes_sequences
def rank_intervals(
    values: Real[AnyArray, " n"], weights: Real[AnyArray, " n"]
) -> tuple[Float[AnyArray, " n"], Float[AnyArray, " n"]]:
    """For each observation, the population share strictly below it and the share at or below."""
    xp = namespace(values, weights)
    rising, ranks = ordered(values, weights)
    return (
        ranks[xp.searchsorted(rising, values, side="left")],
        ranks[xp.searchsorted(rising, values, side="right")],
    )


@takes_sequences
def rank_correlation(
    first: Real[AnyArray, " n"], second: Real[AnyArray, " n"], weights: Real[AnyArray, " n"]
) -> Float[AnyArray, ""] | float:
    """Spearman's 12 E[(U − ½)(V − ½)], with ties spread evenly over their shared interval."""
    xp = namespace(first, second, weights)
    u, v = (xp.add(*rank_intervals(values, weights)) / 2 - 0.5 for values in (first, second))
    return 12 * xp.average(u * v, weights=xp.asarray(weights, dtype=float))
