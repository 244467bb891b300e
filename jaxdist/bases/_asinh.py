"""The inverse hyperbolic sine, x = asinh(θκz) / θ: linear near zero, logarithmic in both tails."""

import math

import equinox as eqx
from jaxtyping import Float, Real

from jaxdist._arrays import AnyArray, namespace, takes_sequences
from jaxdist._errors import InputError


class Asinh(eqx.Module):
    """The map from data z, which may be zero or negative, to x = asinh(θκz) / θ.

    `curvature` is θ, and zero leaves the data linear. `stretch` is κ, which spreads out a peak
    at zero.
    """

    curvature: float = eqx.field(default=1.0, static=True, converter=float)
    stretch: float = eqx.field(default=1.0, static=True, converter=float)

    def __check_init__(self) -> None:
        if not (0 <= self.curvature < math.inf and 0 < self.stretch < math.inf):
            raise InputError(
                "asinh needs a curvature of zero or more and a positive stretch, "
                f"but got {self.curvature} and {self.stretch}."
            )

    @takes_sequences
    def __call__(self, z: Real[AnyArray, "*batch"]) -> Float[AnyArray, "*batch"]:
        """x at z."""
        if self.curvature == 0:
            return self.stretch * z
        return namespace(z).arcsinh(self.curvature * self.stretch * z) / self.curvature

    @takes_sequences
    def inverse(self, x: Real[AnyArray, "*batch"]) -> Float[AnyArray, "*batch"]:
        """z at x."""
        if self.curvature == 0:
            return x / self.stretch
        return namespace(x).sinh(self.curvature * x) / (self.curvature * self.stretch)

    @takes_sequences
    def slope(self, z: Real[AnyArray, "*batch"]) -> Float[AnyArray, "*batch"]:
        """dx/dz at z: the factor that turns a density of x into one of z."""
        return self.stretch / namespace(z).hypot(1.0, self.curvature * self.stretch * z)
