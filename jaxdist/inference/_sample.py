"""One entry point for every sampler."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from jaxdist._errors import InputError
from jaxdist.inference._devices import RowMap, select_devices
from jaxdist.inference._mode import PROBES, find_mode
from jaxdist.inference._nuts import Nuts
from jaxdist.inference._run import Progress, Run, complete, joined
from jaxdist.inference._settings import SamplerSettings
from jaxdist.inference._start import around_mode
from jaxdist.inference._target import Model, Target, build_target
from jaxdist.inference._tree import Coords, Dims, build_tree, labelled


def sample(
    model: Model,
    *args: Any,
    sampler: str = "nuts",
    settings: SamplerSettings = SamplerSettings(),  # noqa: B008  (frozen)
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
    """Draw from the posterior of `model(*args)`."""
    if sampler not in ("nuts", "mode"):
        raise InputError(f"The sampler must be 'nuts' or 'mode', not {sampler!r}.")
    devices = select_devices(device)
    target, centre = build_target(model, args)
    evaluate = RowMap(Target.value_and_gradient, target, devices, PROBES)
    rng = np.random.default_rng(seed)
    mode = find_mode(evaluate, centre, target.mask(integrate))
    attrs: dict[str, str | int | float] = {"sampler": sampler}
    if sampler == "mode":
        position, spread, log_marginal = mode.conditional
        noise = rng.standard_normal((1, settings.draws or 1000, len(spread)))
        stats = {"position": position + noise @ spread, "lp": log_marginal - (noise**2).sum(2) / 2}
        attrs["settled"] = int(mode.settled)
        warmup = {}
    else:
        kernel = Nuts(target, len(centre), settings, devices)
        state = kernel.start(around_mode(evaluate, mode, kernel.rows, rng), mode.scale, rng)
        run = complete(kernel, Run(0, state, [], []), lambda _: None, progress or (lambda *_: None))
        stats, warmup = joined(run.draws), joined(run.warmup)
        attrs["max_tree_depth"] = settings.max_tree_depth
    positions = stats.pop("position")
    sites = RowMap(Target.constrain, target, devices, 128)(positions.reshape(-1, len(centre)))
    sites = {name: x.reshape(*positions.shape[:2], *x.shape[1:]) for name, x in sites.items()}
    return build_tree(labelled(sites, dims or {}, coords or {}), stats, warmup, attrs)
