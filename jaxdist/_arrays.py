"""One implementation for NumPy and JAX arrays.

Every survey wave has its own length, and JAX would compile once for each. Functions written
against `namespace(...)` run eagerly on NumPy arrays and under `jit`, `vmap` and `grad` on JAX's.
"""

import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ParamSpec, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxdist._errors import InputError

if TYPE_CHECKING:
    # A result is of the same kind as the arguments, which a union cannot say.
    AnyArray: TypeAlias = Any
else:
    AnyArray = jax.Array | np.ndarray

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_RANKS = ("ranks", "edges")
_ROUNDING = 1e-6


def namespace(*arrays: object) -> Any:
    """`jax.numpy` if any argument is a JAX array or tracer, otherwise `numpy`."""
    return jnp if any(isinstance(array, jax.Array) for array in arrays) else np


def takes_sequences(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Let lists and pandas Series stand for arrays, and refuse `ranks` or `edges` in percent."""
    names = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def with_arrays(*args: Any, **kwargs: Any) -> Result:
        given = dict(zip(names, args, strict=False)) | kwargs
        _check_labels([value for name, value in given.items() if name not in _RANKS])
        arrays = {name: _as_array(name, value) for name, value in given.items()}
        if len(arrays) != len(args) + len(kwargs):
            return function(*args, **kwargs)  # which raises Python's own error
        return function(**arrays)  # type: ignore[call-arg]

    return with_arrays


def _check_labels(values: list[Any]) -> None:
    labels = [value.index for value in values if hasattr(value, "reindex_like")]
    if any(
        len(own) == len(labels[0]) and not own.equals(labels[0]) and own.isin(labels[0]).all()
        for own in labels[1:]
    ):
        raise InputError(
            "The Series hold the same rows in different orders. Take them from one data frame, "
            "or align them with `reindex`."
        )


def _as_array(name: str, value: Any) -> Any:
    if isinstance(value, list | tuple | range) or hasattr(value, "to_numpy"):
        value = (
            namespace(*value).asarray(value)
            if isinstance(value, list | tuple)
            else np.asarray(value)
        )
        if name in _RANKS or value.dtype.kind not in "fi":
            value = value.astype(float)
    if (
        name in _RANKS
        and isinstance(value, jax.Array | np.ndarray)
        and not isinstance(value, jax.core.Tracer)
    ):
        outside = np.asarray(value)[np.abs(np.asarray(value) - 0.5) > 0.5 + _ROUNDING]
        if outside.size:
            raise InputError(
                f"`{name}` run from 0 to 1, unlike {outside[0]:g}. If they are in percent, divide "
                "them by 100."
            )
    return value


def cumulated(values: np.ndarray, persistence: float) -> np.ndarray:
    """x_t = `persistence` x_{t−1} + values_t along the first axis. `scipy.signal` loads slowly."""
    found = np.array(values, float)
    for t in range(1, len(found)):
        found[t] += persistence * found[t - 1]
    return found
