"""Compiling the large programs, on which a first run spends much of its time."""

from collections.abc import Callable
from importlib.metadata import entry_points
from typing import TypeVar

import equinox as eqx
import jax

Function = TypeVar("Function", bound=Callable)

# With these, the model compiles in three fifths of the time, and runs as fast. An option that XLA
# does not know is an error, so only tested versions get them.
_QUICKER = {"xla_backend_optimization_level": 1, "xla_cpu_use_fusion_emitters": False}


_ON_CPU_ALONE = not entry_points(group="jax_plugins")
OPTIONS = _QUICKER if _ON_CPU_ALONE and jax.__version_info__ < (0, 11) else None


def compiled(function: Function) -> Function:
    """`equinox.filter_jit`, for a function that no other compiled function calls."""
    return eqx.filter_jit(function, compiler_options=OPTIONS)  # type: ignore[call-overload]
