"""Curved coordinates, in which a posterior with scale parameters is nearly Gaussian.

No fixed metric suits a scale that may be close to zero. A model names two kinds in a site's
`infer`:

- `pivot`: one scalar that sets how much the data say of the conditionally Gaussian parameters z.
  The chart follows the ridge of the posterior along it, and scales z by its spread there.
- `long_tail`: −1 or 1 for parameters whose density does not fall off towards their lower or upper
  bound. Unconstrained, they have a long tail on that side, which the chart draws in.

A chart changes how fast a chain mixes, and never what it converges to.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxdist._arrays import AnyArray
from jaxdist._errors import InputError
from jaxdist.inference._search._conditional import Conditional, Evaluate, condition
from jaxdist.inference._search._mode import Mode
from jaxdist.inference._target import Target

_KNOTS = np.arange(-3.0, 4.0)
_SPACING = 1.7  # of the knots, in the pivot's standard deviations at the mode; its tails are heavy
_LONGEST_STEP = 3.0
_NEGLIGIBLE, _HIGHER = 15.0, 5.0  # a fall and a rise in the log density


class Chart(NamedTuple):
    """A position is `origin` + shift(u) + (bend(v) × spread(u)) @ `basis`, with u = v @ `pivot`.

    `ridge` holds the weights of the knots in the shift and in the log spread, side by side. `tails`
    holds the side of each parameter's long tail, or zero.
    """

    origin: Float[AnyArray, " n"]
    pivot: Float[AnyArray, " n"]
    ridge: Float[AnyArray, "knot 2*n"]
    basis: Float[AnyArray, "n n"]
    tails: Float[AnyArray, " n"]

    @classmethod
    def flat(cls, origin: np.ndarray) -> "Chart":
        zero = np.zeros_like(origin)
        return cls(origin, zero, np.zeros((len(_KNOTS), 2 * len(zero))), np.eye(len(zero)), zero)

    @classmethod
    def of(cls, state: Mapping[str, np.ndarray]) -> "Chart":
        """The chart in a sampler's state. It is flat as far as the state is silent."""
        if "basis" not in state:
            return cls.flat(state["origin"])
        return cls._make(state[name] for name in cls._fields)

    def __call__(self, v: Float[AnyArray, "*rows n"]) -> tuple[AnyArray, AnyArray]:
        """The positions, and the log of the Jacobian at each. Works in NumPy and in JAX."""
        xp = v.__array_namespace__()
        shift, log_spread = xp.split(_bumps(v @ self.pivot) @ self.ridge, 2, axis=-1)
        # A half-normal's logarithm is about this function of its normal score.
        out, bent = xp.logaddexp(0.0, self.tails * v - 0.5), self.tails**2
        bend = v - 0.65 * bent * v + self.tails * (out**2 - np.logaddexp(0, -0.5) ** 2) / 2
        slope = 1 - bent * (0.65 + out * xp.expm1(-out))
        position = self.origin + shift + (bend * xp.exp(log_spread)) @ self.basis
        return position, (log_spread + xp.log(slope)).sum(axis=-1)

    def from_flat(self, scale: Float[np.ndarray, "n n"]) -> Float[np.ndarray, "n n"]:
        """Small moves from the origin, one to a row, in the chart's coordinates."""
        moves = 1e-5 * np.eye(len(scale))
        return scale @ np.linalg.inv((self(moves)[0] - self(-moves)[0]) / 2e-5)


def _bumps(u: AnyArray) -> AnyArray:
    """Gaussian bumps at the knots that add up to one, so that curves level off beyond them."""
    xp = u.__array_namespace__()
    heights = xp.exp(-((xp.clip(u, -20, 20)[..., None] - _KNOTS) ** 2) / 2)
    return heights / heights.sum(axis=-1, keepdims=True)


def chart_at(target: Target, evaluate: Evaluate, mode: Mode) -> Chart:
    """The chart around a mode. It follows no ridge from a point that is not the top of one."""
    inner, pivot = mode.inner, target.hints("pivot") != 0
    chart = Chart.flat(mode.conditional.position)._replace(tails=target.hints("long_tail"))
    if not (pivot.any() and inner.any() and mode.settled):
        return chart
    outer = mode.scale[: (~inner).sum()]
    along = outer[:, pivot.argmax()]
    step = along @ outer / np.linalg.norm(along)
    across = outer - np.outer(along, step) / np.linalg.norm(along)
    down, up = (
        list(_ridge(evaluate, mode.conditional, s * step, across, inner))
        for s in (-_SPACING, _SPACING)
    )
    knots = [*down[::-1], mode.conditional, *up]
    if max(knot.log_marginal for knot in knots) > mode.conditional.log_marginal + _HIGHER:
        return chart

    # One basis makes z's covariance diagonal at two knots, and nearly so at the others.
    roots = np.array([knot.spread[:, inner] for knot in knots])
    basis = np.linalg.svd(roots[-2] @ np.linalg.inv(roots[1]))[2] @ roots[1]
    log_spreads = np.zeros((len(knots), len(inner)))
    log_spreads[:, inner] = -np.log(np.linalg.norm(basis @ np.linalg.inv(roots), axis=2))
    shifts = np.array([knot.position - chart.origin for knot in knots]) * ~pivot
    chart.basis[np.ix_(inner, inner)] = basis
    ridge = np.linalg.solve(_bumps(_KNOTS), np.hstack([shifts, log_spreads]))
    return chart._replace(pivot=pivot / (_SPACING * np.linalg.norm(along)), ridge=ridge)


def _ridge(
    evaluate: Evaluate, start: Conditional, step: np.ndarray, across: np.ndarray, inner: np.ndarray
) -> Iterator[Conditional]:
    """The mode of the rest at each knot on one side. Where the posterior ends, the last repeats."""
    here, ended = start, False
    for _ in range(len(_KNOTS) // 2):
        try:
            if not ended:
                found, _ = condition(evaluate, here.position + step, here.spread, inner)
                found, slope = condition(evaluate, found.position, found.spread, inner)
                ended = not found.log_marginal > start.log_marginal - _NEGLIGIBLE
        except InputError:  # this far out, rounding can hide that z is Gaussian
            ended = True
        if not ended:
            move = across @ np.where(inner, 0.0, slope)
            moved = found.position + move @ across / max(np.linalg.norm(move) / _LONGEST_STEP, 1)
            here, step = found._replace(position=moved), moved - here.position
        yield here
