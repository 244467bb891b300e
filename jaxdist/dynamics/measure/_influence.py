"""The sampling variance of a wave's shares, in one pass and with no noise from replicates.

With L the share of y held below the rank p of x, and m the mean of y at that rank, a household
adds ((y − m) (1[rank ≤ p] − p) − (L − p) y) / mean y to the estimate of L.
"""

import numpy as np

from jaxdist.dynamics.measure._groups import DIRECT
from jaxdist.dynamics.measure._projection import Projection, rankings
from jaxdist.dynamics.measure._layout import Block


def share_variances(sorted_wave: Projection, block: Block) -> np.ndarray:
    """Those of the block's direct shares, if households are drawn independently."""
    return np.concatenate([np.zeros(0), *(_variances(sorted_wave, *r) for r in rankings(block))])


def _variances(sorted_wave: Projection, variable: str, by: str) -> np.ndarray:
    wave, (index, edges), ranks = sorted_wave.wave, sorted_wave.ranks(by), DIRECT.edges
    weight = wave.weight / wave.weight.sum()
    values = wave.values[variable] / (weight @ wave.values[variable])
    held = np.append(0, np.bincount(index, weight * values, len(edges) - 1).cumsum())
    # m is the mean over the ranks within which resampling moves the border.
    squares = np.append(0, np.bincount(index, weight**2, len(edges) - 1).cumsum())
    below = np.interp(ranks, edges, squares)
    reach = np.sqrt(3 * ((1 - ranks) ** 2 * below + ranks**2 * (squares[-1] - below))) + 1e-12
    around = np.clip(ranks + np.array([[-1], [1]]) * reach, 0, 1)
    border = (np.diff(np.interp(around, edges, held), axis=0) / np.diff(around, axis=0))[0]
    influence = np.zeros((wave.household.max() + 1, len(ranks)))
    widths = np.maximum(np.diff(edges), 1e-300)
    for k, (rank, share) in enumerate(zip(ranks, np.interp(ranks, edges, held), strict=True)):
        inside = np.clip((rank - edges[:-1]) / widths, 0, 1)[index]
        own = (values - border[k]) * (inside - rank) - (share - rank) * values
        influence[:, k] = np.bincount(wave.household, weight * own)
    groups = DIRECT.totals(np.eye(len(ranks)))
    return np.einsum("kg,kl,lg->g", groups, influence.T @ influence, groups).clip(0)
