"""Process-wide JAX settings, applied once when jaxdist is imported.

Each setting gives way to the user's own choice, made in the environment or with
`jax.config.update` before the import.

| Setting | Why | To choose otherwise |
|---|---|---|
| 64-bit floats | Filters lose all accuracy in 32 bits | `JAX_ENABLE_X64` |
| A CPU device per core | Chains run side by side | `JAX_NUM_CPU_DEVICES` |
| Small loops compiled whole | The filter is three times faster | `XLA_FLAGS` |
| Compilation cache on disk | A second run compiles nothing | `JAX_COMPILATION_CACHE_DIR` |
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import jax
from threadpoolctl import threadpool_limits

from jaxdist._errors import warn

_MOST_CPU_DEVICES = 8
_BACKEND_OPTIONS = "--xla_backend_extra_options"
_WHOLE_LOOPS = f"{_BACKEND_OPTIONS}=xla_cpu_small_while_loop_byte_threshold=10000000"


def usable_cores() -> int:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """For loops over small matrices: on a busy machine, BLAS threads slow them a hundredfold."""
    with threadpool_limits(1, user_api="blas"):
        yield


def configure() -> None:
    """Apply every setting that the user has left open."""
    if "JAX_ENABLE_X64" not in os.environ:
        jax.config.update("jax_enable_x64", True)
    flags = os.environ.get("XLA_FLAGS", "")
    if _BACKEND_OPTIONS not in flags:
        os.environ["XLA_FLAGS"] = f"{flags} {_WHOLE_LOOPS}".strip()
    if "xla_force_host_platform_device_count" not in flags:
        _use_all_cores()
    _cache_compilations()


def _use_all_cores() -> None:
    if jax.config.values["jax_num_cpu_devices"] >= 0:
        return
    try:
        jax.config.update("jax_num_cpu_devices", min(usable_cores(), _MOST_CPU_DEVICES))
    except RuntimeError:
        warn(
            "JAX had already started when jaxdist was imported, so chains will run one after "
            "another and the filter will be slower. Import jaxdist before computing with JAX."
        )


def _cache_compilations() -> None:
    if jax.config.values["jax_compilation_cache_dir"] is not None:
        return
    base = Path(os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser())
    if not os.access(next(p for p in (base, *base.absolute().parents) if p.exists()), os.W_OK):
        return
    jax.config.update("jax_compilation_cache_dir", str(base / "jaxdist"))
    if "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS" not in os.environ:
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
