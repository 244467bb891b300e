"""Responses to identified shocks, by Jordà's local projections on each drawn path.

    y_{t+h} = β_h shock_t + lags of the shock + y_{t−g} + y_{t−g−1} + a line + error

A path spreads what a wave shows back towards the wave before it. The lags of y therefore start a
whole gap g between waves earlier, where the shock has left no trace.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from jaxdist._errors import InputError, warn
from jaxdist._runtime import one_blas_thread
from jaxdist.data import Aggregates, counted
from jaxdist.dynamics.analysis._decomposition import history_parts
from jaxdist.dynamics.model import Estimate
from jaxdist.dynamics.results import BAND, Statistic, assumption

_FEWEST_SPARE = 12  # periods beyond the regressors
_ERRORS_PER_PATH = 10
_SHOWN = 0.25  # the least part of a shock's variance that the aggregates should explain


@one_blas_thread()
def responses(
    estimate: Estimate,
    source: str,
    statistics: Sequence[Statistic],
    shock: pd.Series,
    horizon: int | None,
    lags: int | None,
) -> pd.DataFrame:
    """A row for each label and horizon. The attribute `note` says what the responses rest on."""
    layout, rng = estimate.structure.layout, np.random.default_rng(estimate.seed)
    horizon = 3 * layout.per_year if horizon is None else horizon
    if not all(isinstance(n, int | np.integer) and n >= 0 for n in (horizon, lags or 0)):
        raise InputError(f"`horizon` and `lags` count periods, unlike {horizon!r} and {lags!r}.")
    shocks, tables, notes = _on_periods(shock, layout.periods), [], {}
    for statistic in statistics:
        parts = history_parts(estimate, source, statistic)
        paths = np.sum(list(parts.values()), axis=0)
        driven = paths - parts["trend"] - parts["distributional"]
        dates, gap = _waves(estimate, statistic)
        design = _Design(shocks, gap, max(layout.per_year, gap) if lags is None else lags)
        found = np.array([design.project(paths, driven, h, rng) for h in range(horizon + 1)])
        labels = pd.DataFrame(statistic.labels).merge(
            pd.Series(range(horizon + 1), name="horizon"), "cross"
        )
        labels[["estimate", "lower", "upper", "from_aggregates"]] = found.transpose(
            2, 0, 1
        ).reshape(-1, 4)
        tables.append(labels.assign(**assumption(estimate, source, statistic)))
        notes[statistic.variables[0]] = _note(tables[-1], dates, layout.length)
    table = pd.concat(tables, ignore_index=True)
    table.insert(0, "source", source)
    table.attrs["note"] = " ".join(f"{name}: {note}" for name, note in notes.items())
    if gap > 1 and _explained(estimate, shocks) < _SHOWN:
        warn(
            "The study's aggregates barely show this shock, so the paths spread its effect over "
            "the gaps between waves, and early responses are too small. Add the shock to the "
            "aggregates, and fit again."
        )
    return table


def _on_periods(shock: pd.Series, periods: pd.PeriodIndex) -> np.ndarray:
    """The shocks summed by period: zero in a gap, and NaN outside their span."""
    if isinstance(shock, pd.DataFrame) and shock.shape[1] == 1:
        shock = shock.iloc[:, 0]
    if not isinstance(shock, pd.Series) or isinstance(shock.index, pd.RangeIndex):
        raise InputError("Give the shock as one pandas Series that is indexed by date.")
    table = Aggregates(shock.to_frame("shock"), name="the shock", transform="none")
    values = table._with_events(periods, ["shock"])["shock"]
    inside = values.ffill().notna() & values.bfill().notna()
    if gaps := int((inside & values.isna()).sum()):
        warn(f"The shock is missing in {counted(gaps, 'period')}, and counts as zero there.")
    return values.fillna(0).where(inside).to_numpy()


def _waves(estimate: Estimate, statistic: Statistic) -> tuple[int, int]:
    """At how many dates a statistic's variables are seen, and the usual gap between those."""
    structure = estimate.structure
    block = structure.layout.block(statistic.variables)
    series = structure.of_block(block) or structure.of_block(block[:1])
    tied = [one for one in structure.series if any(tie.base in series for tie in one.ties)]
    dates = np.unique(np.concatenate([one.dates for one in (*series, *tied)]))
    return len(dates), int(np.median(np.diff(dates)))


