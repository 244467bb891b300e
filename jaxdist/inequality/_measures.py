"""Measures of one variable's distribution. Ranks and probabilities run from 0 to 1."""

from jaxtyping import Float, Real

from jaxdist._arrays import AnyArray, namespace, takes_sequences
from jaxdist.inequality._ranks import ordered

# Cumulated weights carry rounding error, so a rank this close to a step counts as on it.
_RANK_TOLERANCE = 1e-12


def _integral(values: AnyArray, weights: AnyArray, ranks: AnyArray) -> AnyArray:
    """∫₀ᵘ Q(v) dv at each rank u, for the step quantile function Q."""
    xp = namespace(values, weights, ranks)
    rising, steps = ordered(values, weights)
    running = xp.concatenate([xp.zeros(1), xp.cumsum(rising * xp.diff(steps))])
    return xp.interp(ranks, steps, running)


@takes_sequences
def lorenz(
    values: Real[AnyArray, " n"], weights: Real[AnyArray, " n"], ranks: Float[AnyArray, " k"]
) -> Float[AnyArray, " k"]:
    """The share of the total held below each rank. An observation astride a rank is split."""
    xp = namespace(values, weights, ranks)
    held = _integral(values, weights, xp.append(ranks, 1.0))
    return held[:-1] / held[-1]


@takes_sequences
def shares(
    values: Real[AnyArray, " n"], weights: Real[AnyArray, " n"], edges: Float[AnyArray, " k"]
) -> Float[AnyArray, " k-1"]:
    """The share of the total held between each pair of neighbouring ranks."""
    return namespace(values, weights, edges).diff(lorenz(values, weights, edges))


@takes_sequences
def bin_means(
    values: Real[AnyArray, " n"], weights: Real[AnyArray, " n"], edges: Float[AnyArray, " k"]
) -> Float[AnyArray, " k-1"]:
    """The mean between each pair of neighbouring ranks."""
    xp = namespace(values, weights, edges)
    return xp.diff(_integral(values, weights, edges)) / xp.diff(edges)


@takes_sequences
def percentiles(
    values: Real[AnyArray, " n"], weights: Real[AnyArray, " n"], ranks: Float[AnyArray, " k"]
) -> Real[AnyArray, " k"]:
    """The smallest value with at least the given share of the population at or below it."""
    xp = namespace(values, weights, ranks)
    rising, steps = ordered(values, weights)
    target = xp.maximum(ranks - _RANK_TOLERANCE, xp.finfo(steps.dtype).tiny)
    return rising[xp.minimum(xp.searchsorted(steps[1:], target), rising.size - 1)]


@takes_sequences
def gini(
    values: Real[AnyArray, " n"], weights: Real[AnyArray, " n"]
) -> Float[AnyArray, ""] | float:
    """Half the mean absolute difference over the mean. Negative values can take it above 1."""
    return gini_of_steps(*ordered(values, weights))


@takes_sequences
def gini_of_steps(
    rising: Real[AnyArray, "*batch n"], edges: Float[AnyArray, " n+1"]
) -> Float[AnyArray, "*batch"] | float:
    """The Gini coefficient of quantile functions that equal `rising` between the `edges`."""
    widths = edges[1:] - edges[:-1]
    return rising @ (widths * (edges[1:] + edges[:-1] - 1)) / (rising @ widths)
