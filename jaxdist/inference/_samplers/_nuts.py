"""NumPyro's No-U-Turn transition, run in whitened coordinates and in chunks.

A position is `chart(white @ scale)`. The scale starts from the curvature at the mode and is renewed
from the warm-up of all chains together. Tuning happens between compiled chunks or through their
arguments, so the length of a run and its targets never cause a new compilation.

A trajectory seldom crosses a neck in the chart's ridge. Where there is one, each transition follows
two leaps: Metropolis proposals of a new place on the ridge, to which the chart carries the rest.

Compiling the model's gradient is a large part of a first run, so it happens once: the search for
the mode gets its gradients from the same program, as transitions with one step of length zero.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpyro.infer import hmc_util

from jaxdist.inference._devices import bound, gather, mesh_for, own_devices, replicate
from jaxdist.inference._run import CHUNK, Arrays, Length
from jaxdist.inference._samplers._chart import Chart, chart_at
from jaxdist.inference._samplers._metric import rescaling, stretched, windows
from jaxdist.inference._samplers._start import around, from_prior
from jaxdist.inference._search._conditional import Evaluate
from jaxdist.inference._search._mode import Mode
from jaxdist.inference._settings import SamplerSettings
from jaxdist.inference._target import Target

_FIRST_STEP = 0.2
_DEEPEST = 20
_LEAPS = 2
_HOPELESS = -1e300  # from this log density, a transition accepts any point that has one
_, _average = hmc_util.dual_averaging()


class Plan(NamedTuple):
    """What all chains share. A step of `stride` moves the chart's u by one, and nothing else."""

    target: Target
    chart: Chart
    scale: Any
    stride: Any

    @classmethod
    def of(cls, target: Target, chart: Chart, scale: np.ndarray) -> "Plan":
        step = chart.pivot / (chart.pivot @ chart.pivot or 1)
        return cls(target, chart, scale, np.linalg.solve(scale.T, step))


class Chain(NamedTuple):
    """One chain. `tuning` holds the five numbers of dual averaging, the log step size first."""

    white: Any
    lp: Any
    gradient: Any
    tuning: Any


class Orders(NamedTuple):
    """What a chain is to do in a chunk. When `probing`, it evaluates the `noise` as points.

    `leaps` holds each leap's landing and the uniform draw that decides on it.
    """

    noise: Any
    keys: Any
    leaps: Any
    count: Any
    adapt: Any
    probing: Any
    target_accept: Any
    max_tree_depth: Any


def _transition(
    plan: Plan, chain: Chain, orders: Orders, index: Array, leap: Array, leaping: Array
) -> tuple[Chain, Array]:
    """One transition or leap, and its record."""

    def potential(white: Float[Array, " n"]) -> Array:
        position, log_jacobian = plan.chart(white @ plan.scale)
        return -plan.target.log_density(jnp.asarray(position)) - log_jacobian

    landing, uniform = orders.leaps[index, leap]
    here = chain.white @ (plan.scale @ plan.chart.pivot)
    momentum, still = orders.noise[index], orders.probing | leaping
    white = chain.white + leaping * (landing - here) * plan.stride
    white, lp = jnp.where(orders.probing, momentum, white), jnp.where(still, _HOPELESS, chain.lp)
    step_size = jnp.where(still, 0.0, jnp.exp(chain.tuning[0]))
    tree = hmc_util.build_tree(
        hmc_util.velocity_verlet(potential, hmc_util.euclidean_kinetic_energy)[1],
        hmc_util.euclidean_kinetic_energy,
        hmc_util.IntegratorState(white, momentum, -lp, -chain.gradient),
        jnp.ones_like(momentum),
        step_size,
        jax.random.wrap_key_data(orders.keys[index], impl="threefry2x32"),
        max_tree_depth=(jnp.where(still, 1, orders.max_tree_depth), _DEEPEST),
    )
    acceptance = tree.sum_accept_probs / tree.num_proposals
    tuned = jnp.stack(_average(orders.target_accept - acceptance, tuple(chain.tuning)))
    tuning = jnp.where(orders.adapt & ~leaping, tuned, chain.tuning)
    moved = Chain(tree.z_proposal, -tree.z_proposal_pe, -tree.z_proposal_grad, tuning)
    odds = jnp.exp(moved.lp - chain.lp) * plan.chart.mass_at(here) / plan.chart.mass_at(landing)
    chain = jax.tree.map(partial(jnp.where, ~leaping | (uniform < odds)), moved, chain)
    stats = tree.z_proposal_energy, tree.diverging, acceptance, step_size, tree.num_proposals
    return chain, jnp.hstack([chain.white, chain.gradient, chain.lp, *stats, tree.depth])


