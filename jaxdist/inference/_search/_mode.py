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
_MOST_HALVINGS = 6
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
    # A prior's centre is often a saddle point, where the gradient is zero.
    start = start + 0.01 * np.random.default_rng(0).standard_normal(len(start))
    current, _ = condition(evaluate, start, np.eye(len(start))[inner], inner)
    if not np.isfinite(current.log_marginal):
        raise InputError(
            "The log density is not finite at the centre of the prior, so the search for the mode "
            "cannot start. Look for missing or infinite values in the data."
        )
    gain, settled = np.inf, False
    for _ in range(_MOST_ROUNDS):
        if gain > _FAR:
            outer = outer_scale(evaluate, current, inner)
        new, length = climb(evaluate, current, outer, inner)
        if new is current:
            break
        current, gain = new, new.log_marginal - current.log_marginal
        if settled := gain < _SETTLED and length**2 < 0.1:
            break
    return Mode(current, np.vstack([outer, current.spread]), inner, bool(settled))


def climb(
    evaluate: Evaluate,
    start: Conditional,
    directions: Float[np.ndarray, "outer n"],
    inner: Bool[np.ndarray, " n"],
) -> tuple[Conditional, float]:
    """One round, in which θ moves along the `directions`, and the length of its step in them.

    So few probes can mislead, so a step that lowers the exact marginal is halved. If that does not
    help, the start comes back.
    """
    offsets, scale = _offsets(start), np.vstack([directions, start.spread])
    exact = condition(evaluate, start.position, start.spread, inner)[1]
    bias = evaluate(start.position + offsets)[1].mean(axis=0) - exact
    objective = _surrogate(evaluate, start.position, offsets, scale, bias, inner)
    step = maximise(objective, len(scale), steps=_STEPS_PER_ROUND, tolerance=0.03)
    for part in 0.5 ** np.arange(_MOST_HALVINGS):
        new, _ = condition(evaluate, start.position + part * step @ scale, start.spread, inner)
        if new.log_marginal > start.log_marginal - _SETTLED:
            return new, float(np.linalg.norm(step))
    return start, 0.0


def _offsets(conditional: Conditional) -> Float[np.ndarray, "probe n"]:
    """The seed is fixed, so that the mode depends on the data alone."""
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (PROBES // 2, len(conditional.spread)))
    return (np.kron(signs, [[1.0], [-1.0]]) if signs.size else signs[:1]) @ conditional.spread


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


def outer_scale(
    evaluate: Evaluate, current: Conditional, inner: Bool[np.ndarray, " n"]
) -> Float[np.ndarray, "outer n"]:
    """θ's rows in a square root of the inverse curvature of the probes' mean log density."""
    size, offsets = len(inner), _offsets(current)[:2]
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
