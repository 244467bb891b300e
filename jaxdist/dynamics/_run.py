"""Estimating a study."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from jaxdist import inference
from jaxdist._errors import InputError, noted_warnings
from jaxdist._runtime import one_blas_thread
from jaxdist.data import Study, read_once
from jaxdist.dynamics._fit import Fit
from jaxdist.dynamics.measure import Progress, check_study, read_sources, require_study, silent
from jaxdist.dynamics.model import Structure, finish, prepare, sample_posterior, thinned
from jaxdist.dynamics.results import warn_of_shaky_sources

_UNTIL_MIXED = {"warmup": 300, "draws": 4000, "stop_early": True}
_BRISK, _CAREFUL = 0.8, 0.95  # acceptance rates


def fit(
    study: Study,
    *,
    seed: int = 0,
    sampler: str = "nuts",
    device: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: Progress = silent,
) -> Fit:
    """Estimate the joint distribution in every period of a study.

    Args:
        study: The surveys, aggregates and settings.
        seed: The same seed gives the same result.
        sampler: "nuts", "dime", or "mode", which is quick but holds most parameters fixed.
        device: "cpu" or "gpu"; by default a GPU if there is one.
        checkpoint: A file in which the sampler keeps its run as it goes.
        resume: Go on from `checkpoint`.
        progress: Called with a stage's name, the steps done and their total.
    """
    require_study(study)
    inference.select_devices(device)
    path = None if checkpoint is None else Path(checkpoint)
    attempts = attempts_for(
        study, sampler, inference.saved_settings(path) if path and resume else {}
    )
    with noted_warnings() as notices, one_blas_thread():
        with read_once():
            sources = read_sources(study, seed, progress)
            identity = _identity(study) if checkpoint else None
        structure = prepare(sources, seed, device)
        options = {"seed": seed, "device": device, "checkpoint": path, "identity": identity}
        posterior = sampled(
            structure, attempts, resume, sampler=sampler, progress=progress, **options
        )
        estimate = finish(structure, thinned(posterior, structure.layout.settings.paths), seed)
        warn_of_shaky_sources(estimate)
    return Fit(estimate, posterior, notices)


def sampled(
    structure: Structure,
    attempts: Sequence[inference.SamplerSettings],
    resume: bool = False,
    **options: Any,
) -> xr.DataTree:
    """The posterior from the first attempt in which no transition diverges, or from the last."""
    for settings in attempts:
        resuming = resume and settings is attempts[0]
        posterior = sample_posterior(structure, settings=settings, resume=resuming, **options)
        if settings is attempts[-1] or not posterior["sample_stats"]["diverging"].any():
            break
    return posterior


def attempts_for(
    study: Study, sampler: str, resumed: Mapping[str, Any]
) -> list[inference.SamplerSettings]:
    """The sampler's settings, then any with shorter steps to try if a transition diverges.

    With a table beside a survey, the odd one does so at all but the careful rate.
    """
    if sampler not in ("nuts", "dime", "mode"):
        raise InputError(f"The sampler must be 'nuts', 'dime' or 'mode', not {sampler!r}.")
    settings = study.settings("sampler", inference.SamplerSettings)
    if settings.draws is not None or sampler != "nuts":
        return [settings]
    stated = settings.model_dump(exclude_unset=True, exclude_none=True)
    first = resumed.get("target_accept", _CAREFUL if study.tables and study.surveys else _BRISK)
    rates = [first] if "target_accept" in stated else sorted({first, max(first, _CAREFUL)})
    return [settings.model_validate(_UNTIL_MIXED | {"target_accept": r} | stated) for r in rates]


def _identity(study: Study) -> dict[str, str]:
    """The sampler compares its own settings, and lets a resumed run take more draws."""
    return {k: v for k, v in study.fingerprint().items() if not k.startswith("sampler.")}


def compare_factors(
    study: Study, counts: Sequence[int], *, seed: int = 0, progress: Progress = silent
) -> pd.DataFrame:
    """The log evidence for each number of factors, by bridge sampling and by harmonic mean.

    Every model gives a density for the same coefficients. The loadings are estimated from those
    data, which favours more factors.
    """
    require_study(study)
    if not counts:
        raise InputError("Give at least one number of factors to compare.")
    studies = [study.replace(model={**study.model, "factors": count}) for count in counts]
    rows = []
    with noted_warnings():
        for one in studies:
            check_study(one)
        for count, one in zip(counts, studies, strict=True):
            fitted = fit(one, seed=seed, progress=progress)
            for method in ("bridge", "harmonic"):
                found = fitted.evidence(method, seed=seed)
                rows.append((count, method, *found[:2], fitted.convergence.converged))
    return pd.DataFrame(rows, columns=["factors", "method", "log_evidence", "se", "converged"])