_STATS = {
    "lp": float,
    "energy": float,
    "diverging": bool,
    "acceptance_rate": float,
    "step_size": float,
    "n_steps": int,
    "tree_depth": int,
}


def _chunk(plan: Plan, given: tuple[Chain, Orders]) -> tuple[Chain, Array]:
    chain, orders = given
    leaps = _LEAPS * (plan.chart.masses.any() & ~orders.probing)

    def body(turn: Array, carry: tuple[Chain, Array]) -> tuple[Chain, Array]:
        index, leap = jax.lax.div(turn, leaps + 1), jax.lax.rem(turn, leaps + 1)
        chain, record = _transition(plan, carry[0], orders, index, leap, leap < leaps)
        return chain, carry[1].at[index].set(record)

    empty = jnp.zeros((CHUNK, 2 * len(chain.white) + len(_STATS)))
    return jax.lax.fori_loop(0, orders.count * (leaps + 1), body, (chain, empty))


def _unpacked(records: np.ndarray) -> tuple[np.ndarray, np.ndarray, Arrays]:
    """The points, their gradients and the statistics."""
    white, gradient = np.split(records[..., : -len(_STATS)], 2, axis=-1)
    columns = np.moveaxis(records[..., -len(_STATS) :], -1, 0)
    stats = {name: x.astype(kind) for (name, kind), x in zip(_STATS.items(), columns, strict=True)}
    return white, gradient, stats


def _tuning(log_step: np.ndarray) -> np.ndarray:
    """Dual averaging, started afresh around each chain's log step size."""
    zero = np.zeros_like(log_step)
    return np.stack([log_step, log_step, zero, zero, log_step], axis=1)


