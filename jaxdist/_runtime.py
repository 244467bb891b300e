"""Process-wide JAX settings, applied once when jaxdist is imported.

Each setting gives way to the user's own choice, made in the environment or with
`jax.config.update` before the import.

| Setting | Why | To choose otherwise |
|---|---|---|
| 64-bit floats | Filters lose all accuracy in 32 bits | `JAX_ENABLE_X64` |
| A CPU device per core | Chains run side by side | `JAX_NUM_CPU_DEVICES` |
| Small loops compiled whole | The filter is three times faster | `XLA_FLAGS` |
| Small operations run in turn | Its gradient is a third faster | `XLA_FLAGS` |
| JAX 0.10.2 sums without YNNPACK | Some sums over 16,384 rows go wrong | `XLA_FLAGS` |
| No CPU dispatch thread | Waking it is slow | `JAX_CPU_ENABLE_ASYNC_DISPATCH=1` |
| Compilation cache on disk | A second run compiles nothing | `JAX_COMPILATION_CACHE_DIR` |
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import jax
from threadpoolctl import threadpool_limits

from jaxdist._errors import warn

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_MOST_CPU_DEVICES = 8
_MOST_THREADS = 4
_WHOLE_LOOPS = "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=10000000"
_ONE_AT_A_TIME = "--xla_cpu_enable_concurrency_optimized_scheduler=false"
# https://github.com/jax-ml/jax/issues/39103
_OWN_SUMS = "--xla_cpu_experimental_ynn_fusion_type=-reduce"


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


def in_threads(function: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
    """`map` over the cores, for NumPy work. Only a few items are in memory at a time."""
    workers = min(usable_cores(), _MOST_THREADS)
    pending: deque[Future[_Result]] = deque()
    with one_blas_thread(), ThreadPoolExecutor(workers) as pool:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def configure() -> None:
    """Apply every setting that the user has left open."""
    if "JAX_ENABLE_X64" not in os.environ:
        jax.config.update("jax_enable_x64", True)
    flags = os.environ.get("XLA_FLAGS", "")
    ours = [flag for flag in _xla_flags() if flag.partition("=")[0] not in flags]
    os.environ["XLA_FLAGS"] = " ".join([flags, *ours]).strip()
    if "xla_force_host_platform_device_count" not in flags:
        _use_all_cores()
    if os.environ.get("JAX_CPU_ENABLE_ASYNC_DISPATCH", "0").lower() in ("0", "false"):
        jax.config.update("jax_cpu_enable_async_dispatch", False)
    _cache_compilations()


def _xla_flags() -> list[str]:
    """XLA ends the process on a flag that it does not know, so only tested versions get one."""
    version = jax.__version_info__
    wanted = {
        _WHOLE_LOOPS: True,
        _ONE_AT_A_TIME: version < (0, 13),
        _OWN_SUMS: version == (0, 10, 2),
    }
    return [flag for flag, applies in wanted.items() if applies]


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


def cache_folder() -> Path:
    """Where compiled programs and downloads are kept."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser()) / "jaxdist"


def _cache_compilations() -> None:
    if jax.config.values["jax_compilation_cache_dir"] is not None:
        return
    folder = cache_folder() / "programs"
    if not os.access(next(p for p in (folder, *folder.absolute().parents) if p.exists()), os.W_OK):
        return
    jax.config.update("jax_compilation_cache_dir", str(folder))
    if "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS" not in os.environ:
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
