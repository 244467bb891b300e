"""Chan's asymmetric conjugate prior for the triangular system

    Wᵢₜ = βᵢ′xₜ + ηᵢₜ,    ηᵢₜ ~ N(0, Dᵢ),    xₜ = (Wₜ, Wₜ₋₁, …, Wₜ₋ₚ, 1),

with βᵢ | Dᵢ ~ N(meanᵢ, Dᵢ diag varianceᵢ) and Dᵢ ~ IG(shapeᵢ, sᵢ² / 2). All equations share xₜ. A
variance of zero excludes a regressor: Wⱼₜ for j ≥ i, and an instrument's lags and intercept.
"""

import equinox as eqx
import numpy as np
from jaxtyping import Bool, Float, Int

from jaxdist._arrays import AnyArray, namespace


def regressors(data: Float[AnyArray, "time n"], lags: int) -> Float[AnyArray, "time-lags k"]:
    """xₜ for every period that has all its lags."""
    xp, periods = namespace(data), len(data)
    lagged = [data[lags - lag : periods - lag] for lag in range(lags + 1)]
    return xp.hstack([*lagged, xp.ones((periods - lags, 1))])


class Prior(eqx.Module):
    """The prior, up to its precisions: the overall λ₁, and a relative one between any two blocks.

    Block 0 holds the aggregates, instruments first, and each density has a block of its own.
    """

    scale: Float[AnyArray, " n"]
    block: Int[AnyArray, " n"]
    random_walk: Bool[AnyArray, " n"]
    instruments: int = eqx.field(static=True)
    lags: int = eqx.field(static=True)
    direct: bool = eqx.field(static=True, default=False)  # the block prior, stated for β itself
    by_equation: bool = eqx.field(static=True, default=False)  # divide by sᵢ², not sⱼ²
    lag_decay: float = eqx.field(static=True, default=2.0)
    intercept_precision: float = eqx.field(static=True, default=0.001)

    @property
    def shape(self) -> Float[np.ndarray, " n"]:
        """The shape of Dᵢ, from an inverse Wishart with 2n degrees of freedom."""
        n = len(self.scale)
        return (n + 1 + np.arange(n)) / 2

    @property
    def mean(self) -> Float[AnyArray, "n k"]:
        """One on a random walk's own first lag, and zero elsewhere."""
        n = len(self.scale)
        return self.random_walk[:, None] * np.eye(n, n * (self.lags + 1) + 1, k=n)

    def lag_variance(
        self, relative: Float[AnyArray, "*batch blocks blocks"]
    ) -> Float[AnyArray, "*batch n n"]:
        """The part of the first lags' variance that is divided by λ₁, at λ₁ = 1."""
        scale = self.scale[:, None] if self.by_equation else self.scale
        own = 1 / (relative[..., self.block[:, None], self.block] * scale**2)
        return own if self.direct else own.cumsum(axis=-2)

    def variance(
        self, tightness: Float[AnyArray, "*batch"], relative: Float[AnyArray, "*batch b b"]
    ) -> Float[AnyArray, "*batch n k"]:
        """The variance of βᵢ over Dᵢ.

        Equation i is the reduced form's plus multiples of those before it, so under Chan's prior
        it inherits their variances, and that of the multiple of each random walk.
        """
        xp, n = namespace(self.scale, tightness, relative), len(self.scale)
        first = self.lag_variance(relative) / tightness[..., None, None]
        earlier = np.tri(n, k=-1) / self.scale**2
        lags = [first / lag**self.lag_decay for lag in range(1, self.lags + 1)]
        if lags and not self.direct:
            lags[0] = lags[0] + earlier * self.random_walk
        count = np.ones(n) if self.direct else np.arange(1.0, n + 1)
        intercept = xp.ones_like(first[..., :1]) * count[:, None] / self.intercept_precision
        dynamics = xp.concatenate([*lags, intercept], axis=-1)
        modelled = np.arange(n)[:, None] >= self.instruments
        return xp.concatenate([xp.broadcast_to(earlier, first.shape), dynamics * modelled], axis=-1)


class Grid(eqx.Module):
    """The precisions to choose from. Each slot is a set of block pairs that share one λ₂."""

    tightness: Float[AnyArray, " tight"]
    spillover: Float[AnyArray, " spill"]
    slots: Bool[AnyArray, "slots blocks blocks"]
    fixed: Float[AnyArray, "blocks blocks"]

    def relative(
        self, choice: Int[AnyArray, "*batch slots"]
    ) -> Float[AnyArray, "*batch blocks blocks"]:
        """The relative precision of each block's lags (column) in each block's equations (row)."""
        xp = namespace(self.spillover, choice)
        chosen = xp.where(self.slots, self.spillover[choice][..., None, None], 1.0)
        return self.fixed * chosen.prod(axis=-3)


def block_slots(blocks: int, direct: bool, feedback: float) -> tuple[np.ndarray, np.ndarray]:
    """A grid's slots and fixed precisions.

    The block prior has a slot for each ordered pair. Chan's has one, for all densities in the
    aggregates' equations, and fixes the opposite direction at λ₃.
    """
    fixed = np.ones((blocks, blocks))
    pairs = np.eye(blocks**2, dtype=bool).reshape(-1, blocks, blocks)
    slots = pairs[~np.eye(blocks, dtype=bool).ravel()]
    if direct or blocks == 1:
        return slots, fixed
    fixed[1:, 0] = feedback
    return slots[: blocks - 1].sum(axis=0, keepdims=True) > 0, fixed
