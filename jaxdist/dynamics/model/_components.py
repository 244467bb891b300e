"""Variance components of a Gaussian regression, by marginal likelihood."""

import numpy as np
from scipy.linalg import lapack

_ROUNDS = 25
_SETTLED = 0.03
# The shape of a gamma prior on each variance. It keeps a component that the data cannot rule out
# from being estimated as exactly zero, which would make the bands too narrow.
_SHAPE = 0.4


def inverse(matrix: np.ndarray) -> np.ndarray:
    """The inverse of a positive definite matrix."""
    lower, _ = lapack.dpotri(np.linalg.cholesky(matrix), lower=True)
    return lower + np.tril(lower, -1).T


def fit_variances(
    values: np.ndarray, known: np.ndarray, kernels: np.ndarray, unit: float
) -> np.ndarray:
    """The variances v under which the columns of `values` are N(0, known + Σ v_c kernels[c]).

    `unit` is the order of the values' variance. The update is MacKay's fixed point.
    """
    flat = kernels.reshape(len(kernels), -1)
    present = np.abs(flat).max(axis=1) > 0
    variances = present * unit / 10
    for _ in range(_ROUNDS):
        precision = inverse(known + (variances @ flat).reshape(known.shape))
        scores = precision @ values
        seen = variances * (flat @ (scores @ scores.T).ravel()) + 2 * _SHAPE
        expected = variances * (flat @ precision.ravel() * values.shape[1] + 2 * _SHAPE / unit)
        step = np.divide(seen, expected, out=np.ones_like(seen), where=present)
        variances = variances * np.clip(step, 0.05, 20) ** 0.8
        if np.abs(np.log(step)).max() < _SETTLED:
            break
    return variances
