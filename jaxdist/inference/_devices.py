"""Choosing devices, and spreading the rows of an array over them."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental import multihost_utils
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jaxtyping import PyTree

from jaxdist._compiling import OPTIONS
from jaxdist._errors import InputError

_ROWS = "rows"


def select_devices(device: str | None = None) -> list[Any]:
    """Every device of one kind, "cpu" or "gpu", in all connected processes.

    With no kind given, the GPUs if JAX finds any, otherwise the CPU's cores.
    """
    if device not in (None, "cpu", "gpu"):
        raise InputError(f"The device must be 'cpu' or 'gpu', not {device!r}.")
    try:
        return jax.devices(device)
    except RuntimeError as error:
        if device != "gpu":
            raise
        raise InputError(
            "A GPU was asked for, but JAX finds none. On a Linux machine with an NVIDIA card and "
            "its driver, install the CUDA build with: pip install 'jax[cuda12]', as in the extra "
            "jaxdist[cuda]. "
            "Otherwise choose the device 'cpu'."
        ) from error


def mesh_for(devices: Sequence[Any], rows: int) -> Mesh:
    """A line of devices to share `rows` rows. Every connected process must hold a part of it."""
    alone = len({device.process_index for device in devices}) == 1
    return Mesh(np.array(devices[:rows] if alone else devices), (_ROWS,))


def replicate(tree: PyTree, mesh: Mesh) -> PyTree:
    """Put a copy of each array on every device."""
    everywhere = NamedSharding(mesh, PartitionSpec())

    def place(leaf: Any) -> Any:
        if not eqx.is_array(leaf):
            return leaf
        host = np.asarray(leaf)
        return jax.make_array_from_callback(host.shape, everywhere, lambda index: host[index])

    return jax.tree.map(place, tree)


def on_every_device(tree: PyTree, mesh: Mesh) -> PyTree:
    """Within compiled code, give every device the whole of each array."""
    return jax.lax.with_sharding_constraint(tree, NamedSharding(mesh, PartitionSpec()))


def gather(tree: PyTree) -> PyTree:
    """Whole NumPy arrays in every process, from arrays whose parts may be on other machines."""

    def fetch(leaf: jax.Array) -> np.ndarray:
        if leaf.is_fully_addressable or leaf.is_fully_replicated:
            return np.asarray(leaf)
        return multihost_utils.process_allgather(leaf.block_until_ready(), tiled=True)

    return jax.tree.map(fetch, tree)


def map_rows(function: Callable[..., PyTree], shared: PyTree, rows: PyTree, mesh: Mesh) -> PyTree:
    """`function(shared, row)` for each row, with the rows divided among the devices.

    A core takes its rows in turn, since batching slows small matrix recursions there. A GPU takes
    all of its rows at once.
    """
    arrays, static = eqx.partition(shared, eqx.is_array)
    on_cpu = mesh.devices.flat[0].platform == "cpu"

    def on_device(arrays: PyTree, rows: PyTree) -> PyTree:
        def one(row: PyTree) -> PyTree:
            return function(eqx.combine(arrays, static), row)

        return jax.lax.map(one, rows) if on_cpu else jax.vmap(one)(rows)

    count = len(jax.tree.leaves(rows)[0])
    spare = -count % mesh.size
    if spare:
        rows = jax.tree.map(lambda x: jnp.concatenate([x, jnp.repeat(x[-1:], spare, 0)]), rows)
    split = PartitionSpec(_ROWS)
    result = jax.shard_map(
        on_device, mesh=mesh, in_specs=(PartitionSpec(), split), out_specs=split, check_vma=False
    )(arrays, rows)
    return jax.tree.map(lambda x: x[:count], result) if spare else result


@lru_cache(maxsize=256)
def _program(function: Callable, tree: Any, others: tuple, layout: Any, mesh: Mesh) -> Callable:
    def mapped(arrays: list[jax.Array], rows: PyTree) -> PyTree:
        shared = eqx.combine(tree.unflatten(arrays), layout.unflatten(others))
        return map_rows(function, shared, rows, mesh)

    everywhere = NamedSharding(mesh, PartitionSpec())
    return jax.jit(mapped, in_shardings=everywhere, compiler_options=OPTIONS)


def bound(function: Callable[..., PyTree], shared: PyTree, mesh: Mesh) -> partial:
    """`map_rows`, compiled, as a function of the rows alone.

    Taking the shared tree apart on every call would cost more than a small model does.
    """
    arrays, static = eqx.partition(replicate(shared, mesh), eqx.is_array)
    leaves, tree = jax.tree.flatten(arrays)
    others, layout = jax.tree.flatten(static)
    return partial(_program(function, tree, tuple(others), layout, mesh), leaves)


def own_devices(devices: Sequence[Any]) -> list[Any]:
    """Those of this process."""
    return [device for device in devices if device.process_index == jax.process_index()]


class RowMap:
    """`function(shared, row)` for any number of rows, on this process's devices.

    Rows go through in blocks of one size, so that a single compiled program serves every call.
    """

    def __init__(
        self, function: Callable[..., PyTree], shared: PyTree, devices: Sequence[Any], block: int
    ) -> None:
        local = own_devices(devices)
        block = block if local[0].platform == "cpu" else max(block, 256)
        self._block = block + -block % len(local)
        self._program = bound(function, shared, mesh_for(local, len(local)))

    def __call__(self, rows: PyTree) -> PyTree:
        count = len(jax.tree.leaves(rows)[0])
        parts = []
        for first in range(0, count, self._block):
            index = np.minimum(np.arange(first, first + self._block), count - 1)
            block = jax.tree.map(lambda x, index=index: x[index], rows)
            parts.append(self._program(block))
        return jax.tree.map(lambda *blocks: np.concatenate(blocks)[:count], *gather(parts))
