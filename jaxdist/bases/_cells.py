"""Functions held as means or masses on cells of ranks, and repairs that make them distributions."""

from collections.abc import Sequence

import jax
import numpy as np
from jaxtyping import Float

from jaxdist._arrays import AnyArray, namespace


def overlap(
    edges: Float[AnyArray, " n"], other: Float[AnyArray, " m"]
) -> Float[AnyArray, "n-1 m-1"]:
    """The fraction of each cell of `edges` that lies in each cell of `other`."""
    xp = namespace(edges, other)
    widths = xp.diff(edges)[:, None]
    below = xp.clip(other - edges[:-1, None], 0, widths)
    return xp.diff(below) / xp.where(widths > 0, widths, 1.0)


def never_falling(values: Float[AnyArray, "*batch n"]) -> Float[AnyArray, "*batch n"]:
    """The rising sequence nearest in the largest difference; a rising one is left as it is.

    It lies midway between the running maximum from the left and the running minimum from the
    right. Unlike sorting, this needs no cells of equal width.
    """
    if isinstance(values, np.ndarray):
        from_right = np.minimum.accumulate(values[..., ::-1], axis=-1)[..., ::-1]
        return (np.maximum.accumulate(values, axis=-1) + from_right) / 2
    last = values.ndim - 1
    return (jax.lax.cummax(values, last) + jax.lax.cummin(values, last, reverse=True)) / 2


def proportional_sweep(masses: AnyArray, margins: Sequence[Float[AnyArray, " _"]]) -> AnyArray:
    """One round of iterative proportional fitting of the last axes, ending with the first."""
    axes = range(masses.ndim - len(margins), masses.ndim)
    for axis, margin in reversed(list(zip(axes, margins, strict=True))):
        others = tuple(other for other in axes if other != axis)
        shaped = margin.reshape(-1, *[1] * (masses.ndim - 1 - axis))
        masses = masses * (shaped / masses.sum(axis=others, keepdims=True))
    return masses
