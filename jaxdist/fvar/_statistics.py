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
from jaxdist.bases._asinh import Asinh
from jaxdist.bases._logspline import LogSpline
from jaxdist.inequality import gini_of_steps

MEASURES = ("mean", "sd", "gini", "ratio_90_10", "symmetric_90_10", "mass_below")
_CELLS = 300  # of equal width, and as many again of equal probability


class Cells(eqx.Module):
    """Cells fitted to a steady state, with `edges` in the data's own units."""

    edges: Float[AnyArray, " cells+1"]
    design: Float[AnyArray, "cells size"]
    log_width: Float[AnyArray, " cells"]
    beyond: Bool[AnyArray, "masses cells+1"]  # whether an edge lies past each point mass

    def __init__(
        self, basis: LogSpline, transform: Asinh, steady: np.ndarray, masses: Sequence[float]
    ) -> None:
        fine = np.linspace(basis.support[0], basis.support[1], 50 * _CELLS + 1)
        cdf = np.cumsum(basis.density(steady, fine))
        quantiles = np.interp(np.arange(1, _CELLS) / _CELLS, cdf / cdf[-1], fine)
        at = np.array(masses, dtype=float)
        z = np.unique(np.r_[transform.inverse(np.r_[fine[::50], quantiles]), at])
        self.edges = np.sort(np.r_[z, at])
        self.beyond = np.arange(len(self.edges)) > np.searchsorted(self.edges, at)[:, None]
        x = np.clip(transform(self.edges), basis.support[0], basis.support[1])
        self.design = basis((x[1:] + x[:-1]) / 2)
        self.log_width = np.log(np.diff(x), where=np.diff(x) > 0, out=np.full(len(x) - 1, -np.inf))

    def mean(self, coefficients: np.ndarray) -> float:
        """The continuous part's mean."""
        mass = softmax(self.design @ coefficients + self.log_width)
        return float(mass @ (self.edges[1:] + self.edges[:-1]) / 2)

    def cdf(self, coefficients: Float[Array, " size"]) -> Float[Array, " cells+1"]:
        """The continuous part's cumulative distribution at the edges."""
        exponent = self.design @ coefficients + self.log_width
        running = jnp.cumsum(jnp.exp(exponent - exponent.max()))
        return jnp.pad(running / running[-1], (1, 0))

    def measure(self, cdf: Float[Array, " cells+1"], ranks: AnyArray, threshold: AnyArray) -> Array:
        """The `MEASURES`, then the percentiles at the `ranks`."""
        middle, mass = (self.edges[1:] + self.edges[:-1]) / 2, jnp.diff(cdf)
        mean = mass @ middle
        wanted = jnp.concatenate([jnp.array([0.1, 0.5, 0.9]), ranks])
        percentiles = jnp.interp(wanted, cdf, self.edges)
        low, median, high = percentiles[:3]
        right = jnp.clip(jnp.searchsorted(self.edges, threshold), 1, len(cdf) - 1)
        cell = jnp.array([right - 1, right])
        measures = [
            mean,
            jnp.sqrt(mass @ (middle - mean) ** 2),
            gini_of_steps(middle, cdf),
            high / low,
            (high - low) / median,
            jnp.interp(threshold, self.edges[cell], cdf[cell], left=0.0),
        ]
        return jnp.concatenate([jnp.stack(measures), percentiles[3:]])


@eqx.filter_jit
def describe(
    cells: Cells,
    steady: Float[AnyArray, " size"],
    coefficients: Float[AnyArray, "cases size"],
    shares: Float[AnyArray, "cases masses"],
    ranks: Float[AnyArray, " ranks"],
    threshold: Float[AnyArray, ""],
) -> Float[Array, "cases parts statistics"]:
    """Statistics of the whole distribution.

    Where there are point masses, two more parts follow: the continuous part alone, and the whole
    with the continuous part's shape held at the steady state.
    """
    fixed = cells.cdf(jnp.asarray(steady))

    def one(case: tuple[Array, Array]) -> Array:
        moving, share = cells.cdf(case[0]), case[1]
        parts = [moving]
        if len(share):
            steps, rest = (share[:, None] * cells.beyond).sum(axis=0), 1 - share.sum()
            parts = [steps + rest * moving, moving, steps + rest * fixed]
        return jax.vmap(cells.measure, (0, None, None))(jnp.stack(parts), ranks, threshold)

    return jax.lax.map(one, (coefficients, shares), batch_size=64)
