"""Weighted ranks, shares, the Lorenz curve, the Gini coefficient and percentiles.

Every function takes values in any order with their weights, and accepts negative values, ties and
zero weights. Lists, pandas Series and NumPy arrays give NumPy results; JAX arrays work under
`jit`, `vmap` and `grad`. Ranks run from 0 to 1.
"""

from jaxdist.inequality._influence import lorenz_covariance
from jaxdist.inequality._measures import bin_means, gini, gini_of_steps, lorenz, percentiles, shares
from jaxdist.inequality._ranks import ordered, rank_correlation, rank_intervals, separating_ranks

__all__ = [
    "bin_means",
    "gini",
    "gini_of_steps",
    "lorenz",
    "lorenz_covariance",
    "ordered",
    "percentiles",
    "rank_correlation",
    "rank_intervals",
    "separating_ranks",
    "shares",
]
