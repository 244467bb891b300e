"""Running a JAX function over every draw and period, in blocks of one size.

One program then serves every study, and its memory is bounded. Within a block the rows go last,
where a CPU can vectorise and a GPU can spread them.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdist._compiling import OPTIONS
from jaxdist._runtime import worker_number

_BLOCK = {"cpu": 512}
_DEVICE_BLOCK = 4096
_TILE = 64  # rows whose work a core's cache can hold


def by_rows(function: Callable[..., Any], shared: Any, *arrays: np.ndarray, lead: int = 0) -> Any:
    """`function(shared, *arrays)`, whose arrays have their `lead` axes merged and moved to the end.

    By default all axes but the last one lead.
    """
    shape = arrays[0].shape[: lead or -1]
    flat = [array.reshape(-1, *array.shape[len(shape) :]) for array in arrays]
    size, count, parts = _BLOCK.get(jax.default_backend(), _DEVICE_BLOCK), len(flat[0]), []
    shared = jax.device_put(shared, _own_device())
    for first in range(0, count, size):
        index = np.minimum(np.arange(first, first + size), count - 1)
        rows = slice(first, first + size) if first + size <= count else index
        parts.append(block_program(function, shared, *(array[rows] for array in flat)))
    return jax.tree.map(
        lambda *own: np.concatenate(own)[:count].reshape(*shape, *own[0].shape[1:]), *parts
    )


def _own_device() -> Any:
    """Threads that shared one CPU device would wait for one another."""
    devices = jax.local_devices()
    return devices[worker_number() % len(devices)]


@partial(jax.jit, static_argnums=0, compiler_options=OPTIONS)
def block_program(function: Callable[..., Any], shared: Any, *blocks: jax.Array) -> Any:
    def of_tile(tile: list[jax.Array]) -> Any:
        turned = jax.lax.optimization_barrier([jnp.moveaxis(rows, 0, -1) for rows in tile])
        return jax.tree.map(lambda found: jnp.moveaxis(found, -1, 0), function(shared, *turned))

    count = len(blocks[0])
    size = _TILE if count == _BLOCK["cpu"] else count
    found = jax.lax.map(of_tile, [block.reshape(-1, size, *block.shape[1:]) for block in blocks])
    return jax.tree.map(lambda own: own.reshape(count, *own.shape[2:]), found)


def rising(values: jax.Array) -> jax.Array:
    """`never_falling` along the first axis."""
    upwards = running(jnp.maximum, values)
    return (upwards + running(jnp.minimum, values, reverse=True)) / 2


def running(combine: Callable, values: jax.Array, reverse: bool = False) -> jax.Array:
    """A cumulative maximum or minimum. XLA's own are slow on a CPU."""

    def step(last: jax.Array, row: jax.Array) -> tuple[jax.Array, jax.Array]:
        return (combine(last, row),) * 2

    return jax.lax.scan(step, values[-reverse], values, reverse=reverse)[1]
