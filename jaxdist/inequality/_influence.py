"""The sampling covariance of a Lorenz or concentration curve, in one pass.

With L the share of y held below the rank p, and m the mean of y at that rank, a household adds
((y − m) (1[rank ≤ p] − p) − (L − p) y) / mean y to the estimate of L.
"""

import numpy as np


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

    influence = np.zeros((household.max() + 1, len(ranks)))
    widths = np.maximum(np.diff(edges), 1e-300)
    for k, (rank, share) in enumerate(zip(ranks, np.interp(ranks, edges, held), strict=True)):
        inside = np.clip((rank - edges[:-1]) / widths, 0, 1)[index]
        own = (values - border[k]) * (inside - rank) - (share - rank) * values
        influence[:, k] = np.bincount(household, weights * own)
    return influence.T @ influence
