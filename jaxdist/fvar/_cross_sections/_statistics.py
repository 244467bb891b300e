"""Statistics of a distribution that mixes a log-spline density with point masses.

The support is cut into cells, within which the density is taken as flat. A point mass is a cell of
no width, so one cumulative distribution over the cells' edges serves every statistic.
"""

from collections.abc import Sequence

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float
from scipy.special import softmax

from jaxdist._arrays import AnyArray
from jaxdist.bases import Asinh, LogSpline
from jaxdist.inequality import gini_of_steps

MEASURES = ("mean", "sd", "gini", "mass_below")
_CELLS = 384  # of equal width, and as many again of equal probability
_CASES_AT_ONCE = 128


def quantiles(basis: LogSpline, coefficients: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """Rough quantiles of x, for placing grids."""
    fine = np.linspace(basis.support[0], basis.support[1], 20_001)
    cdf = np.cumsum(basis.density(coefficients, fine))
    return np.interp(ranks, cdf / cdf[-1], fine)


class Cells(eqx.Module):
    """Cells fitted to a steady state, with `edges` in the data's own units.

    The `threshold` is by default the mean of the steady state's continuous part.
    """

    steady: Float[AnyArray, " size"]
    edges: Float[AnyArray, " cells+1"]
    design: Float[AnyArray, "cells size"]
    log_width: Float[AnyArray, " cells"]
    beyond: Bool[AnyArray, "masses cells+1"]  # whether an edge lies past each point mass
    threshold: Float[AnyArray, ""]
    below: Float[AnyArray, " cells"]  # the part of each cell that is under the threshold

    def __init__(
        self,
        basis: LogSpline,
        transform: Asinh,
        steady: np.ndarray,
        masses: Sequence[float],
        threshold: float | None,
    ) -> None:
        lower, upper = basis.support
        even = np.linspace(lower, upper, _CELLS + 1)
        x = np.r_[even, quantiles(basis, steady, np.arange(1, _CELLS) / _CELLS)]
        at = np.array(masses, dtype=float)
        self.steady, self.edges = steady, np.sort(np.r_[transform.inverse(x), at, at])
        self.beyond = np.arange(len(self.edges)) > np.searchsorted(self.edges, at)[:, None]
        x = np.clip(transform(self.edges), lower, upper)
        self.design = basis((x[1:] + x[:-1]) / 2)
        self.log_width = np.log(np.diff(x), where=np.diff(x) > 0, out=np.full(len(x) - 1, -np.inf))
        left, width = self.edges[:-1], np.diff(self.edges)
        mean = softmax(self.design @ steady + self.log_width) @ (left + width / 2)
        self.threshold = np.asarray(mean if threshold is None else threshold)
        room = np.clip(self.threshold - left, 0, width)
        self.below = np.divide(room, width, where=width > 0, out=1.0 * (left < self.threshold))

    def cdf(self, coefficients: Float[AnyArray, " size"]) -> Float[Array, " cells+1"]:
        """The continuous part's cumulative distribution at the edges."""
        exponent = self.design @ coefficients + self.log_width
        running = jnp.cumsum(jnp.exp(exponent - exponent.max()))
        return jnp.pad(running / running[-1], (1, 0))

    def measure(self, cdf: Float[Array, " cells+1"], ranks: Float[AnyArray, " ranks"]) -> Array:
        """The `MEASURES`, then the percentiles at the `ranks`."""
        middle, mass = (self.edges[1:] + self.edges[:-1]) / 2, cdf[1:] - cdf[:-1]
        mean = mass @ middle
        sd = jnp.sqrt(mass @ (middle - mean) ** 2)
        cell = jnp.searchsorted(cdf, ranks) - 1
        part = (ranks - cdf[cell]) / (cdf[cell + 1] - cdf[cell])
        percentiles = self.edges[cell] + part * (self.edges[cell + 1] - self.edges[cell])
        measures = jnp.stack([mean, sd, gini_of_steps(middle, cdf), mass @ self.below])
        return jnp.concatenate([measures, percentiles])


@jax.jit
def _describe(cells: Cells, coefficients: Array, shares: Array, ranks: Array) -> Array:
    def one(own: Array, share: Array) -> Array:
        parts = [moving := cells.cdf(own)]
        if len(share):
            steps, rest = (share[:, None] * cells.beyond).sum(axis=0), 1 - share.sum()
            parts = [steps + rest * moving, moving, steps + rest * cells.cdf(cells.steady)]
        return jax.vmap(cells.measure, (0, None))(jnp.stack(parts), ranks)

    return jax.vmap(one)(coefficients, shares)


def describe(
    cells: Cells,
    coefficients: Float[np.ndarray, "cases size"],
    shares: Float[np.ndarray, "cases masses"],
    ranks: Float[np.ndarray, " ranks"],
) -> Float[np.ndarray, "cases parts statistics"]:
    """Statistics of the whole distribution.

    Where there are point masses, two more parts follow: the continuous part alone, and the whole
    with the continuous part's shape held at the steady state.
    """
    cases, cells = len(shares), jax.device_put(cells)
    batches = np.resize(np.arange(cases), (-(-cases // _CASES_AT_ONCE), _CASES_AT_ONCE))
    found = [np.asarray(_describe(cells, coefficients[b], shares[b], ranks)) for b in batches]
    return np.concatenate(found)[:cases]
