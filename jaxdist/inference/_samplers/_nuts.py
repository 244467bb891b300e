"""NumPyro's No-U-Turn transition, run in whitened coordinates and in chunks.

A position is `origin + white @ scale`. The scale starts from the curvature at the mode and is
renewed from the warm-up of all chains together. Tuning happens between compiled chunks or through
their arguments, so the length of a run and its targets never cause a new compilation.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpyro.infer import hmc_util

from jaxdist.inference._devices import compiled_map_rows, gather, mesh_for, replicate
from jaxdist.inference._run import CHUNK, Arrays, Length
from jaxdist.inference._samplers._metric import rescaling, windows
from jaxdist.inference._settings import SamplerSettings
from jaxdist.inference._target import Target

_FIRST_STEP = 0.2
_DEEPEST = 20
_, _average = hmc_util.dual_averaging()


class Chain(NamedTuple):
    """One chain. `tuning` holds the five numbers of dual averaging, the log step size first."""

    white: Any
    lp: Any
    gradient: Any
    tuning: Any
    seed: Any


class Plan(NamedTuple):
    """What all chains share during a chunk."""

    target: Target
    origin: Any
    scale: Any
    first: Any
    count: Any
    adapt: Any
    target_accept: Any
    max_tree_depth: Any


def nuts_step(plan: Plan, chain: Chain, iteration: Array) -> tuple[Chain, dict[str, Array]]:
    """One transition, and its record."""

    def with_slope(white: Float[Array, " n"]) -> tuple[Array, Array]:
        value, gradient = plan.target.value_and_gradient(plan.origin + white @ plan.scale)
        return -value, -plan.scale @ gradient

    # The gradient that the search for the mode has traced serves here too.
    potential = jax.custom_vjp(lambda white: with_slope(white)[0])
    potential.defvjp(with_slope, lambda slope, weight: (weight * slope,))

    key, momentum_key = jax.random.split(jax.random.fold_in(jax.random.key(chain.seed), iteration))
    momentum = jax.random.normal(momentum_key, chain.white.shape)
    step_size = jnp.exp(chain.tuning[0])
    tree = hmc_util.build_tree(
        hmc_util.velocity_verlet(potential, hmc_util.euclidean_kinetic_energy)[1],
        hmc_util.euclidean_kinetic_energy,
        hmc_util.IntegratorState(chain.white, momentum, -chain.lp, -chain.gradient),
        jnp.ones_like(momentum),
        step_size,
        key,
        max_tree_depth=(plan.max_tree_depth, _DEEPEST),
    )
    acceptance = tree.sum_accept_probs / tree.num_proposals
    tuned = jnp.stack(_average(plan.target_accept - acceptance, tuple(chain.tuning)))
    tuning = jnp.where(plan.adapt, tuned, chain.tuning)
    chain = Chain(tree.z_proposal, -tree.z_proposal_pe, -tree.z_proposal_grad, tuning, chain.seed)
    return chain, {
        "white": chain.white,
        "gradient": chain.gradient,
        "lp": chain.lp,
        "energy": tree.z_proposal_energy,
        "diverging": tree.diverging,
        "acceptance_rate": acceptance,
        "step_size": step_size,
        "n_steps": tree.num_proposals,
        "tree_depth": tree.depth,
    }


def _chunk(plan: Plan, chain: Chain) -> tuple[Chain, dict[str, Array]]:
    step = jax.jit(lambda chain, iteration: nuts_step(plan, chain, iteration))

    def body(index: Array, carry: tuple[Chain, Any]) -> tuple[Chain, Any]:
        chain, record = step(carry[0], plan.first + index)
        return chain, jax.tree.map(lambda all_, one: all_.at[index].set(one), carry[1], record)

    shapes = step.eval_shape(chain, plan.first)[1]
    empty = jax.tree.map(lambda x: jnp.zeros((CHUNK, *x.shape), x.dtype), shapes)
    return jax.lax.fori_loop(0, plan.count, body, (chain, empty))


def _tuning(log_step: np.ndarray) -> np.ndarray:
    """Dual averaging, started afresh around each chain's log step size."""
    zero = np.zeros_like(log_step)
    return np.stack([log_step, log_step, zero, zero, log_step], axis=1)


class Nuts:
    """The `Kernel` of NUTS."""

    needs = staticmethod(Target.value_and_gradient)

    def __init__(
        self, target: Target, size: int, settings: SamplerSettings, devices: Sequence[Any]
    ) -> None:
        self.length = Length(*settings._length(warmup=500, draws=2000, thin=1))
        self.rows = settings.chains
        self.tuning = settings.model_dump(include={"chains", "target_accept", "max_tree_depth"})
        self._mesh = mesh_for(devices, self.rows)
        self._target, self._size = replicate(target, self._mesh), size

    def lowered(self) -> Any:
        zero = np.zeros((self.rows, self._size))
        points = {"position": zero, "lp": zero[:, 0], "gradient": zero}
        state = self.start(points, np.eye(self._size), np.random.default_rng(0))
        return compiled_map_rows.lower(*self._arguments(state, 0, 0))  # type: ignore[attr-defined]

    def _arguments(self, state: Arrays, first: int, last: int) -> tuple:
        numbers = (
            *(state["origin"], state["scale"], first, last - first, first < self.length.warmup),
            *(self.tuning["target_accept"], self.tuning["max_tree_depth"]),
        )
        plan = Plan(self._target, *replicate([np.asarray(x) for x in numbers], self._mesh))
        chains = replicate(Chain(*(state[name] for name in Chain._fields)), self._mesh)
        return _chunk, plan, chains, self._mesh

    def start(self, points: Arrays, scale: np.ndarray, rng: np.random.Generator) -> Arrays:
        origin = points["position"].mean(axis=0)
        chains = Chain(
            white=np.linalg.solve(scale.T, (points["position"] - origin).T).T,
            lp=points["lp"],
            gradient=points["gradient"] @ scale.T,
            tuning=_tuning(np.full(self.rows, np.log(_FIRST_STEP))),
            seed=rng.integers(2**63, size=self.rows),
        )
        window = np.empty((2, self.rows, 0, len(origin)))
        return chains._asdict() | {"origin": origin, "scale": scale, "window": window}

    def advance(self, state: Arrays, first: int, last: int) -> tuple[Arrays, Arrays, int]:
        spans = windows(self.length.warmup)
        last = min([last, *(edge for span in spans for edge in span if edge > first)])
        chains, record = gather(compiled_map_rows(*self._arguments(state, first, last)))
        record = {name: values[:, : last - first] for name, values in record.items()}
        white, gradient = record.pop("white"), record.pop("gradient")
        record["position"] = state["origin"] + white @ state["scale"]

        state = state | chains._asdict()
        if any(begin < last <= end for begin, end in spans):
            state["window"] = np.concatenate([state["window"], [white, gradient]], axis=2)
        if any(last == end for _, end in spans):
            state = _renew_metric(state)
        if last == self.length.warmup:
            state["tuning"] = _tuning(np.full(self.rows, np.median(state["tuning"][:, 1])))
        return state, record, last


def _renew_metric(state: Arrays) -> Arrays:
    root = rescaling(*state["window"].reshape(2, -1, len(state["origin"])))
    return state | {
        "scale": root @ state["scale"],
        "white": np.linalg.solve(root, state["white"].T).T,
        "gradient": state["gradient"] @ root,
        "tuning": _tuning(state["tuning"][:, 1]),
        "window": state["window"][:, :, :0],
    }
