"""The Gaussian of the parameters z in which a log density f(θ, z) is quadratic, given θ."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float
from scipy import linalg

from jaxdist._errors import InputError

Evaluate = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


class Conditional(NamedTuple):
    """z given θ is distributed as `position + noise @ spread`, for standard normal noise.

    Attributes:
        position: θ, and the mean of z.
        spread: One row for each entry of z. The columns of θ are zero.
        log_peak: f at `position`.
        log_marginal: The log of the integral of exp f over z.
    """

    position: Float[np.ndarray, " n"]
    spread: Float[np.ndarray, "z n"]
    log_peak: float
    log_marginal: float


def condition(
    evaluate: Evaluate,
    position: Float[np.ndarray, " n"],
    spread: Float[np.ndarray, "z n"],
    inner: Bool[np.ndarray, " n"],
) -> tuple[Conditional, Float[np.ndarray, " n"]]:
    """The Gaussian of z at the θ of `position`, from one gradient along each row of `spread`.

    The gradient in z is linear in z, so its differences give the Hessian exactly. The gradient in
    θ is quadratic in z, so the same differences also give, exactly, the second result: the mean
    gradient of f over z ~ `position + noise @ spread`.
    """
    count = len(spread)
    if not count:
        values, gradients = evaluate(position[None])
        return Conditional(position, spread, values[0], values[0]), gradients[0]
    mean_row = spread.mean(axis=0)
    values, gradients = evaluate(position + np.vstack([0 * mean_row, mean_row, -mean_row, spread]))
    if not np.isfinite(gradients).all():
        return Conditional(position, spread, -np.inf, -np.inf), gradients[0]
    changes = gradients[3:] - gradients[0]
    linear_part = count * (gradients[1] - gradients[2]) / 2
    mean_gradient = gradients[0] + changes.sum(axis=0) - linear_part

    precision, slope = -changes @ spread.T, spread @ gradients[0]
    _check_quadratic(precision, slope, values[3:] - values[0], values[0])
    whiten = linalg.solve_triangular(np.linalg.cholesky(precision), np.eye(count), lower=True)
    spread, shift = whiten @ spread, whiten @ slope
    log_volume = np.log(np.diag(spread[:, inner])).sum() + count * np.log(2 * np.pi) / 2
    peak = values[0] + shift @ shift / 2
    return Conditional(position + shift @ spread, spread, peak, peak + log_volume), mean_gradient


def _check_quadratic(
    precision: np.ndarray, slope: np.ndarray, rises: np.ndarray, level: float
) -> None:
    curvature = np.diag(precision)
    slack = 1e-4 * (1 + np.abs(curvature) + np.abs(slope)) + 1e-9 * abs(level)
    if (np.abs(rises - slope + curvature / 2) > slack).any() or (
        np.linalg.eigvalsh(precision)[0] <= 0
    ):
        raise InputError(
            "The sites to integrate out are not Gaussian given the other parameters: the log "
            "density is not a concave quadratic in them. Name in `integrate` only sites that have "
            "a normal prior and enter the mean of a Gaussian likelihood linearly."
        )
