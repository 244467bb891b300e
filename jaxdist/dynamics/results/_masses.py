"""A copula's cell masses: repairing them, and finding what the households in each cell hold."""

from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import compress
from operator import mul
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import logit

from jaxdist.bases import overlap
from jaxdist.dynamics.measure import RANKS
from jaxdist.dynamics.results._rows import by_rows, rising

_SWEEPS = 4
_LEAST_MASS = 1e-4  # of a cell's mass under independence


def independent(edges: Mapping[str, np.ndarray]) -> np.ndarray:
    """Each cell's mass if the variables were independent."""
    return reduce(np.multiply.outer, (np.diff(own) for own in edges.values()), np.ones(()))


def summed(parts: Sequence[Any], widths: Sequence[Any]) -> Any:
    """The masses under independence, plus each part spread evenly along its axes of length one.

    `widths` has the cells' widths along each of the last axes, as an open mesh.
    """
    total = reduce(mul, widths, 1.0)
    for part in parts:
        lengths = part.shape[part.ndim - len(widths) :]
        total = total + part * reduce(mul, compress(widths, np.equal(lengths, 1)), 1.0)
    return total


def positive(masses: np.ndarray, edges: Mapping[str, np.ndarray]) -> np.ndarray:
    """Masses raised to a small floor, so that every group has members and margins can be fitted."""
    return np.maximum(masses, _LEAST_MASS * independent(edges))


def held(
    parts: Sequence[np.ndarray],
    quantiles: np.ndarray,
    edges: Mapping[str, np.ndarray],
    merge: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The mended masses, and each cell's part of the first variable's total.

    The `parts` are those of `summed`. Both results are summed into that variable's coarser cells by
    `merge`. Within a cell, the richer households lean towards the groups that grow commoner from
    the cell below to the cell above. Giving them all the cell's mean would understate the
    dependence.
    """
    within = overlap(RANKS, next(iter(edges.values()))) * np.diff(RANKS)[:, None]
    within /= within.sum(axis=0)
    scores = logit((RANKS[1:] + RANKS[:-1]) / 2)
    places = np.pad(scores @ within, 1, mode="edge")
    spans = places[2:] - places[:-2]
    leaning = within * (scores[:, None] - places[1:-1]) / np.where(spans > 0, spans, 1)
    shared = [np.diff(own) for own in edges.values()], merge.T
    parts = [np.broadcast_to(part, quantiles.shape[:2] + part.shape[2:]) for part in parts]
    return by_rows(_held, shared, quantiles @ within, quantiles @ leaning, *parts, lead=2)


def _held(
    shared: tuple[list[jax.Array], jax.Array],
    means: jax.Array,
    leaning: jax.Array,
    *parts: jax.Array,
) -> tuple[jax.Array, jax.Array]:
    margins, merge = shared
    masses = jax.lax.optimization_barrier(summed(parts, jnp.ix_(*margins, jnp.ones(1))))
    shape = masses.shape
    masses = _mended(margins, masses).reshape(shape[0], -1, shape[-1])
    chances = masses / margins[0][:, None, None]
    padded = jnp.concatenate([chances[:1], chances, chances[-1:]])
    below, above = padded[:-2], padded[2:]
    growth = 4 * (above - below) / (below + 2 * chances + above)
    growth -= _sum(chances * growth, 1)
    totals = masses * (means[:, None] + leaning[:, None] * growth)
    return jnp.tensordot(merge, masses.reshape(shape), 1), jnp.tensordot(
        merge, totals.reshape(shape), 1
    )


def _mended(margins: list[jax.Array], masses: jax.Array) -> jax.Array:
    """Negative masses are set against their neighbours, and the margins are fitted again.

    Where the copula is nearly empty, its estimate is noise around zero. A floor alone would keep
    the positive half of that noise, and so weaken the dependence.
    """
    below = jnp.tensordot(np.tri(len(masses)), masses, 1)
    total = jnp.maximum(below[-1:], 0)
    below = jnp.clip(rising(below[:-1]), 0, total) if len(masses) > 1 else below[:0]
    widths = jnp.ix_(*margins, jnp.ones(1))
    floor = _LEAST_MASS * reduce(jnp.multiply, widths)
    masses = jnp.maximum(jnp.diff(below, axis=0, prepend=0 * total, append=total), floor)

    def sweep(_: int, cells: jax.Array) -> jax.Array:
        for axis in reversed(range(len(margins))):
            others = (other for other in range(len(margins)) if other != axis)
            cells = cells * jax.lax.optimization_barrier(widths[axis] / reduce(_sum, others, cells))
        return cells

    return jax.lax.fori_loop(0, _SWEEPS, sweep, masses)


def _sum(cells: jax.Array, axis: int) -> jax.Array:
    """Adding slices keeps the rows vectorised, which XLA's own sum does not."""
    return reduce(jnp.add, jnp.split(cells, cells.shape[axis], axis))
