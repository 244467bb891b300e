"""One entry point for every sampler."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import jax
import numpy as np
import xarray as xr

from jaxdist._errors import InputError
from jaxdist._runtime import one_blas_thread
from jaxdist.inference._checkpoint import Checkpoint
from jaxdist.inference._devices import RowMap, own_devices, select_devices
from jaxdist.inference._diagnostics import mixed
from jaxdist.inference._lifeline import shared_run
from jaxdist.inference._processes import from_main_process
from jaxdist.inference._run import Arrays, Kernel, Progress, Run, complete, joined
from jaxdist.inference._samplers._ensemble import Dime
from jaxdist.inference._samplers._nuts import Nuts
from jaxdist.inference._search._conditional import Evaluate
from jaxdist.inference._search._mode import PROBES, Mode, find_mode
from jaxdist.inference._settings import SamplerSettings
from jaxdist.inference._target import Model, Target, build_target
from jaxdist.inference._tree import Coords, Dims, build_tree, check_size, labelled

_KERNELS: dict[str, Callable[..., Kernel]] = {"nuts": Nuts, "dime": Dime}
_MODE_DRAWS = 1000
_STAGES = [0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.7, 1.0]


@shared_run()
@one_blas_thread()
def sample(
    model: Model,
    *args: Any,
    sampler: str = "nuts",
    settings: SamplerSettings = SamplerSettings(),  # noqa: B008  (it is frozen)
    seed: int = 0,
    device: str | None = None,
    integrate: Iterable[str] = (),
    dims: Dims | None = None,
    coords: Coords | None = None,
    checkpoint: Path | None = None,
    resume: bool = False,
    identity: Mapping[str, str] | None = None,
    progress: Progress | None = None,
) -> xr.DataTree:
    """Draw from the posterior of the NumPyro model `model(*args)`.

    Args:
        model: A model whose latent sites are continuous.
        *args: Its data, as pytrees. New arrays of the same shapes need no new compilation.
        sampler: "nuts", "dime", or "mode", which holds the parameters at their mode and draws only
            the sites in `integrate`.
        settings: The length and tuning of the run.
        seed: The same seed gives the same draws.
        device: "cpu" or "gpu"; by default a GPU if there is one. All devices of the kind are used.
        integrate: Latent sites that are Gaussian given the others, such as regression
            coefficients. They are integrated out in the search for the mode.
        dims: Names for each site's axes.
        coords: Labels for the named axes.
        checkpoint: A file in which NUTS and DIME keep the run as it goes.
        resume: Go on from `checkpoint`. Of the settings, only `draws` may have changed.
        identity: Names and digests of the run's inputs. A resume names any that changed.
        progress: Called with the stage, the iterations done in it and their total.

    Returns:
        The groups `posterior` and `sample_stats`, for `to_arviz`. DIME's chains are its walkers.
        `lp` is the log density of the unconstrained parameters.
    """
    if sampler not in (*_KERNELS, "mode"):
        raise InputError(f"The sampler must be 'nuts', 'dime' or 'mode', not {sampler!r}.")
    if seed < 0:
        raise InputError(f"The seed must be zero or more, not {seed}.")
    devices, rng = select_devices(device), np.random.default_rng(seed)
    report = progress or (lambda *_: None)
    # Naming the default device again would make JAX trace and compile again.
    other = devices[0].platform != jax.default_backend()
    with jax.default_device(own_devices(devices)[0]) if other else nullcontext():
        target, centre = build_target(model, args)
        inner = target.mask(integrate)
        shapes = dict(target.sites)
        # Find mistakes in the labels now, not after the run.
        labelled({k: np.empty((0, 0, *shape)) for k, shape in shapes.items()}, dims, coords)

        constrain = RowMap(Target.constrain, target, devices, 128)
        constrained = partial(_constrained, constrain)

        def search(gradients: Evaluate | None = None) -> Mode:
            report("mode", 0, 1)
            gradients = gradients or RowMap(Target.value_and_gradient, target, devices, PROBES)
            mode = find_mode(gradients, centre, inner)
            report("mode", 1, 1)
            return mode

        if sampler == "mode":
            draws = settings.draws or _MODE_DRAWS
            check_size(1, draws, shapes, len(centre))
            mode = search()
            stats, warmup = from_main_process(_conditional_draws(mode, draws, rng)), {}
            attrs = {"sampler": sampler, "seed": seed, "settled": int(mode.settled)}
        else:
            kernel = _KERNELS[sampler](target, len(centre), settings, devices)
            length = kernel.length
            check_size(kernel.rows, length.draws, shapes, len(centre))
            attrs = {"sampler": sampler, "seed": seed, "start": settings.start, **kernel.tuning}
            attrs |= {"warmup": length.warmup, "thin": length.thin}
            fingerprint = _fingerprint(kernel.evaluate, centre)
            saved = Checkpoint(checkpoint, identity or {}, attrs, fingerprint, length.total)
            run = saved.load() if resume else None
            if run is None:
                around = search(kernel.gradients) if settings.start == "mode" else None
                run = Run(0, from_main_process(kernel.start(around, rng)), [], [])
                saved.save(run)
            for part in _STAGES if settings.stop_early and sampler == "nuts" else [1.0]:
                draws = max(round(part * length.draws), 1)
                if run.done > length._replace(draws=draws).total:
                    continue
                run = complete(kernel, run, saved.save, report, draws)
                if part < 1 and mixed(labelled(constrained(joined(run.draws)["position"]))):
                    break
            stats, warmup = joined(run.draws), joined(run.warmup)
        sites = constrained(stats.pop("position"))
    return build_tree(labelled(sites, dims, coords), stats, warmup, attrs)


def _fingerprint(evaluate: Evaluate, centre: np.ndarray) -> float:
    """The log density away from the centre, where zero coefficients would hide some of the data."""
    return float(evaluate(centre[None] + 0.1 * np.sin(1 + np.arange(len(centre))))[0][0])


def _conditional_draws(mode: Mode, draws: int, rng: np.random.Generator) -> Arrays:
    conditional = mode.conditional
    noise = rng.standard_normal((1, draws, len(conditional.spread)))
    return {
        "position": conditional.position + noise @ conditional.spread,
        "lp": conditional.log_peak - (noise**2).sum(axis=2) / 2,
    }


def _constrained(constrain: RowMap, positions: np.ndarray) -> Arrays:
    chains, draws, size = positions.shape
    sites = constrain(positions.reshape(-1, size))
    return {
        name: values.reshape(chains, draws, *values.shape[1:]) for name, values in sites.items()
    }
