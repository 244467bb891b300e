"""Minimum distance on equations (10) and (12) of Crawley and Kuchler.

    Var(Δⁿy)      = (n − ⅓) σ²_P   + 2 Var(ỹ)
    Cov(Δⁿy, Δⁿc) = (n − ⅓) φ σ²_P + 2 ψ Var(ỹ)

These are linear in b = (σ²_P, φσ²_P, Var ỹ, ψ Var ỹ), so the minimum has a closed form.
"""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np
from jaxtyping import Float
from scipy import stats

Weighting: TypeAlias = Literal["diagonal", "identity", "optimal"]
Vector: TypeAlias = Float[np.ndarray, " moments"]
Matrix: TypeAlias = Float[np.ndarray, "moments moments"]

PARAMETERS = ("phi", "psi", "permanent_variance", "transitory_variance")
_SMALLEST_EIGENVALUE = 1e-10


def design(horizons: Sequence[int]) -> Float[np.ndarray, "moments 4"]:
    """The map from b to each horizon's variance and covariance."""
    return np.kron([[n - 1 / 3, 2] for n in horizons], np.eye(2))


def invertible(covariance: Matrix) -> bool:
    """Whether the moments vary independently enough to be weighted by the inverse."""
    if not (np.diag(covariance) > 0).all():
        return False
    sd = np.sqrt(np.diag(covariance))
    return bool(np.linalg.eigvalsh(covariance / np.outer(sd, sd))[0] > _SMALLEST_EIGENVALUE)


def minimise(
    moments: Vector, covariance: Matrix, horizons: Sequence[int], weighting: Weighting
) -> tuple[Float[np.ndarray, " 4"], Float[np.ndarray, "4 4"]]:
    """b and its sandwich covariance."""
    x = design(horizons)
    if weighting == "optimal":
        weighted = np.linalg.solve(covariance, x)
    else:
        weighted = x / np.diag(covariance)[:, None] if weighting == "diagonal" else x
    gain = np.linalg.solve(weighted.T @ x, weighted.T)
    return gain @ moments, gain @ covariance @ gain.T


def parameters(
    b: Float[np.ndarray, " 4"], covariance: Float[np.ndarray, "4 4"]
) -> tuple[Float[np.ndarray, " 4"], Float[np.ndarray, " 4"]]:
    """`PARAMETERS` and their standard errors. An elasticity needs a positive variance."""
    permanent, transitory = np.where(b[::2] > 0, b[::2], np.nan)
    phi, psi = b[1] / permanent, b[3] / transitory
    slopes = np.array(
        [
            [-phi / permanent, 1 / permanent, 0, 0],
            [0, 0, -psi / transitory, 1 / transitory],
            [1, 0, 0, 0],
            [0, 0, 1, 0],
        ]
    )
    variances = np.einsum("pi,ij,pj->p", slopes, covariance, slopes)
    # An elasticity that is known exactly, as when c = y, can round to a variance below zero.
    return np.array([phi, psi, b[0], b[2]]), np.sqrt(np.maximum(variances, 0))


def overidentification(
    moments: Vector, covariance: Matrix, horizons: Sequence[int]
) -> tuple[float, int, float]:
    """The χ² statistic, its degrees of freedom and its p-value.

    In a linear model, the test corrected for any weighting equals the optimally weighted distance.
    """
    freedom = len(moments) - len(PARAMETERS)
    if freedom == 0 or not invertible(covariance):
        return np.nan, freedom, np.nan
    gap = moments - design(horizons) @ minimise(moments, covariance, horizons, "optimal")[0]
    statistic = float(gap @ np.linalg.solve(covariance, gap))
    return statistic, freedom, float(stats.chi2.sf(statistic, freedom))
