"""Predicting waves that a fit never saw, beside linear interpolation."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from jaxdist._runtime import one_blas_thread
from jaxdist.bases import overlap
from jaxdist.dynamics.measure import DIRECT, RANKS, STANDARD, Series, window_weights
from jaxdist.dynamics.model import Estimate
from jaxdist.dynamics.results import BAND, Batch, batches, direct_labels

_KEYS = ["source", "statistic", "variable", "group"]


def at_waves(batch: Batch, one: Series, windows: np.ndarray) -> np.ndarray:
    """What waves with these windows would estimate directly, without their sampling error."""
    coefficients = window_weights(windows, batch.layout) @ batch.path([one])
    if len(one.block) > 1:
        return coefficients[..., :1]
    totals = batch.mended_quantiles(one, coefficients) * np.diff(RANKS)
    return totals @ overlap(RANKS, DIRECT.edges) @ DIRECT.membership(DIRECT.edges)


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
    for batch in batches(estimate):
        for one, (full, hidden) in targets.items():
            draws[one].append(at_waves(batch, one, full.windows[hidden]))
    return [row for one in targets for row in _rows(estimate, one, *targets[one], draws[one])]


def _rows(
    estimate: Estimate, one: Series, full: Series, hidden: np.ndarray, draws: list[np.ndarray]
) -> list[pd.DataFrame]:
    drawn, errors = np.concatenate(draws), full.direct_sd[hidden]
    noise = np.random.default_rng(estimate.seed).standard_normal((10, *drawn.shape)) * errors
    lower, upper = np.quantile(drawn + noise, BAND, axis=(0, 1))
    tables = []
    for k, label in enumerate(direct_labels(one.block)[: len(STANDARD)]):
        columns: Mapping[str, object] = {
            "period": estimate.structure.layout.dated(full.dates[hidden]),
            "source": one.source,
            "statistic": label.statistic,
            "variable": "+".join(one.block),
            "group": label.group,
            "direct": full.direct[hidden, k],
            "se": errors[:, k],
            "model": drawn[..., k].mean(axis=0),
            "lower": lower[:, k],
            "upper": upper[:, k],
            "interpolation": np.interp(full.dates[hidden], one.dates, one.direct[:, k]),
        }
        tables.append(pd.DataFrame(columns))
    return tables


def summary(waves: pd.DataFrame) -> pd.DataFrame:
    """The layout of validation.csv."""
    squares = waves[_KEYS].assign(
        rmse_model=(waves["model"] - waves["direct"]) ** 2,
        rmse_interpolation=(waves["interpolation"] - waves["direct"]) ** 2,
        sampling_se=waves["se"] ** 2,
        coverage=waves["direct"].between(waves["lower"], waves["upper"]),
    )
    table = squares.groupby(_KEYS, sort=False).mean()
    table[["rmse_model", "rmse_interpolation", "sampling_se"]] **= 0.5
    return table.reset_index()
