"""The evidence, or marginal data density, from posterior draws.

Both estimators compare the posterior with a Gaussian in unconstrained space. The Gaussian is
fitted to the first half of the run and used on the second, since using the same draws for both
would bias the estimate by about the number of its parameters over the number of draws.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from jaxdist._errors import InputError, warn
from jaxdist.inference._devices import RowMap, select_devices
from jaxdist.inference._diagnostics import run_attributes
from jaxdist.inference._estimators import Evidence, bridge, harmonic_mean
from jaxdist.inference._samplers._metric import rescaling
from jaxdist.inference._search._mode import PROBES
from jaxdist.inference._target import Model, Target, build_target
from jaxdist.inference._tree import stored_name

_MOST_DRAWS = 40_000
_FEWEST_DRAWS = 20
_DOUBTFUL_ERROR = 0.3
_REFINEMENTS = 6


def evidence(
    model: Model,
    *args: Any,
    posterior: xr.DataTree,
    method: str = "bridge",
    seed: int = 0,
    device: str | None = None,
) -> Evidence:
    """Estimate log p(data) from the result of `sample(model, *args)` by NUTS or DIME.

    `method` is "bridge" (Meng and Wong's bridge sampler) or "harmonic" (Geweke's modified harmonic
    mean). The priors must be proper, and the likelihood must keep its constants.
    """
    if method not in ("bridge", "harmonic"):
        raise InputError(f"The method must be 'bridge' or 'harmonic', not {method!r}.")
    sampler = run_attributes(posterior)["sampler"]
    if sampler == "mode" or posterior["posterior"].sizes["draw"] < _FEWEST_DRAWS:
        raise InputError(
            f"The evidence needs at least {_FEWEST_DRAWS} draws a chain from NUTS or DIME."
        )
    devices = select_devices(device)
    target, _ = build_target(model, args)
    evaluate = RowMap(Target.value_alone, target, devices, 16 * PROBES)
    positions, lp = _unconstrained_draws(target, posterior, devices)
    if not np.allclose(evaluate(positions[0, :PROBES])[0], lp[0, :PROBES], rtol=1e-7, atol=1e-4):
        raise InputError("These draws come from another model or other data than those given.")

    half, size = lp.shape[1] // 2, positions.shape[2]
    early = positions[:, :half].reshape(-1, size)
    gradients = RowMap(Target.value_and_gradient, target, devices, PROBES)
    mean, scale = _fit_gaussian(early, gradients(early)[1] if sampler == "nuts" else None)
    late, lp = positions[:, half:], lp[:, half:]
    white = np.linalg.solve(scale.T, (late - mean).reshape(-1, size).T).T.reshape(late.shape)
    log_peak = -np.linalg.slogdet(scale)[1] - size * np.log(2 * np.pi) / 2
    at_draws = lp - log_peak + (white**2).sum(axis=2) / 2
    noise = np.random.default_rng(seed).standard_normal((max(lp.size, 4000), size))
    at_gaussian = evaluate(mean + noise @ scale)[0] - log_peak + (noise**2).sum(axis=1) / 2
    estimator = harmonic_mean if method == "harmonic" else bridge
    result = estimator(at_draws, np.where(np.isfinite(at_gaussian), at_gaussian, -np.inf), sampler)
    if not result.se < _DOUBTFUL_ERROR:
        warn(
            f"The {method} estimate of the evidence rests on few draws, so its error may be well "
            f"above the {result.se:.2f} stated. Raise `draws` under [sampler]."
        )
    return result


def _unconstrained_draws(
    target: Target, tree: xr.DataTree, devices: Sequence[Any]
) -> tuple[np.ndarray, np.ndarray]:
    """Positions and log densities, with axes (chain, draw, ...). A large ensemble is cut down."""
    lp = tree["sample_stats"]["lp"].to_numpy()
    chains = slice(max(_MOST_DRAWS // lp.shape[1], 4))
    sites = {}
    for site, _ in target.shapes:
        name, shape = stored_name(site), dict(target.sites)[site]
        if name not in tree["posterior"] or tree["posterior"][name].shape[2:] != shape:
            raise InputError(f"These draws lack the model's site {name!r}, of shape {shape}.")
        sites[site] = tree["posterior"][name].to_numpy()[chains].reshape(-1, *shape)
    positions = RowMap(Target.unconstrain, target, devices, 128)(sites)
    return positions.reshape(*lp[chains].shape, -1), lp[chains]


def _fit_gaussian(draws: np.ndarray, gradients: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """The mean and a square root of the covariance.

    NUTS has few draws for each entry of the covariance, and their gradients make up for that.
    """
    if len(draws) <= draws.shape[1] or not np.ptp(draws, axis=0).all():
        raise InputError(
            "There are too few distinct draws to estimate the evidence. Raise `draws` under "
            "[sampler]."
        )
    mean, spread = draws.mean(axis=0), draws.std(axis=0)
    if gradients is None:
        return mean, np.linalg.qr(draws - mean, mode="r") / np.sqrt(len(draws) - 1)
    scale = np.diag(spread)
    for _ in range(_REFINEMENTS):
        scale = rescaling(np.linalg.solve(scale.T, draws.T).T, gradients @ scale.T) @ scale
    return mean + scale.T @ scale @ gradients.mean(axis=0), scale
