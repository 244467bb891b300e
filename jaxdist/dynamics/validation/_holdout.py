"""Predicting waves that a fit never saw, beside linear interpolation."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from jaxdist._runtime import one_blas_thread
from jaxdist.data import parse_periods
from jaxdist.dynamics.analysis import hp_trend
from jaxdist.dynamics.measure import CONSENSUS, STANDARD, Series
from jaxdist.dynamics.model import Estimate
from jaxdist.dynamics.results import (
    BAND,
    at_waves,
    direct_labels,
    draws_of,
    statistic_for,
    wave_batches,
)

_KEYS = ["source", "statistic", "variable", "by", "group"]


@one_blas_thread()
def predictions(
    estimate: Estimate, everything: list[Series], waves: Collection[tuple[str, int]], inner: bool
) -> list[pd.DataFrame]:
    """A row for each hidden wave and statistic. With `inner`, only waves between two others."""
    kept = {(s.source, s.segment, s.block): s for s in estimate.structure.series}
    targets: dict[Series, tuple[Series, np.ndarray]] = {}
    for full in everything:
        one = kept.get((full.source, full.segment, full.block))
        hidden = np.array([(full.source, date) in waves for date in full.dates])
        if one is not None and inner:
            hidden &= (one.dates.min() < full.dates) & (full.dates < one.dates.max())
        if one is not None and hidden.any() and len(full.block) <= 2:
            targets[one] = full, hidden
    draws: dict[Series, list[np.ndarray]] = {one: [] for one in targets}
    if not targets:
        return []
    for paths in wave_batches(estimate, [full.windows[own] for full, own in targets.values()]):
        for one, (full, hidden) in targets.items():
            windows = full.windows[hidden]
            both = [at_waves(paths, one, windows, erring) for erring in (False, True)]
            draws[one].append(np.stack(both))
    return [row for one in targets for row in _rows(estimate, one, *targets[one], draws[one])]


def _rows(
    estimate: Estimate, one: Series, full: Series, hidden: np.ndarray, draws: list[np.ndarray]
) -> list[pd.DataFrame]:
    (calm, drawn), errors = np.concatenate(draws, axis=1), full.direct_sd[hidden]
    noise = np.random.default_rng(estimate.seed).standard_normal((10, *drawn.shape)) * errors
    lower, upper = np.quantile(drawn + noise, BAND, axis=(0, 1))
    tables = []
    for k, label in enumerate(direct_labels(one)):
        seen = ~np.isnan(one.direct[:, k])
        if (
            not (label.group in STANDARD or label.statistic != "share" or one.table)
            or not seen.any()
        ):
            continue
        columns: Mapping[str, object] = {
            "period": estimate.structure.layout.dated(full.dates[hidden]),
            "source": one.source,
            "statistic": label.statistic,
            "variable": "+".join(one.block)
            if label.statistic == "rank_correlation"
            else label.variable,
            "by": label.by,
            "group": label.group,
            "direct": full.direct[hidden, k],
            "se": errors[:, k],
            "model": calm[..., k].mean(axis=0),
            "lower": lower[:, k],
            "upper": upper[:, k],
            "interpolation": np.interp(full.dates[hidden], one.dates[seen], one.direct[seen, k]),
        }
        tables.append(pd.DataFrame(columns).dropna(subset="direct"))
    return tables


def summary(waves: pd.DataFrame) -> pd.DataFrame:
    """The layout of validation.csv."""
    keys = [key for key in _KEYS if key in waves]
    squares = waves[keys].assign(
        rmse_model=(waves["model"] - waves["direct"]) ** 2,
        rmse_interpolation=(waves["interpolation"] - waves["direct"]) ** 2,
        sampling_se=waves["se"] ** 2,
        coverage=waves["direct"].between(waves["lower"], waves["upper"]),
    )
    table = squares.groupby(keys, sort=False).mean()
    table[["rmse_model", "rmse_interpolation", "sampling_se"]] **= 0.5
    return table.reset_index()


def correlations(full: Estimate, reduced: Estimate, waves: pd.DataFrame) -> pd.DataFrame:
    """How the HP cycles of the consensus' shares correlate between two estimates."""
    layout, tables = full.structure.layout, []
    dates = parse_periods(waves["period"], layout.frequency)
    hidden = (dates.min() <= layout.periods) & (layout.periods <= dates.max())
    for variable in layout.variables:
        statistic = statistic_for(full, CONSENSUS, "share", variable)
        paths = (draws_of(one, CONSENSUS, [statistic]).mean(axis=0) for one in (full, reduced))
        ours, theirs = (pd.DataFrame(own - hp_trend(own, layout.per_year)) for own in paths)
        table = pd.DataFrame(statistic.labels).assign(whole=ours.corrwith(theirs))
        tables.append(
            table.assign(
                hidden=ours[hidden].corrwith(theirs[hidden]) if hidden.sum() > 2 else np.nan
            )
        )
    return pd.concat(tables, ignore_index=True)
