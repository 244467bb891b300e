"""Whitened measurements, reduced once to statistics whose size is that of the state."""

from collections.abc import Sequence

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from jaxdist._arrays import AnyArray
from jaxdist.statespace._model import Blocks, Information


class Measurements(eqx.Module):
    """Repeated readings y_i = G Σ_t w_{it} x_t + v_i, with v_i ~ N(0, s / ω_i · I).

    G is `design`, y `values`, ω `precision`, and w `timing`: a row with a single one for a reading
    of one period, or with several weights for an average. Periods without a reading have no row.
    """

    design: Float[np.ndarray, "size state"]
    values: Float[np.ndarray, "reading size"]
    timing: Float[np.ndarray, "reading time"]
    precision: Float[np.ndarray, " reading"]

    def band(self) -> int:
        """The longest run of periods that one reading spans."""
        return max((int(np.ptp(np.flatnonzero(row))) + 1 for row in self.timing), default=1)


class ReducedData(eqx.Module):
    """All that the likelihood needs from each set of `Measurements`, up to its scale s."""

    gram: Float[AnyArray, "set state state"]
    exposure: Float[AnyArray, "band time set"]
    score: Float[AnyArray, "set time state"]
    square: Float[AnyArray, " set"]
    count: Float[AnyArray, " set"]
    constant: Float[AnyArray, ""]

    def information(self, scales: Float[AnyArray, " set"]) -> Information:
        """log p(y | x) as a function of the path x, given each set's variance scale."""
        weights = 1 / jnp.asarray(scales)
        gram = self.gram * weights[:, None, None]
        return Information(
            tuple(Blocks(band, gram) for band in self.exposure),
            jnp.tensordot(weights, self.score, axes=1),
            self.constant - 0.5 * (self.square * weights + self.count * jnp.log(scales)).sum(),
        )


def reduce_measurements(sets: Sequence[Measurements]) -> ReducedData:
    """Keep G′G, Σ ω w w′, Σ ω w G′y, Σ ω y′y and a count for each set. Nothing is lost."""
    band = max(one.band() for one in sets)
    return ReducedData(
        gram=np.stack([one.design.T @ one.design for one in sets]),
        exposure=np.stack([_exposure(one, band) for one in sets], axis=-1),
        score=np.stack([one.timing.T * one.precision @ (one.values @ one.design) for one in sets]),
        square=np.array([one.precision @ (one.values**2).sum(axis=1) for one in sets]),
        count=np.array([one.values.size for one in sets], dtype=float),
        constant=np.array(
            sum(0.5 * len(one.design) * np.log(one.precision / (2 * np.pi)).sum() for one in sets)
        ),
    )


def _exposure(one: Measurements, band: int) -> np.ndarray:
    periods = one.timing.shape[1]
    padded = np.pad(one.timing, ((0, 0), (0, band)))
    lagged = [one.precision @ (one.timing * padded[:, lag : lag + periods]) for lag in range(band)]
    return np.stack(lagged)
