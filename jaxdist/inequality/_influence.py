"""The sampling covariance of a Lorenz or concentration curve, in one pass.

With L the share of y held below the rank p, and m the mean of y at that rank, a household adds
((y − m) (1[rank ≤ p] − p) − (L − p) y) / mean y to the estimate of L.
"""

import numpy as np
from scipy import sparse


def lorenz_covariance(
    values: np.ndarray,
    weights: np.ndarray,
    household: np.ndarray,
    ranking: tuple[np.ndarray, np.ndarray],
    ranks: np.ndarray,
) -> np.ndarray:
    """That of the shares below the `ranks`, if households are drawn independently.

    `ranking` has each row's place among the ranking variable's distinct values, and the ranks
    between those.
    """
    (index, edges), weights = ranking, weights / weights.sum()
    values = values / (weights @ values)
    held = np.append(0, np.bincount(index, weights * values, len(edges) - 1).cumsum())

    # m is the mean over the ranks within which resampling moves the border.
    squares = np.append(0, np.bincount(index, weights**2, len(edges) - 1).cumsum())
    below = np.interp(ranks, edges, squares)
    reach = np.sqrt(3 * ((1 - ranks) ** 2 * below + ranks**2 * (squares[-1] - below))) + 1e-12
    around = np.clip(ranks + np.array([[-1], [1]]) * reach, 0, 1)
    border = (np.diff(np.interp(around, edges, held), axis=0) / np.diff(around, axis=0))[0]

    # Rows on the same side of every border add weight × (slope × y + level), with one slope and
    # one level. A distinct value that a border cuts is a class of its own.
    cut = np.searchsorted(edges, ranks, "right").clip(1, len(edges) - 1) - 1
    firsts = np.setdiff1d([0, *cut, *cut + 1], [len(edges) - 1])
    classes = np.repeat(np.arange(len(firsts)), np.diff(firsts, append=len(edges) - 1))[index]
    widths = np.maximum(edges[firsts + 1] - edges[firsts], 1e-300)
    inside = np.clip((ranks - edges[firsts, None]) / widths[:, None], 0, 1)
    effects = np.vstack([inside - np.interp(ranks, edges, held), border * (ranks - inside)])
    return effects.T @ _gram(weights * values, weights, classes, len(firsts), household) @ effects


def _gram(
    amounts: np.ndarray, weights: np.ndarray, classes: np.ndarray, count: int, household: np.ndarray
) -> np.ndarray:
    """Σ f f′ over households, where f has their amounts in each class, then their weights."""
    if np.bincount(household).max() == 1:
        products = amounts**2, amounts * weights, weights**2
        first, cross, last = (np.diag(np.bincount(classes, own, count)) for own in products)
        return np.block([[first, cross], [cross, last]])
    places = np.tile(household, 2), np.append(classes, classes + count)
    sums = sparse.csr_array((np.append(amounts, weights), places), (household.max() + 1, 2 * count))
    return (sums.T @ sums).toarray()
