"""The whole estimation: select, sample, identify, and trace the responses."""

from collections.abc import Mapping, Sequence
from typing import Any

import jax
import numpy as np
import pandas as pd

from jaxdist._errors import InputError, warn
from jaxdist.data import validated
from jaxdist.fvar._cross_sections._densities import Densities
from jaxdist.fvar._cross_sections._frames import by_period
from jaxdist.fvar._identification import identify, propagate, rotation_groups
from jaxdist.fvar._responses import statistic_responses
from jaxdist.fvar._result import FunctionalVAR
from jaxdist.fvar._sample import assemble, require
from jaxdist.fvar._settings import Model, Shock
from jaxdist.fvar._tree import as_tree
from jaxdist.fvar._var._sampling import Draws, largest_roots, sample_by_gibbs, sample_directly
from jaxdist.fvar._var._selection import System, select, select_with_gaps
from jaxdist.inference import rhat as split_rhat

_MOST_NUMBERS = 250_000_000
_HIGHEST_RHAT = 1.1


def estimate(
    aggregates: pd.DataFrame,
    densities: Mapping[str, Densities | Sequence[Densities]] | None = None,
    *,
    seed: int = 0,
    **settings: Any,
) -> FunctionalVAR:
    """A functional VAR from data frames.

    Args:
        aggregates: A column for each series, indexed by date. NaN marks a gap.
        densities: Each variable's densities, or several fits to choose from. Without any, the VAR
            has the aggregates alone.
        seed: Fixes the draws.
        **settings: The keys of a study file's `[fvar]` section.
    """
    model = validated(Model, settings, "estimate")
    candidates = {}
    for name, given in (densities if isinstance(densities, Mapping) else {}).items():
        candidates[str(name)] = list(given) if isinstance(given, Sequence) else [given]
    kinds = [set(map(type, fits)) for fits in candidates.values()]
    if not isinstance(densities, Mapping | None) or any(kind != {Densities} for kind in kinds):
        raise InputError('Give `densities` by name, as in {"earnings": Densities.from_...(...)}.')
    return run(by_period(aggregates, "the aggregates"), candidates, model, seed)


def run(
    aggregates: pd.DataFrame, densities: Mapping[str, Sequence[Densities]], model: Model, seed: int
) -> FunctionalVAR:
    """`estimate`, from checked arguments."""
    if seed < 0:
        raise InputError(f"The seed must be zero or more, not {seed}.")
    table, candidates = assemble(aggregates, densities, model)
    model = _settled(model, table, list(densities))
    gaps = any(part.isna().any(axis=None) for part in [table, *(c[0].scores for c in candidates)])
    system, selection = (select_with_gaps if gaps else select)(table, candidates, model)
    if model.measurement_error is None:
        model = model.model_copy(update={"measurement_error": _mixes_frequencies(system)})
    gibbs = gaps or bool(model.measurement_error)
    _refuse_absurd_size(system, model, gibbs)
    rng = np.random.default_rng(seed)
    draws = (sample_by_gibbs if gibbs else sample_directly)(rng, system, model)
    if not all(np.isfinite(part).all() for part in draws.form):
        raise InputError(
            "The posterior cannot be computed: the series are too close to collinear for so loose "
            "a prior. Drop one, or raise the smallest `tightness`."
        )
    if draws.precisions is not None:
        selection.loc[0, system.precisions] = np.median(draws.precisions, axis=0)
        _check_mixing(draws, system, model)

    names, instruments = list(system.series), system.prior.instruments
    impact = identify(rng, draws.form, model.shocks, names, instruments, model.rotations)
    found = ~np.isnan(impact).any(axis=(1, 2))
    slopes = np.asarray(draws.form.slopes)
    paths = np.moveaxis(propagate(slopes, impact, model.horizon or 0), -1, 1)
    responses = {name: paths[..., k] for k, name in enumerate(table)}
    steady: dict[str, float] = {}
    for block in system.blocks:
        changes, levels = statistic_responses(block, system.series, paths, model.percentiles)
        responses, steady = responses | changes, steady | levels
    statistics = {"largest_root": largest_roots(slopes), "identified": found.astype(np.int8)}
    return FunctionalVAR(
        selection,
        pd.Series(steady, name="value", dtype=float).rename_axis("statistic"),
        as_tree(system, model, draws, responses, statistics),
        system,
        model,
        jax.tree.map(lambda part: part[found] if len(part) > 1 else part, draws),
        impact[found],
    )


