"""One implementation for NumPy and JAX arrays.

Every survey wave has its own length, and JAX would compile once for each. Functions written
against `namespace(...)` run eagerly on NumPy arrays and under `jit`, `vmap` and `grad` on JAX's.
"""

from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

AnyArray: TypeAlias = jax.Array | np.ndarray


def namespace(*arrays: object) -> Any:
    """`jax.numpy` if any argument is a JAX array or tracer, otherwise `numpy`."""
    return jnp if any(isinstance(array, jax.Array) for array in arrays) else np
