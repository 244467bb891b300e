"""One implementation for NumPy and JAX arrays.

Every survey wave has its own length, and JAX would compile once for each. Functions written
against `namespace(...)` run eagerly on NumPy arrays and under `jit`, `vmap` and `grad` on JAX's.
"""

from typing import TYPE_CHECKING, Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

if TYPE_CHECKING:
    # A result is of the same kind as the arguments, which a union cannot say.
    AnyArray: TypeAlias = Any
else:
    AnyArray = jax.Array | np.ndarray


def namespace(*arrays: object) -> Any:
    """`jax.numpy` if any argument is a JAX array or tracer, otherwise `numpy`."""
    return jnp if any(isinstance(array, jax.Array) for array in arrays) else np
