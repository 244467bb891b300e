"""DIME on a NumPyro model, in chunks, with the walkers' evaluations shared among devices."""

from collections.abc import Sequence
from typing import Any

import equinox as eqx
import jax
import numpy as np
from jax.sharding import Mesh
from jaxtyping import Array

from jaxdist.inference._devices import gather, map_rows, mesh_for, on_every_device, replicate
from jaxdist.inference._dime import DimeState, check_ensemble, dime_init, dime_step
from jaxdist.inference._run import Arrays, Length
from jaxdist.inference._settings import SamplerSettings
from jaxdist.inference._target import Target

_WALKERS_PER_PARAMETER = 5
_FEWEST_WALKERS = 64


@eqx.filter_jit
def _iterate(
    target: Target, state: DimeState, numbers: Sequence[Array], mesh: Mesh
) -> tuple[DimeState, Array]:
    seed, first, last, independence, adapt = numbers

    def log_densities(positions: Array) -> Array:
        return on_every_device(map_rows(Target.log_density, target, positions, mesh), mesh)

    def step(iteration: Array, carry: tuple[DimeState, Array]) -> tuple[DimeState, Array]:
        key = jax.random.fold_in(jax.random.key(seed), iteration)
        return dime_step(key, carry[0], log_densities, independence=independence, adapt=adapt)

    none_yet = np.zeros(len(state.position), bool)
    return on_every_device(jax.lax.fori_loop(first, last, step, (state, none_yet)), mesh)


@jax.jit
def _init(position: Array, known: Array) -> DimeState:
    return dime_init(position, lambda _: known)


class Dime:
    """The `Kernel` of DIME."""

    needs = staticmethod(Target.value_alone)

    def __init__(
        self, target: Target, size: int, settings: SamplerSettings, devices: Sequence[Any]
    ) -> None:
        self.length = Length(*settings._length(warmup=1000, draws=100, thin=20))
        usual = max(_WALKERS_PER_PARAMETER * size, _FEWEST_WALKERS)
        self.rows = settings.walkers or usual + usual % 2
        check_ensemble(self.rows, size)
        self.tuning = {"walkers": self.rows, "independence": settings.independence}
        self._mesh = mesh_for(devices, self.rows // 2)
        self._target = replicate(target, self._mesh)

    def start(self, points: Arrays, scale: np.ndarray, rng: np.random.Generator) -> Arrays:
        state = gather(_init(points["position"], points["lp"]))
        return state._asdict() | {"seed": np.asarray(rng.integers(2**63))}

    def advance(self, state: Arrays, first: int, last: int) -> tuple[Arrays, Arrays, int]:
        """Only the last iteration is recorded, so a chunk ends where a draw is to be kept."""
        warming = first < self.length.warmup
        since = first if warming else first - self.length.warmup
        last = min(last, first + self.length.thin - since % self.length.thin)
        numbers = (state["seed"], first, last, self.tuning["independence"], warming)
        walkers = DimeState._make(replicate([state[k] for k in DimeState._fields], self._mesh))
        placed = replicate([np.asarray(x) for x in numbers], self._mesh)
        walkers, accepted = gather(_iterate(self._target, walkers, placed, self._mesh))
        record = {"position": walkers.position, "lp": walkers.log_density, "accepted": accepted}
        return state | walkers._asdict(), {k: x[:, None] for k, x in record.items()}, last
