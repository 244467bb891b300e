"""Densities whose logarithm is a cubic spline: p(x) = exp(ζ(x)′α) / ∫ exp(ζ′α) on an interval.

With knots k₁ < … < kₘ and (u)₊ = max(u, 0), the basis ζ is one of

| `linear` | ζ(x) | Size |
|---|---|---|
| right | (kⱼ − x)₊³ for each knot, then upper − x | m + 1 |
| left | x − lower, then (x − kⱼ)₊³ for each knot | m + 1 |
| both | x − lower, then dⱼ − dₘ₋₁ for j < m − 1 | m − 1 |

where dⱼ = ((x − kⱼ)₊³ − (x − kₘ)₊³) / (kₘ − kⱼ). A linear tail is an exponential tail of x, and so
a Pareto tail of the data behind x = asinh z.
"""

from typing import Any

import equinox as eqx
import numpy as np
from jaxtyping import Float, Real

from jaxdist._arrays import AnyArray, namespace, takes_sequences
from jaxdist._errors import InputError

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)


def _floats(values: Any) -> tuple[float, ...]:
    return tuple(float(value) for value in values)


class LogSpline(eqx.Module):
    """A log-spline basis with `knots` inside `support`, and `linear` in one tail or both."""

    knots: tuple[float, ...] = eqx.field(converter=_floats, static=True)
    support: tuple[float, ...] = eqx.field(converter=_floats, static=True)
    linear: str = eqx.field(default="right", static=True)

    def __check_init__(self) -> None:
        if self.linear not in ("right", "left", "both"):
            raise InputError(f"`linear` must be 'right', 'left' or 'both', not {self.linear!r}.")
        fewest = 3 if self.linear == "both" else 1
        if len(self.knots) < fewest or len(self.support) != 2:
            raise InputError(f"This spline needs {fewest} or more knots and a support of two ends.")
        breaks = np.array(self.breaks)
        if not (np.isfinite(breaks).all() and (np.diff(breaks) > 0).all()):
            raise InputError(
                f"The knots {np.round(self.knots, 6).tolist()} must rise strictly and lie inside "
                f"the support {list(self.support)}. Drop those that coincide, or widen the support."
            )

    @property
    def size(self) -> int:
        """The number of basis functions, K."""
        return len(self.knots) + (-1 if self.linear == "both" else 1)

    @property
    def breaks(self) -> tuple[float, ...]:
        """The ends of the intervals on which the spline is one polynomial."""
        return (self.support[0], *self.knots, self.support[1])

    @takes_sequences
    def __call__(self, x: Real[AnyArray, "*batch"]) -> Float[AnyArray, "*batch size"]:
        """ζ(x)."""
        xp = namespace(x)
        # The functions run along the first axis until the end, which keeps inner loops long.
        x, knots = x[None], np.reshape(self.knots, (-1,) + (1,) * x.ndim)
        reach = xp.maximum(knots - x if self.linear == "right" else x - knots, 0.0)
        cubes = reach * reach * reach
        if self.linear == "both":
            quadratic = (cubes[:-1] - cubes[-1]) / (knots[-1] - knots[:-1])
            cubes = quadratic[:-1] - quadratic[-1]
        lower, upper = self.support
        functions = [cubes, upper - x] if self.linear == "right" else [x - lower, cubes]
        return xp.moveaxis(xp.concatenate(functions), 0, -1)

    def quadrature(
        self, below: Float[AnyArray, "*batch"], panels: int = 1
    ) -> tuple[Float[AnyArray, "*batch nodes"], Float[AnyArray, "*batch nodes"]]:
        """Nodes and weights for an integral over the support, up to `below`.

        Each knot interval gets `panels` Gauss-Legendre rules, so that no rule straddles a knot.
        """
        xp = namespace(below)
        breaks = xp.minimum(xp.asarray(self.breaks), below[..., None])
        unit = ((np.arange(panels)[:, None] + (_NODES + 1) / 2) / panels).ravel()
        width = xp.diff(breaks)[..., None]
        nodes = breaks[..., :-1, None] + width * unit
        weights = width * np.tile(_WEIGHTS, panels) / (2 * panels)
        return nodes.reshape(*below.shape, -1), weights.reshape(*below.shape, -1)

    @takes_sequences
    def density(
        self, coefficients: Float[AnyArray, "*batch size"], x: Real[AnyArray, " points"]
    ) -> Float[AnyArray, "*batch points"]:
        """p(x) for each row of coefficients. It is zero outside the support."""
        xp = namespace(coefficients, x)
        lower, upper = self.support
        nodes, weights = self.quadrature(xp.asarray(upper))
        exponent = coefficients @ self(nodes).T
        peak = exponent.max(axis=-1, keepdims=True)
        total = (xp.exp(exponent - peak) @ weights)[..., None]
        height = xp.exp(coefficients @ self(xp.clip(x, lower, upper)).T - peak) / total
        return xp.where((x < lower) | (x > upper), 0.0, height)
