"""The mode of θ, with the conditionally Gaussian parameters z integrated out.

A joint mode would overfit z. Each round of this EM algorithm takes the exact Gaussian of z given
θ, then maximises over θ and the centre of z the mean log density at a few antithetic probes of
that Gaussian. The probes' error in the gradient is known at the start of a round and is taken off,
so the rounds settle at the exact mode. With no z they are preconditioned restarts of L-BFGS.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxdist._errors import InputError
from jaxdist.inference._search._conditional import Conditional, Evaluate, condition
from jaxdist.inference._search._lbfgs import Objective, maximise

PROBES = 4
_MOST_ROUNDS = 20
_STEPS_PER_ROUND = 50
_SETTLED = 0.02  # a change in log density; a fifth of a standard deviation makes as much
_FAR = 2.0  # after a round that gains more than this, the curvature is measured again
_FLATTEST = 0.25  # the least curvature believed: a standard deviation of 2, unconstrained
_DIFFERENCE = 1e-5


class Mode(NamedTuple):
    """The mode and the shape of the posterior around it.

    Attributes:
        conditional: θ at its mode, and the Gaussian of z there.
        scale: `noise @ scale` has the inverse of the curvature as its covariance.
        inner: Marks z. The rows of `scale` that move θ come first.
        settled: Whether the search ended because it had stopped moving.
    """

    conditional: Conditional
    scale: Float[np.ndarray, "n n"]
    inner: Bool[np.ndarray, " n"]
    settled: bool


def find_mode(
    evaluate: Evaluate, start: Float[np.ndarray, " n"], inner: Bool[np.ndarray, " n"]
) -> Mode:
    """Search from `start`. `evaluate` gives log densities and gradients; `inner` marks z."""
    # The seed is fixed, so that the mode depends on the data alone.
    rng = np.random.default_rng(0)
    signs = rng.choice([-1.0, 1.0], (PROBES // 2, inner.sum()))
    signs = np.kron(signs, [[1.0], [-1.0]]) if inner.any() else signs[:1]
    # A prior's centre is often a saddle point, where the gradient is zero.
    start = start + 0.01 * rng.standard_normal(len(start))
    current, _ = condition(evaluate, start, np.eye(len(start))[inner], inner)
    if not np.isfinite(current.log_marginal):
        raise InputError(
            "The log density is not finite at the centre of the prior, so the search for the mode "
            "cannot start. Look for missing or infinite values in the data."
        )
    bias, gain, settled = np.zeros(len(start)), np.inf, False
    for _ in range(_MOST_ROUNDS):
        offsets = signs @ current.spread
        if gain > _FAR:
            outer_scale = _outer_scale(evaluate, current, offsets[:2], inner)
        scale = np.vstack([outer_scale, current.spread])
        objective = _surrogate(evaluate, current.position, offsets, scale, bias, inner)
        step = maximise(objective, len(start), steps=_STEPS_PER_ROUND, tolerance=0.03)
        position = current.position + step @ scale
        new, exact = condition(evaluate, position, current.spread, inner)
        if not np.isfinite(new.log_marginal):
            break
        bias = np.where(inner, 0.0, evaluate(position + offsets)[1].mean(axis=0) - exact)
        current, gain = new, new.log_marginal - current.log_marginal
        settled = abs(gain) < _SETTLED and step @ step < 0.1
        if settled:
            break
    return Mode(current, scale, inner, bool(settled))


def _surrogate(
    evaluate: Evaluate,
    origin: np.ndarray,
    offsets: np.ndarray,
    scale: np.ndarray,
    bias: np.ndarray,
    inner: np.ndarray,
) -> Objective:
    """What a round maximises, as a function of the step in whitened coordinates."""

    def objective(step: np.ndarray) -> tuple[float, np.ndarray]:
        move = step @ scale
        values, gradients = evaluate(origin + move + offsets)
        if not (np.isfinite(values).all() and np.isfinite(gradients).all()):
            return -np.inf, np.zeros_like(step)
        # The correction fades with distance, or it could lead away without bound.
        fade = np.exp(-(move[~inner] ** 2) / 2)
        correction, slope = bias[~inner] @ (move[~inner] * fade), np.zeros_like(move)
        slope[~inner] = bias[~inner] * fade * (1 - move[~inner] ** 2)
        return values.mean() - correction, scale @ (gradients.mean(axis=0) - slope)

    return objective


def _outer_scale(
    evaluate: Evaluate, current: Conditional, offsets: np.ndarray, inner: np.ndarray
) -> Float[np.ndarray, "outer n"]:
    """θ's rows in a square root of the inverse curvature of the probes' mean log density."""
    size = len(inner)
    axes = np.eye(size)[~inner]
    points = current.position + np.vstack([np.zeros(size), _DIFFERENCE * axes])[:, None] + offsets
    gradients = evaluate(points.reshape(-1, size))[1].reshape(points.shape).mean(axis=1)
    if not np.isfinite(gradients).all():
        return axes
    rows = (gradients[0] - gradients[1:]) / _DIFFERENCE
    # Let z follow θ along its conditional mean. What curvature then remains is θ's own.
    cross = rows @ current.spread.T
    curvature = rows[:, ~inner] - cross @ cross.T
    return _inverse_root(curvature) @ (axes - cross @ current.spread)


def _inverse_root(curvature: np.ndarray) -> np.ndarray:
    """Away from a mode the curvature may be flat or negative, so take floored magnitudes."""
    values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
    return (vectors / np.sqrt(np.maximum(np.abs(values), _FLATTEST))).T
