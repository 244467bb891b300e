"""Paths through which the aggregates move what lies outside the loadings."""

import numpy as np

from jaxdist._arrays import cumulated

_MOST_DRIVERS = 16
_PERSISTENCE = 0.95  # from one quarter to the next


def drivers_of(inputs: np.ndarray, blend: np.ndarray, per_year: int) -> np.ndarray:
    """Blends of the inputs, cumulated as a factor of typical persistence would cumulate them."""
    return cumulated(inputs @ blend, _PERSISTENCE ** (4 / per_year))


def choose_blend(inputs: np.ndarray, per_year: int) -> np.ndarray:
    """The leading principal components of the cumulated inputs, with an average variance of one."""
    if not inputs.size:
        return np.zeros((0, 0))
    paths = drivers_of(inputs, np.eye(inputs.shape[1]), per_year)
    paths -= paths.mean(axis=0)
    scale = np.sqrt(np.mean(paths**2, axis=0) / np.mean(inputs**2, axis=0))
    _, _, directions = np.linalg.svd(paths / scale, full_matrices=False)
    blend = (directions[:_MOST_DRIVERS] / scale).T
    blend *= np.sign([column[np.abs(column).argmax()] for column in blend.T])
    return blend / np.sqrt(np.mean((paths @ blend) ** 2))
