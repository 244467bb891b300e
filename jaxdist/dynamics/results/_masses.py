"""A copula's cell masses: repairing them, and finding what the households in each cell hold."""

from collections.abc import Mapping
from functools import reduce

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import logit

from jaxdist.bases import never_falling, overlap, proportional_sweep
from jaxdist.dynamics.measure import RANKS

_SWEEPS = 4
_LEAST_MASS = 1e-4  # of a cell's mass under independence


def independent(edges: Mapping[str, np.ndarray]) -> np.ndarray:
    """Each cell's mass if the variables were independent."""
    return reduce(np.multiply.outer, (np.diff(own) for own in edges.values()), np.ones(()))


def positive(masses: np.ndarray, edges: Mapping[str, np.ndarray]) -> np.ndarray:
    """Masses raised to a small floor, so that every group has members and margins can be fitted."""
    return np.maximum(masses, _LEAST_MASS * independent(edges))


def offset(masses: np.ndarray, axis: int) -> np.ndarray:
    """Negative masses set against their neighbours along an axis.

    Where the copula is nearly empty, its estimate is noise around zero. A floor alone would keep
    the positive half of that noise, and so weaken the dependence.
    """
    below = np.cumsum(np.moveaxis(masses, axis, -1), axis=-1)
    total = np.maximum(below[..., -1:], 0)
    below = np.clip(never_falling(below[..., :-1]), 0, total)
    return np.moveaxis(np.diff(below, prepend=0, append=total), -1, axis)


def mended(masses: np.ndarray, edges: Mapping[str, np.ndarray]) -> np.ndarray:
    """Repair masses with axes (draw, period, *variables). The first variable's margin is exact."""
    margins = [np.diff(own) for own in edges.values()]
    return np.asarray(_fitted(positive(offset(masses, axis=2), edges), margins))


def held(masses: np.ndarray, quantiles: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Each cell's part of the total of the first variable, whose cells have these `edges`.

    Within a cell, the richer households lean towards the groups that grow commoner from the cell
    below to the cell above. Giving them all the cell's mean would understate the dependence.
    """
    within = overlap(RANKS, edges) * np.diff(RANKS)[:, None]
    within /= within.sum(axis=0)
    scores = logit((RANKS[1:] + RANKS[:-1]) / 2)
    places = np.pad(scores @ within, 1, mode="edge")
    spans = places[2:] - places[:-2]
    leaning = within * (scores[:, None] - places[1:-1]) / np.where(spans > 0, spans, 1)
    flat = masses.reshape(*masses.shape[:3], -1)
    totals = np.asarray(_held(flat, quantiles @ within, quantiles @ leaning))
    return totals.reshape(*totals.shape[:3], *masses.shape[3:])


@jax.jit
def _held(masses: jax.Array, means: jax.Array, leaning: jax.Array) -> jax.Array:
    chances = masses / masses.sum(axis=3, keepdims=True)
    padded = jnp.pad(chances, ((0, 0), (0, 0), (1, 1), (0, 0)), mode="edge")
    below, above = padded[:, :, :-2], padded[:, :, 2:]
    growth = 4 * (above - below) / (below + 2 * chances + above)
    growth -= (chances * growth).sum(axis=3, keepdims=True)
    return masses * (means[..., None] + leaning[..., None] * growth)


@jax.jit
def _fitted(masses: jax.Array, margins: list[jax.Array]) -> jax.Array:
    """Proportional fitting, a draw at a time. Periods go last, where the CPU can vectorise."""

    def one(draw: jax.Array) -> jax.Array:
        sweep = jax.vmap(lambda cells: proportional_sweep(cells, margins), -1, -1)
        fitted = jax.lax.fori_loop(0, _SWEEPS, lambda _, m: sweep(m), jnp.moveaxis(draw, 0, -1))
        return jnp.moveaxis(fitted, -1, 0)

    return jax.lax.map(one, masses)
