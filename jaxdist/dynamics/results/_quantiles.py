"""From coefficients to valid quantile functions, as one compiled program."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from jaxdist.dynamics.measure import RANKS, Layout, Series
from jaxdist.dynamics.results._rows import by_rows, rising, running

_TAIL = int(np.searchsorted(RANKS, 0.95))


def mended_quantiles(one: Series, coefficients: np.ndarray, layout: Layout) -> np.ndarray:
    """Cell means that never fall, average one, and are negative only if the data can be."""
    cell, (start, stop) = np.arange(len(RANKS) - 1), one.zeros
    bounds = np.where(cell >= start, 0, -np.inf), np.where(cell < stop, 0, np.inf)
    shared = (
        layout.quantile_terms.T,
        one.detail if one.detail.size else 0.0 * cell,
        np.array(bounds if stop else np.outer([-np.inf, np.inf], np.ones(len(cell)))),
        np.array(-np.inf if one.signed else 0.0),
    )
    return by_rows(_PROGRAMS[layout.faithful], shared, coefficients)


def _mended(faithful: bool, shared: tuple[jax.Array, ...], coefficients: jax.Array) -> jax.Array:
    terms, detail, (lowest, highest), floor = shared
    raw = terms @ coefficients + detail[:, None]
    if faithful:
        grown = jnp.exp(raw)
        raw = (grown - 1 / grown) / 2  # sinh itself is five times as slow
    raw = jnp.clip(raw, lowest[:, None], highest[:, None])

    # The top cells hold few households, so a fall there must not pull the others down.
    tail = running(jnp.maximum, raw[_TAIL:])
    means = jnp.maximum(rising(raw.at[_TAIL:].set(tail)), floor)
    return means / (np.diff(RANKS) @ means)


_PROGRAMS = {faithful: partial(_mended, faithful) for faithful in (False, True)}
