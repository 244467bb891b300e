"""Log-spline maximum likelihood for all periods at once.

A period has N observations, of which a share π is top-coded at c. With m the mean of ζ(x) below c,

    log L(α) / N = π log π + (1 − π) log(1 − π) + (1 − π) (m′α − log ∫^c exp(ζ′α)).

This is concave, with gradient (1 − π)(m − E ζ) and Hessian −(1 − π) Cov ζ. Truncated powers are
close to collinear, so the work is done on θ = Rα, where ζR⁻¹ is orthonormal on the quadrature
nodes. It is done in NumPy, because it takes less time than JAX needs to compile it.
"""

from typing import NamedTuple

import equinox as eqx
import numpy as np
from jaxtyping import Bool, Float
from scipy.special import xlogy

from jaxdist.bases import LogSpline

_MOST_STEPS = 100
_MOST_HALVINGS = 50
_STEP_TOLERANCE = 1e-8
_QUADRATURE_TOLERANCE = 1e-7


class Summary(NamedTuple):
    """All that the likelihood needs from each period's cross-section."""

    means: Float[np.ndarray, "time size"]
    observations: Float[np.ndarray, " time"]
    top_code: Float[np.ndarray, " time"]  # the support's upper end where there is none
    top_share: Float[np.ndarray, " time"]


class Family(eqx.Module):
    """The log-spline densities below each period's top code, in the coordinates θ = Rα."""

    root: Float[np.ndarray, "size size"]
    inverse_root: Float[np.ndarray, "size size"]
    design: Float[np.ndarray, "time nodes size"]
    weights: Float[np.ndarray, "time nodes"]

    def __init__(
        self, basis: LogSpline, below: Float[np.ndarray, " time"], panels: int = 2
    ) -> None:
        reference = np.asarray(basis(basis.quadrature(np.asarray(basis.support[1]))[0]))
        centred = (reference - reference.mean(axis=0)) / np.sqrt(len(reference))
        self.root = np.linalg.qr(centred).R
        self.inverse_root = np.linalg.inv(self.root)
        nodes, weights = basis.quadrature(below, panels)
        self.design = np.asarray(basis(nodes)) @ self.inverse_root
        self.weights = np.asarray(weights)

    def masses(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The probability of each node, and log ∫ exp(ζ′α)."""
        exponent = np.where(self.weights > 0, (self.design @ theta[..., None])[..., 0], -np.inf)
        peak = exponent.max(axis=1, keepdims=True)
        mass = np.exp(exponent - peak) * self.weights
        total = mass.sum(axis=1, keepdims=True)
        return mass / total, (peak + np.log(total))[:, 0]

    def moments(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and covariance of the orthonormal basis."""
        mass = self.masses(theta)[0][:, None]
        mean = mass @ self.design
        centred = self.design - mean
        return mean[:, 0], (centred.mT * mass) @ centred

    def information(self, theta: np.ndarray, summary: Summary) -> np.ndarray:
        """−N × Hessian: the precision of the estimate of θ."""
        below = summary.observations * (1 - summary.top_share)
        return below[:, None, None] * self.moments(theta)[1]

    def objective(self, theta: np.ndarray, means: np.ndarray) -> np.ndarray:
        """m′α − log ∫ exp(ζ′α)."""
        return np.vecdot(means @ self.inverse_root, theta) - self.masses(theta)[1]

    def log_likelihood(self, theta: np.ndarray, summary: Summary) -> np.ndarray:
        """log L in each period."""
        top, rest = summary.top_share, 1 - summary.top_share
        average = xlogy(top, top) + xlogy(rest, rest) + rest * self.objective(theta, summary.means)
        return summary.observations * average


def maximise(
    basis: LogSpline, summary: Summary
) -> tuple[Float[np.ndarray, "time size"], Bool[np.ndarray, " time"]]:
    """Each period's α, by Newton's method with step halving, and whether it converged.

    A fit counts as converged once the step vanishes and a finer quadrature agrees. The gradient
    alone would also vanish along a path to infinity, where there is no maximum.
    """
    family = Family(basis, summary.top_code)
    target = summary.means @ family.inverse_root
    theta = np.zeros_like(target)
    value = family.objective(theta, summary.means)
    for _ in range(_MOST_STEPS):
        mean, cov = family.moments(theta)
        gradient = target - mean
        step = (np.linalg.pinv(cov, hermitian=True) @ gradient[..., None])[..., 0]
        size = 1 + np.abs(theta).max(axis=1)
        converged = np.abs(np.hstack([step, gradient])).max(axis=1) < _STEP_TOLERANCE * size
        for _ in range(_MOST_HALVINGS):
            trial = family.objective(theta + step, summary.means)
            worse = trial < value + 0.1 * np.vecdot(gradient, step) - 1e-12 * size
            if not worse.any():
                break
            step[worse] /= 2
        theta[~worse] += step[~worse]
        value = np.where(worse, value, trial)
        if converged.all():
            break
    finer = Family(basis, summary.top_code, panels=3).objective(theta, summary.means)
    return theta @ family.inverse_root.T, converged & (abs(finer - value) < _QUADRATURE_TOLERANCE)
