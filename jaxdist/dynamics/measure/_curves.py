"""Smooth quantile functions with a Pareto tail, for a variable that only a table describes.

The slope of ln Q(u) in z = ln(u / (1 − u)) is the exponential of a Gaussian process, so quantiles
always rise. The slope is constant far out, which makes the top a Pareto tail. Compare Blanchet,
Fournier and Piketty, "Generalized Pareto Curves: Theory and Applications".
"""

from functools import cache

import numpy as np
from scipy.special import logit

from jaxdist.dynamics.measure._layout import RANKS

SHAPES = 24

_SCORES = logit((RANKS[1:] + RANKS[:-1]) / 2)
_TYPICAL_SLOPE = 0.5
_LEVEL_SD, _BEND_SD, _BEND_LENGTH = 1.0, 0.5, 3.0
_FLAT_BEYOND = logit(np.array([0.005, 0.999]))


@cache
def _shapes() -> np.ndarray:
    """The process' principal components, between the middles of neighbouring cells."""
    places = np.clip((_SCORES[1:] + _SCORES[:-1]) / 2, *_FLAT_BEYOND)
    apart = np.sqrt(3) * np.abs(places[:, None] - places) / _BEND_LENGTH
    variances, shapes = np.linalg.eigh(_LEVEL_SD**2 + _BEND_SD**2 * (1 + apart) * np.exp(-apart))
    rows = (shapes[:, -SHAPES:] * np.sqrt(variances[-SHAPES:])).T
    return rows * np.sign(rows[:, -1:])


def curve(weights: np.ndarray, debt: float) -> np.ndarray:
    """Means over the overall mean on the cells of `RANKS`, for standard normal `weights`.

    The lowest quantiles tend to −`debt`.
    """
    rises = _TYPICAL_SLOPE * np.exp(weights @ _shapes()) * np.diff(_SCORES)
    logs = np.concatenate([np.zeros_like(rises[..., :1]), rises.cumsum(axis=-1)], axis=-1)
    values = np.exp(logs - logs[..., -1:])
    return (1 + debt) * values / (values @ np.diff(RANKS))[..., None] - debt