class _Design:
    """The regressors that do not depend on the path."""

    def __init__(self, shocks: np.ndarray, gap: int, lags: int) -> None:
        earlier = pd.Series(np.nan_to_num(shocks)).shift(list(range(lags + 1)), fill_value=0)
        time = np.arange(len(shocks))
        self._known = np.column_stack([earlier, np.ones(len(time)), time / len(time)])
        self._dates, self._gap = time[~np.isnan(shocks) & (time > gap)], gap

    def project(
        self, paths: np.ndarray, driven: np.ndarray, horizon: int, rng: np.random.Generator
    ) -> np.ndarray:
        """The mean and band of β, and its part that is due to the `driven` part of the paths."""
        t = self._dates[self._dates + horizon < paths.shape[1]]
        if len(t) < self._known.shape[1] + 2 + _FEWEST_SPARE or not np.ptp(self._known[t, 0]):
            raise InputError(
                f"The shock varies in too few of the fit's periods for a horizon of {horizon}: "
                f"{len(t)} can be used. Check its dates, or lower `horizon` and `lags`."
            )
        series = paths.mT
        past = np.stack([series[..., t - self._gap], series[..., t - self._gap - 1]], axis=-1)
        past = past - past.mean(axis=-2, keepdims=True)
        past /= np.maximum(past.std(axis=-2, keepdims=True), 1e-300)
        known = np.broadcast_to(self._known[t], (*past.shape[:-1], self._known.shape[1]))
        design = np.concatenate([known, past], axis=-1)
        solver = np.linalg.pinv(design.mT @ design, hermitian=True) @ design.mT
        later = series[..., t + horizon, None]
        slopes = solver @ later
        # MacKinnon and White's HC3, which suits short samples and fat-tailed shocks.
        errors = (later - design @ slopes)[..., 0] / (1 - (design * solver.mT).sum(axis=-1))
        spread = np.linalg.norm(solver[..., 0, :] * errors, axis=-1)
        draws = rng.normal(slopes[..., 0, 0], spread, (_ERRORS_PER_PATH, *spread.shape))
        part = (solver[..., 0, :] * driven.mT[..., t + horizon]).sum(axis=-1)
        band = np.quantile(draws, BAND, axis=(0, 1))
        return np.vstack([slopes[..., 0, 0].mean(axis=0), band, part.mean(axis=0)])


def _note(table: pd.DataFrame, dates: int, periods: int) -> str:
    part, whole = table["from_aggregates"], table["estimate"]
    share = part.abs().sum() / max(part.abs().sum() + (whole - part).abs().sum(), 1e-300)
    return (
        f"waves see {dates} of {periods} periods, and {share:.0%} of the responses' size rests on "
        "the loadings of the aggregates and components, not directly on waves."
    )


def _explained(estimate: Estimate, shocks: np.ndarray) -> float:
    """The shock's adjusted R² on the inputs and the components' growth, now and just before."""
    structure, seen = estimate.structure, ~np.isnan(shocks)
    now = np.hstack(
        [
            structure.macro.inputs,
            np.diff(structure.revaluation.logs, axis=0, prepend=structure.revaluation.logs[:1]),
        ]
    )
    both = np.c_[now, np.roll(now, 1, axis=0), np.ones(len(now))][structure.layout.lead :][seen]
    weights, _, rank, _ = np.linalg.lstsq(both, shocks[seen])
    left = np.var(shocks[seen] - both @ weights) / np.var(shocks[seen])
    return float(1 - left * (len(both) - 1) / max(len(both) - rank, 1))
