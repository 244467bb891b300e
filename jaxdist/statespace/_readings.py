"""Scalar readings whose means and variances may depend on parameters.

`ReducedData` sums over readings in advance, which it can because one scale multiplies all their
variances. An error that adds to the variance reweights each reading, so they are kept apart here.
"""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxdist._arrays import AnyArray
from jaxdist.statespace._algebra import product
from jaxdist.statespace._model import Blocks, Information

# Higher powers of an explosive transition would lose too many digits.
_LONGEST_STEP = 12


class Readings(eqx.Module):
    """y_i = g′ (the mean of x_t over a window) + v_i, with independent normal errors v_i.

    g is the row of `design` for the reading's channel. For each lag, `ties` lists the pairs of
    periods that a window joins: the reading, and the earlier period's place in (time, channel).
    The `grid` is the sparsest run of evenly spaced periods that holds every reading.
    """

    design: Float[AnyArray, "channel state"]
    lengths: Float[AnyArray, " reading"]
    ties: tuple[Int[AnyArray, "2 _"], ...]
    periods: int = eqx.field(static=True)
    grid: range = eqx.field(static=True)

    @classmethod
    def of(
        cls,
        design: Float[np.ndarray, "channel state"],
        channel: Int[np.ndarray, " reading"],
        windows: Int[np.ndarray, "reading 2"],
        periods: int,
    ) -> "Readings":
        """Readings of these channels, each from the first to the last period of its window."""
        lengths = windows[:, 1] - windows[:, 0] + 1
        ties = []
        for lag in range(lengths.max()):
            reading, offset = np.nonzero(np.arange(lengths.max()) < lengths[:, None] - lag)
            place = (windows[reading, 0] + offset) * len(design) + channel[reading]
            ties.append(np.stack([reading, place]))
        seen = ties[0][1] // len(design)
        step = max(k for k in range(1, _LONGEST_STEP + 1) if not np.ptp(seen % k))
        grid = range(int(seen[0] % step), periods, step)
        return cls(design, lengths.astype(float), tuple(ties), periods, grid)

    def on_grid(self) -> "Readings":
        """The same readings on a timeline of the `grid` alone, to go with `Dynamics.on_grid`."""
        if self.grid.step == 1:
            return self
        (reading, place), channels, count = self.ties[0], len(self.design), len(self.grid)
        place = place // (channels * self.grid.step) * channels + place % channels
        return Readings(
            self.design, self.lengths, (jnp.stack([reading, place]),), count, range(count)
        )

    def padded(self) -> "Readings":
        """With empty readings added up to a round count, so that like data share one program.

        An empty reading has an infinite length. Its value and its variance do not matter.
        """
        count = len(self.lengths)
        lengths = np.pad(self.lengths, (0, _room(count)), constant_values=np.inf)
        ties = (np.hstack([t, np.tile([[count], [0]], _room(t.shape[1]))]) for t in self.ties)
        return Readings(self.design, lengths, tuple(ties), self.periods, self.grid)

    def information(
        self, values: Float[AnyArray, " reading"], variances: Float[AnyArray, " reading"]
    ) -> Information:
        """log p(y | x) as a function of the path x."""
        weights = 1 / jnp.asarray(variances)
        gram = self.design[:, :, None] * self.design[:, None, :]
        terms = weights * values**2 + jnp.log(2 * np.pi * variances)
        pulls = self._summed(weights * values / self.lengths, self.ties[0])
        return Information(
            tuple(Blocks(self._summed(weights / self.lengths**2, tie), gram) for tie in self.ties),
            product(pulls, jnp.asarray(self.design)),
            -0.5 * (terms * jnp.isfinite(self.lengths)).sum(),
        )

    def _summed(self, amounts: Array, tie: AnyArray) -> Array:
        total = jnp.zeros(self.periods * len(self.design)).at[tie[1]].add(amounts[tie[0]])
        return total.reshape(self.periods, -1)


def _room(count: int) -> int:
    """What is missing to the next multiple of 128, or of an eighth of a larger count."""
    step = max(128, 2 ** (count.bit_length() - 3))
    return step - count % step