class Nuts:
    """The `Kernel` of NUTS."""

    def __init__(
        self, target: Target, size: int, settings: SamplerSettings, devices: Sequence[Any]
    ) -> None:
        self.length = Length(*settings._length(warmup=500, draws=2000, thin=1))
        self.rows = settings.chains
        self.tuning = settings.model_dump(include={"chains", "target_accept", "max_tree_depth"})
        self._target, self._size, self._devices = target, size, devices
        self._mesh = mesh_for(devices, self.rows)
        self._bound: tuple[np.ndarray, Callable] | None = None
        self.evaluate = self._evaluator(Chart.flat(np.zeros(size)), np.eye(size))
        self.gradients: Evaluate | None = self.evaluate

    def _evaluator(self, chart: Chart, scale: np.ndarray) -> Evaluate:
        """Log densities and gradients in whitened coordinates, on this process's devices."""
        mesh = mesh_for(own_devices(self._devices), self.rows)
        return partial(self._probe, bound(_chunk, Plan.of(self._target, chart, scale), mesh))

    def _probe(self, program: Callable, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        zero, found = np.zeros((self.rows, self._size)), []
        chains = Chain(zero, zero[:, 0], zero, _tuning(zero[:, 0]))
        blank = np.zeros((self.rows, CHUNK, 2), np.uint32), np.zeros((self.rows, CHUNK, _LEAPS, 2))
        for first in range(0, len(points), CHUNK * self.rows):
            own = points[first : first + CHUNK * self.rows]
            count = -(-len(own) // self.rows)
            noise = np.resize(own, (CHUNK, *zero.shape)).swapaxes(0, 1)
            orders = self._orders((noise, *blank), count, False, True, 0.0)
            records = np.asarray(program((chains, orders))[1])
            found.append(records.swapaxes(0, 1).reshape(CHUNK * self.rows, -1)[: len(own)])
        _, gradient, stats = _unpacked(np.concatenate(found))
        usable = stats["lp"] > _HOPELESS
        return np.where(usable, stats["lp"], np.nan), np.where(usable[:, None], gradient, np.nan)

    def _orders(self, random: tuple[np.ndarray, ...], *numbers: float) -> Orders:
        numbers += (self.tuning["max_tree_depth"],)
        return Orders._make([*random, *(np.full(self.rows, number) for number in numbers)])

    def start(self, mode: Mode | None, rng: np.random.Generator) -> Arrays:
        zero, eye = np.zeros(self._size), np.eye(self._size)
        if mode is None:
            chart, scale = Chart.flat(zero), eye
            points = from_prior(self._target, self._devices, self.evaluate, self.rows, rng)
        else:
            chart = chart_at(self._target, self.evaluate, mode)
            scale = chart.from_flat(mode.scale)
            points = around(zero, eye, self._evaluator(chart, scale), self.rows, rng)
        chains = Chain(*points, _tuning(np.full(self.rows, np.log(_FIRST_STEP))))
        window = np.empty((2, self.rows, 0, self._size))
        seed = rng.integers(2**63, size=self.rows)
        return chains._asdict() | chart._asdict() | {"scale": scale, "window": window, "seed": seed}

    def advance(self, state: Arrays, first: int, last: int) -> tuple[Arrays, Arrays, int]:
        spans, chart = windows(self.length.warmup), Chart.of(state)
        last = min([last, *(edge for span in spans for edge in span if edge > first)])
        if self._bound is None or self._bound[0] is not state["scale"]:
            plan = Plan.of(self._target, chart, state["scale"])
            self._bound = state["scale"], bound(_chunk, plan, self._mesh)
        numbers = last - first, first < self.length.warmup, False, self.tuning["target_accept"]
        orders = self._orders(self._noise(state, chart, first), *numbers)
        given = Chain._make(state[name] for name in Chain._fields), orders
        alone = jax.process_count() == 1
        chains, records = gather(self._bound[1](given if alone else replicate(given, self._mesh)))
        white, gradient, record = _unpacked(records[:, : last - first])
        record["position"], log_jacobian = map(np.asarray, chart(white @ state["scale"]))
        record["lp"] -= log_jacobian

        state = state | chains._asdict()
        if any(begin < last <= end for begin, end in spans):
            state["window"] = np.concatenate([state["window"], [white, gradient]], axis=2)
        if any(last == end for _, end in spans):
            state = _renew_metric(state)
        if last == self.length.warmup:
            state["tuning"] = _tuning(np.full(self.rows, np.median(state["tuning"][:, 1])))
        return state, record, last

    def _noise(self, state: Arrays, chart: Chart, first: int) -> tuple[np.ndarray, ...]:
        """A chunk's momenta, keys and leaps. An iteration's do not depend on where chunks end."""
        rngs = [np.random.default_rng([state["seed"][0], first + k]) for k in range(CHUNK)]
        keys = [rng.integers(2**32, size=(self.rows, 2), dtype=np.uint32) for rng in rngs]
        momenta = [rng.standard_normal((self.rows, self._size)) for rng in rngs]
        leaps = np.stack([rng.random((self.rows, _LEAPS, 2)) for rng in rngs], axis=1)
        leaps[..., 0] = chart.landing(leaps[..., 0])
        return np.stack(momenta, axis=1), np.stack(keys, axis=1), leaps


def _renew_metric(state: Arrays) -> Arrays:
    draws, gradients = state["window"].reshape(2, -1, len(state["origin"]))
    chart, root = Chart.of(state), rescaling(draws, gradients)
    # Trajectories that moved the pivot fast would diverge in a neck, and leaps move it there.
    limits = (0.5, 0.5) if chart.masses.any() else (1.0, 2.0)
    root = stretched(root, draws, state["scale"] @ chart.pivot, limits)
    return state | {
        "scale": root @ state["scale"],
        "white": np.linalg.solve(root.T, state["white"].T).T,
        "gradient": state["gradient"] @ root.T,
        "tuning": _tuning(state["tuning"][:, 1]),
        "window": state["window"][:, :, :0],
    }