def _mixes_frequencies(system: System) -> bool:
    """Whether a density with known sampling error is never seen in two periods running."""
    for block in system.blocks:
        seen = np.flatnonzero(block.scores.notna().all(axis=1))
        if np.diff(seen).min() > 1 and block.precision.any():
            warn(
                f"{block.name} is seen less often than the aggregates, so sampling error counts as "
                "measurement error. Set measurement_error = false to take the densities as exact."
            )
            return True
    return False


def _settled(model: Model, table: pd.DataFrame, densities: list[str]) -> Model:
    """The settings with their names checked, and the defaults that depend on the data."""
    names = list(table)
    modelled = names[len(model.instruments) :]
    if not modelled and not densities:
        raise InputError("Every series is an instrument. Add the series that they move.")
    if clash := set(names) & set(densities):
        raise InputError(f"{clash.pop()!r} is both an aggregate and a density. Rename one.")
    require(model.random_walk, modelled, "random_walk")
    shocks = model.shocks or {name: Shock(cholesky=name) for name in model.instruments or names}
    for name, shock in shocks.items():
        for key in ("signs", "impact"):
            require(list(getattr(shock, key)), names, f"shocks.{name}.{key}")
        if shock.cholesky is not None:
            require([shock.cholesky], names, f"shocks.{name}.cholesky")
    if rule := model.rule:
        require([rule.shock], list(shocks), "rule.shock")
        require([rule.rate], modelled, "rule.rate")
        require(rule.hold, [*modelled, *densities], "rule.hold")
    three_years = 3 * {"Y": 1, "Q": 4, "M": 12}[table.index.freqstr[0]]
    horizon = three_years if model.horizon is None else model.horizon
    return model.model_copy(update={"shocks": shocks, "horizon": horizon})


def _refuse_absurd_size(system: System, model: Model, gibbs: bool) -> None:
    periods, n = system.series.shape
    rotation_groups(model.shocks, list(system.series), system.prior.instruments)
    responses = n + len(system.blocks) * 6 * (len(model.percentiles) + 4)
    signed = max((max(s.horizons) + 1 for s in model.shocks.values() if s.signs), default=0)
    each = n * (3 * n * (system.prior.lags + 1) + n * signed + periods * gibbs)
    each += len(model.shocks) * ((model.horizon or 0) + 1) * responses
    if (total := model.chains * model.draws * each) > _MOST_NUMBERS:
        raise InputError(
            f"The draws and responses would take {total * 8e-9:,.1f} GB. Lower `draws`, `chains` "
            "or `horizon`, or name fewer shocks."
        )


def _check_mixing(draws: Draws, system: System, model: Model) -> None:
    """Split R-hat of each series' own first lag and innovation variance."""
    first, half = system.prior.instruments, model.draws // 2
    own = np.diagonal(draws.form.slopes, axis1=1, axis2=2)[:, first:]
    variances = (np.asarray(draws.form.chol) ** 2).sum(axis=-1)[:, first:]
    chains = np.hstack([own, variances]).reshape(model.chains, model.draws, -1)
    rhat = split_rhat(chains[:, : 2 * half].reshape(2 * model.chains, half, -1))
    if rhat.max() > _HIGHEST_RHAT:
        name = system.series.columns[first + rhat.argmax() % own.shape[1]]
        warn(
            f"The Gibbs chains have not mixed: R-hat is {rhat.max():.2f} in the equation of "
            f"{name}. Raise `thin` and `warmup`, or use fewer `components`."
        )
