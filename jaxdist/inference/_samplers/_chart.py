"""Curved coordinates, in which a posterior with scale parameters is nearly Gaussian.

No fixed metric suits a scale that may be close to zero. A model names two kinds in a site's
`infer`:

- `pivot`: one scalar that sets how much the data say of the conditionally Gaussian parameters z.
  The chart follows the ridge of the posterior along it, and scales the rest by their spread there.
- `long_tail`: −1 or 1 for parameters whose density does not fall off towards their lower or upper
  bound. Unconstrained, they have a long tail on that side, which the chart draws in.

A chart changes how fast a chain mixes, and never what it converges to.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxdist._arrays import AnyArray
from jaxdist.inference._search._conditional import Conditional, Evaluate
from jaxdist.inference._search._mode import Mode, climb, moved, outer_scale
from jaxdist.inference._target import Target

_SIDE = 7  # knots on each side of the mode
_SPACING = 1.7  # of the knots, in the pivot's standard deviations at the mode; its tails are heavy
_NEAR = 0.7  # to the ridge, in standard deviations
_NEGLIGIBLE, _HIGHER = 8.0, 5.0  # a fall and a rise in the log density


class Chart(NamedTuple):
    """A position is `origin` + shift(u) + (bend(v) × spread(u)) @ `basis`, with u = v @ `pivot`.

    `ridge` holds the weights of the knots in the shift and in the log spread, side by side. `tails`
    holds the side of each parameter's long tail, or zero. `masses` holds Laplace's estimate of the
    probability that u is nearest to each knot, if these fall and rise again, or else zeros.
    """

    origin: Float[AnyArray, " n"]
    pivot: Float[AnyArray, " n"]
    ridge: Float[AnyArray, "knot 2*n"]
    basis: Float[AnyArray, "n n"]
    tails: Float[AnyArray, " n"]
    masses: Float[AnyArray, " knot"]

    @classmethod
    def flat(cls, origin: np.ndarray) -> "Chart":
        zero, ridge = np.zeros_like(origin), np.zeros((2 * _SIDE + 1, 2 * len(origin)))
        return cls(origin, zero, ridge, np.eye(len(zero)), zero, ridge[:, 0])

    @classmethod
    def of(cls, state: Mapping[str, np.ndarray]) -> "Chart":
        """The chart in a sampler's state. It is flat as far as the state is silent."""
        given = {name: state[name] for name in cls._fields if name in state}
        return cls.flat(state["origin"])._replace(**given)

    def __call__(self, v: Float[AnyArray, "*rows n"]) -> tuple[AnyArray, AnyArray]:
        """The positions, and the log of the Jacobian at each. Works in NumPy and in JAX."""
        xp = v.__array_namespace__()
        shift, log_spread = xp.split(
            _bumps(v @ self.pivot, len(self.ridge)) @ self.ridge, 2, axis=-1
        )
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

    def landing(self, uniform: np.ndarray) -> np.ndarray:
        """The quantiles of u under the `masses`."""
        edges = np.append(0, self.masses.cumsum())
        return np.interp(uniform, edges, _knots(len(edges)))

    def mass_at(self, u: AnyArray) -> AnyArray:
        """The density of u under the `masses`."""
        return (self.masses * (abs(u - _knots(len(self.masses))) <= 0.5)).sum()


def _knots(count: int) -> np.ndarray:
    return np.arange(count) - (count - 1) / 2


def _bumps(u: AnyArray, count: int) -> AnyArray:
    """Gaussian bumps at the knots that add up to one, so that curves level off beyond them.

    A chart from a checkpoint may have another `count` of knots than a new one.
    """
    xp = u.__array_namespace__()
    heights = xp.exp(-((xp.clip(u, -20, 20)[..., None] - _knots(count)) ** 2) / 2)
    return heights / heights.sum(axis=-1, keepdims=True)


class _Knot(NamedTuple):
    """A point of the ridge, and θ's rows in a root of the covariance there."""

    conditional: Conditional
    outer: Float[np.ndarray, "outer n"]

    def split(self, pivot: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A standard deviation's step along the pivot, and the rows that leave it alone."""
        along = self.outer[:, pivot.argmax()] / np.linalg.norm(self.outer[:, pivot])
        return along @ self.outer, self.outer - np.outer(along, along @ self.outer)


def chart_at(target: Target, evaluate: Evaluate, mode: Mode) -> Chart:
    """The chart around a mode. It follows no ridge from a point that is not the top of one."""
    inner, pivot = mode.inner, target.hints("pivot") != 0
    chart = Chart.flat(mode.conditional.position)._replace(tails=target.hints("long_tail"))
    if not (pivot.any() and inner.any() and mode.settled):
        return chart
    top = _Knot(mode.conditional, mode.scale[: (~inner).sum()])
    step = _SPACING * top.split(pivot)[0]
    down, up = (list(_ridge(evaluate, top, side * step, pivot, inner)) for side in (-1, 1))
    # Where the posterior ends, the last knot repeats.
    places = np.arange(-_SIDE, _SIDE + 1)
    reached = np.clip(places, -len(down), len(up))
    knots = [[top, *up, *down[::-1]][place] for place in reached]
    rises = np.array([k.conditional.log_marginal for k in knots]) - top.conditional.log_marginal
    if rises.max() > _HIGHER:
        return chart

    # One basis makes z's covariance diagonal at two knots, and nearly so at the others.
    roots = np.array([knot.conditional.spread[:, inner] for knot in knots])
    low, high = roots[_SIDE - 2], roots[_SIDE + 2]
    basis = np.linalg.svd(high @ np.linalg.inv(low))[2] @ low
    chart.basis[np.ix_(inner, inner)] = basis
    log_spreads = np.zeros((len(knots), len(inner)))
    log_spreads[:, inner] = -np.log(np.linalg.norm(basis @ np.linalg.inv(roots), axis=2))
    stiffness = np.linalg.norm(np.linalg.inv([knot.outer[:, ~inner] for knot in knots]), axis=2)
    log_spreads[:, ~inner] = np.log(stiffness[_SIDE] / stiffness) * ~pivot[~inner]
    shifts = np.array([knot.conditional.position - chart.origin for knot in knots]) * ~pivot
    masses = np.exp(rises + log_spreads[:, ~inner].sum(axis=1)) * (places == reached)
    has_neck = (np.diff(np.sign(np.diff(masses[places == reached]))) > 0).any()
    return chart._replace(
        pivot=pivot / step[pivot],
        ridge=np.linalg.solve(_bumps(places, len(places)), np.hstack([shifts, log_spreads])),
        masses=has_neck * masses / masses.sum(),
    )


def _ridge(
    evaluate: Evaluate, top: _Knot, step: np.ndarray, pivot: np.ndarray, inner: np.ndarray
) -> Iterator[_Knot]:
    """The mode of the rest at each knot on one side, until the posterior ends."""
    knot = top
    for _ in range(_SIDE):
        here = knot.conditional
        if np.isfinite((found := moved(evaluate, here, step, inner)).log_marginal):
            found, _ = climb(evaluate, found, knot.split(pivot)[1], inner, _NEAR)
        if not found.log_marginal > top.conditional.log_marginal - _NEGLIGIBLE:
            return
        step = found.position - here.position
        yield (knot := _Knot(found, outer_scale(evaluate, found, inner)))
