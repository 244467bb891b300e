"""The mode of θ, with the conditionally Gaussian parameters z integrated out.

A joint mode would overfit z. The exact marginal density of θ and its gradient cost two gradients
for each entry of z, so L-BFGS climbs it only near the top. Rough rounds get there: each takes the
exact Gaussian of z given θ, then maximises over θ and the centre of z the mean log density at a
few antithetic probes of that Gaussian.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from jaxdist._errors import InputError
from jaxdist.inference._search._conditional import Conditional, Evaluate, condition
from jaxdist.inference._search._lbfgs import maximise

PROBES = 4
_MOST_ROUNDS = 20
_STEPS_PER_ROUND = 50
_SETTLED = 0.05  # a distance from the top, in standard deviations
_FAR = 10.0  # after a rough round that gains more log density than this, another follows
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
    outer = outer_scale(evaluate, current, inner)
    for _ in range(_MOST_ROUNDS):
        new = _rough_round(evaluate, current, outer, inner)
        if (gain := new.log_marginal - current.log_marginal) > 0:
            current, outer = new, outer_scale(evaluate, new, inner)
        if not gain > _FAR:
            break
    current, settled = climb(evaluate, current, outer, inner, _SETTLED)
    if not settled:
        outer = outer_scale(evaluate, current, inner)
        current, settled = climb(evaluate, current, outer, inner, _SETTLED)
    return Mode(current, np.vstack([outer, current.spread]), inner, settled)


def climb(
    evaluate: Evaluate,
    start: Conditional,
    directions: Float[np.ndarray, "outer n"],
    inner: Bool[np.ndarray, " n"],
    tolerance: float,
) -> tuple[Conditional, bool]:
    """The top of the exact marginal along the `directions`, and whether it was reached."""
    seen: dict[bytes, tuple[Conditional, np.ndarray]] = {}

    def objective(step: np.ndarray) -> tuple[float, np.ndarray]:
        found = moved(evaluate, start, step @ directions, inner) if step.any() else start
        if not np.isfinite(found.log_marginal):
            return -np.inf, np.zeros_like(step)
        try:
            slope = directions @ condition(evaluate, found.position, found.spread, inner)[1]
        except InputError:  # as in `moved`
            return -np.inf, np.zeros_like(step)
        seen[step.tobytes()] = found, slope
        return found.log_marginal, slope

    step = maximise(objective, len(directions), steps=_STEPS_PER_ROUND, tolerance=tolerance)
    found, slope = seen.get(step.tobytes(), (start, np.inf))
    return found, bool(np.linalg.norm(slope) < tolerance)


def _rough_round(
    evaluate: Evaluate, start: Conditional, outer: np.ndarray, inner: np.ndarray
) -> Conditional:
    """So few probes can mislead, and the exact marginal may then fall."""
    offsets, scale = _offsets(start), np.vstack([outer, start.spread])

    def objective(step: np.ndarray) -> tuple[float, np.ndarray]:
        values, gradients = evaluate(start.position + step @ scale + offsets)
        if not (np.isfinite(values).all() and np.isfinite(gradients).all()):
            return -np.inf, np.zeros_like(step)
        return values.mean(), scale @ gradients.mean(axis=0)

    step = maximise(objective, len(scale), steps=_STEPS_PER_ROUND, tolerance=_SETTLED)
    return moved(evaluate, start, step @ scale, inner)


def moved(
    evaluate: Evaluate, start: Conditional, move: np.ndarray, inner: np.ndarray
) -> Conditional:
    """The Gaussian of z after a move. Where it cannot be found, the marginal density is zero."""
    try:
        return condition(evaluate, start.position + move, start.spread, inner)[0]
    except InputError:  # far out, rounding can hide that z is Gaussian
        return start._replace(log_marginal=-np.inf)


def _offsets(conditional: Conditional) -> Float[np.ndarray, "probe n"]:
    """The seed is fixed, so that the mode depends on the data alone."""
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (PROBES // 2, len(conditional.spread)))
    return (np.kron(signs, [[1.0], [-1.0]]) if signs.size else signs[:1]) @ conditional.spread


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
