"""DIME on a NumPyro model, in chunks, with the walkers' evaluations shared among devices.

With many parameters, one ensemble cannot estimate their covariance, and a fresh draw from the t is
never accepted. A large model that starts at its mode is therefore anchored: the t starts as the
Gaussian at the mode and averages in the warm-up, and its draws reach only part of the way.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import equinox as eqx
import jax
import numpy as np
from jax.sharding import Mesh
from jaxtyping import Array

from jaxdist.inference._devices import (
    RowMap,
    gather,
    map_rows,
    mesh_for,
    on_every_device,
    replicate,
)
from jaxdist.inference._run import Arrays, Length
from jaxdist.inference._samplers._dime import DimeState, check_ensemble, dime_init, dime_step
from jaxdist.inference._samplers._start import around, from_prior
from jaxdist.inference._search._conditional import Evaluate
from jaxdist.inference._search._mode import PROBES, Mode
from jaxdist.inference._settings import SamplerSettings
from jaxdist.inference._target import Target

_WALKERS_PER_PARAMETER = 5
_FEWEST_WALKERS = 64
_ANCHORED_FROM = 50  # parameters
_ANCHORED_INDEPENDENCE, _ACCEPTANCE, _MODE_WEIGHT = 0.9, 0.25, 5


@eqx.filter_jit
def _iterate(
    target: Target, state: DimeState, numbers: Sequence[Array], mesh: Mesh
) -> tuple[DimeState, Array]:
    seed, first, last, independence, adapt, reach = numbers

    def log_densities(positions: Array) -> Array:
        return on_every_device(map_rows(Target.log_density, target, positions, mesh), mesh)

    def step(iteration: Array, carry: tuple[DimeState, Array]) -> tuple[DimeState, Array]:
        key = jax.random.fold_in(jax.random.key(seed), iteration)
        return dime_step(
            key, carry[0], log_densities, independence=independence, adapt=adapt, reach=reach
        )

    none_yet = np.zeros(len(state.position), bool)
    return on_every_device(jax.lax.fori_loop(first, last, step, (state, none_yet)), mesh)


@jax.jit
def _init(position: Array, known: Array) -> DimeState:
    return dime_init(position, lambda _: known)


class Dime:
    """The `Kernel` of DIME."""

    def __init__(
        self, target: Target, size: int, settings: SamplerSettings, devices: Sequence[Any]
    ) -> None:
        self.length = Length(*settings._length(warmup=1000, draws=100, thin=20))
        self._anchored = settings.start == "mode" and size >= _ANCHORED_FROM
        usual = max(
            2 * size + 2 if self._anchored else _WALKERS_PER_PARAMETER * size, _FEWEST_WALKERS
        )
        self.rows = settings.walkers or usual + usual % 2
        check_ensemble(self.rows, size)
        self.tuning = {"walkers": self.rows, "independence": settings.independence}
        if self._anchored and "independence" not in settings.model_fields_set:
            self.tuning["independence"] = _ANCHORED_INDEPENDENCE
        self._mesh = mesh_for(devices, self.rows // 2)
        self._target = replicate(target, self._mesh)
        self.evaluate: Evaluate = RowMap(Target.value_alone, target, devices, PROBES)
        self.gradients: Evaluate | None = None
        self._from_prior = partial(from_prior, target, devices)

    def start(self, mode: Mode | None, rng: np.random.Generator) -> Arrays:
        if mode is None:
            points = self._from_prior(self.evaluate, self.rows, rng)
        else:
            points = around(mode.conditional.position, mode.scale, self.evaluate, self.rows, rng)
        state = gather(_init(points.position, points.lp))
        if mode is not None and self._anchored:
            state = state._replace(covariance=mode.scale.T @ mode.scale)
        reach = np.asarray(0.3 if self._anchored else 1.0)
        return state._asdict() | {"reach": reach, "seed": np.asarray(rng.integers(2**63))}

    def advance(self, state: Arrays, first: int, last: int) -> tuple[Arrays, Arrays, int]:
        """Only the last iteration is recorded, so a chunk ends where a draw is to be kept."""
        warming = first < self.length.warmup
        since = first if warming else first - self.length.warmup
        last = min(last, first + self.length.thin - since % self.length.thin)
        # A checkpoint without a reach is from a run that is not anchored.
        adapt, reach = warming and not self._anchored, state.get("reach", 1.0)
        numbers = (state["seed"], first, last, self.tuning["independence"], adapt, reach)
        walkers = DimeState._make(replicate([state[k] for k in DimeState._fields], self._mesh))
        placed = replicate([np.asarray(x) for x in numbers], self._mesh)
        walkers, accepted = gather(_iterate(self._target, walkers, placed, self._mesh))
        record = {"position": walkers.position, "lp": walkers.log_density, "accepted": accepted}
        state = state | walkers._asdict()
        if warming and self._anchored and last % self.length.thin == 0:
            state |= _tuned(state, accepted.mean(), last // self.length.thin)
        return state, {k: x[:, None] for k, x in record.items()}, last


def _tuned(state: Arrays, acceptance: float, count: int) -> Arrays:
    """The t and the reach after the `count`-th look at the ensemble. Later looks weigh more."""
    share, centred = 2 / (count + 2 * _MODE_WEIGHT), state["position"] - state["position"].mean(0)
    spread = centred.T @ centred / (len(centred) - 1)
    return {
        "mean": state["mean"] + 3 / (count + 2) * (state["position"].mean(axis=0) - state["mean"]),
        "covariance": state["covariance"] + share * (spread - state["covariance"]),
        "reach": np.minimum(state["reach"] * np.exp(acceptance - _ACCEPTANCE), 0.99),
    }
