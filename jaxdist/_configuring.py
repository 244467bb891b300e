"""Process-wide JAX settings, applied once, as soon as both jaxdist and JAX have been imported.

Each setting gives way to the user's own choice, made in the environment or with
`jax.config.update` before the import.

| Setting | Why | To choose otherwise |
|---|---|---|
| 64-bit floats | Filters lose all accuracy in 32 bits | `JAX_ENABLE_X64` |
| A CPU device per core | Chains run side by side | `JAX_NUM_CPU_DEVICES` |
| Small loops compiled whole | The filter is three times faster | `XLA_FLAGS` |
| Small operations run in turn | Its gradient is a third faster | `XLA_FLAGS` |
| No CPU dispatch thread | Waking it is slow | `JAX_CPU_ENABLE_ASYNC_DISPATCH=1` |
| Compilation cache on disk | A second run compiles nothing | `JAX_COMPILATION_CACHE_DIR` |
| That cache is cut to 500 MB | The longest unused go first | `JAX_COMPILATION_CACHE_MAX_SIZE` |
"""

import os
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from jaxdist._errors import warn
from jaxdist._runtime import cache_folder, prune, usable_cores

_MOST_CPU_DEVICES = 8
_CACHE_BYTES = 500_000_000
_WHOLE_LOOPS = "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=10000000"
_ONE_AT_A_TIME = "--xla_cpu_enable_concurrency_optimized_scheduler=false"
# For an installation that has jaxlib 0.10.2 although the requirements exclude it.
_OWN_SUMS = "--xla_cpu_experimental_ynn_fusion_type=-reduce"


def configure() -> None:
    """Apply the settings now or when JAX is imported, which takes too long to wait for."""
    if "jax" in sys.modules:
        _apply(sys.modules["jax"])
    else:
        sys.meta_path.insert(0, _AfterJax())


class _AfterJax:
    """An import finder that leaves the finding to the others."""

    def find_spec(self, name: str, *where: Any) -> ModuleSpec | None:
        others = (finder for finder in sys.meta_path if name == "jax" and finder is not self)
        spec = next(filter(None, (finder.find_spec(name, *where) for finder in others)), None)
        if spec is not None and spec.loader is not None:
            execute = spec.loader.exec_module

            def then_apply(module: ModuleType) -> None:
                execute(module)
                if module.__name__ == "jax" and self in sys.meta_path:
                    sys.meta_path.remove(self)
                    _apply(module)

            spec.loader.exec_module = then_apply  # type: ignore[method-assign]
        return spec


def _apply(jax: Any) -> None:
    if "JAX_ENABLE_X64" not in os.environ:
        jax.config.update("jax_enable_x64", True)
    # XLA ends the process on a flag that it does not know, so only tested versions get one.
    wanted = [_WHOLE_LOOPS, *[_ONE_AT_A_TIME] * (jax.__version_info__ < (0, 13))]
    flags = os.environ.get("XLA_FLAGS", "")
    if sys.modules["jaxlib"].__version__ == "0.10.2" and _OWN_SUMS not in flags:
        wanted.append(_OWN_SUMS)
        if sys.modules["jax._src.xla_bridge"].backends_are_initialized():
            raise ImportError(
                "jaxlib 0.10.2 gets long sums wrong, and JAX has already started, so that cannot "
                "be avoided. Install another release: pip install 'jax!=0.10.2' 'jaxlib!=0.10.2'"
            )
    ours = [flag for flag in wanted if flag.partition("=")[0] not in flags]
    os.environ["XLA_FLAGS"] = " ".join([flags, *ours]).strip()
    if "xla_force_host_platform_device_count" not in flags:
        _use_all_cores(jax.config)
    if os.environ.get("JAX_CPU_ENABLE_ASYNC_DISPATCH", "0").lower() in ("0", "false"):
        jax.config.update("jax_cpu_enable_async_dispatch", False)
    _cache_compilations(jax.config)


def _use_all_cores(config: Any) -> None:
    if config.values["jax_num_cpu_devices"] >= 0:
        return
    try:
        config.update("jax_num_cpu_devices", min(usable_cores(), _MOST_CPU_DEVICES))
    except RuntimeError:
        warn(
            "JAX had already started when jaxdist was imported, so chains will run one after "
            "another and the filter will be slower. Import jaxdist before computing with JAX."
        )


def _cache_compilations(config: Any) -> None:
    if config.values["jax_compilation_cache_dir"] is not None:
        return
    folder = cache_folder() / "programs"
    if not os.access(next(p for p in (folder, *folder.absolute().parents) if p.exists()), os.W_OK):
        return
    config.update("jax_compilation_cache_dir", str(folder))
    # JAX's own limit reads every entry for each program that it adds, and slows as the cache grows.
    limit = config.values["jax_compilation_cache_max_size"]
    try:
        prune(folder, _CACHE_BYTES if limit < 0 else limit)
    except OSError as error:
        warn(f"The cache of programs could not be cut to size: {error}. Delete {folder}.")
    config.update("jax_compilation_cache_max_size", -1 if limit else 0)
    if "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS" not in os.environ:
        config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
