"""Comparing a fit's cycles with those of a series from elsewhere."""

import numpy as np
import pandas as pd

from jaxdist._errors import InputError, warn
from jaxdist.data import numbers, parse_periods
from jaxdist.dynamics.analysis._cycles import hp_trend
from jaxdist.dynamics.measure import CONSENSUS, DIRECT, Groups
from jaxdist.dynamics.model import Estimate
from jaxdist.dynamics.results import assumption, draws_of, statistic_for

_FEWEST_PERIODS = 8
_PER_YEAR = {"Y": 1, "Q": 4, "M": 12}


def compare(cycles: pd.DataFrame) -> pd.DataFrame:
    """Correlations with the outside table's `cycles`, for the model and two baselines."""
    names, rows = ["model", "interpolation", "anchor_only"], []
    for (unit, group), own in cycles.groupby(["unit", "group"], sort=False):
        found = {
            name: own["outside"].corr(own[name])
            if own[name].any() and own["outside"].any()
            else np.nan
            for name in names
        }
        rows.append({"unit": unit, "group": group, **found})
    return pd.DataFrame(rows).assign(**cycles.filter(["assumption"]).iloc[0])


def cycles(
    estimate: Estimate,
    source: str,
    outside: pd.DataFrame,
    variable: str,
    by: str | None,
    holds: str,
) -> pd.DataFrame:
    """The HP cycles of the outside table, the model and two baselines, at the dates they share."""
    groups, structure = Groups(outside.columns), estimate.structure
    theirs = _dated(outside)
    statistic = statistic_for(estimate, source, "share", variable, by, outside.columns)
    model = draws_of(estimate, source, [statistic]).mean(axis=0)
    shares = {
        "model": model,
        "interpolation": _interpolated(estimate, source, variable, by, groups, model),
        "anchor_only": np.broadcast_to(model.mean(axis=0), model.shape),
    }
    level = structure.macro.means[variable] * (
        structure.macro.households if holds == "totals" else 1
    )
    units = {}
    if (their_shares := outside_shares(outside, holds)) is not None:
        units["share"] = their_shares, np.ones_like(level)
    if holds != "shares":
        units["level"] = theirs, level
    rows = []
    for unit, (table, scale) in units.items():
        for k, group in enumerate(groups.labels):
            ours = pd.DataFrame(
                {n: s[:, k] * scale for n, s in shares.items()}, structure.layout.periods
            )
            own = _cycles(ours, table.iloc[:, k], unit == "level").reset_index(names="period")
            rows.append(own.assign(unit=unit, group=group))
    found = pd.concat(rows, ignore_index=True)[["period", "unit", "group", *shares, "outside"]]
    return found.assign(**assumption(estimate, source, statistic))


def _dated(outside: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        np.column_stack([numbers(outside[name], "the outside table") for name in outside]),
        index=parse_periods(outside.index, label="the outside table's dates"),
        columns=Groups(outside.columns).labels,
    )


def outside_shares(outside: pd.DataFrame, holds: str) -> pd.DataFrame | None:
    """The groups' shares by period, if the table gives them."""
    if holds not in ("totals", "means", "shares"):
        raise InputError(f"`holds` must be totals, means or shares, not {holds!r}.")
    table, groups = _dated(outside), Groups(outside.columns)
    if holds == "shares":
        return table
    totals, member = (
        table * (groups.widths if holds == "means" else 1),
        groups.membership(groups.edges),
    )
    weights = np.linalg.lstsq(member, np.ones(len(member)))[0]
    if not np.allclose(member @ weights, 1):
        warn("The outside table's groups do not cover all households, so only levels are compared.")
        return None
    return totals.div(totals @ weights, axis=0)


def _interpolated(
    estimate: Estimate,
    source: str,
    variable: str,
    by: str | None,
    groups: Groups,
    model: np.ndarray,
) -> np.ndarray:
    """Straight lines through each survey's own shares, or the fitted ones where it has none."""
    layout, lines = estimate.structure.layout, []
    time, surveys = (
        layout.periods.asi8,
        [one.source for one in estimate.structure.of_block((variable,))],
    )
    for one in estimate.structure.of_block((variable,)):
        if source in (one.source, CONSENSUS) or source not in surveys:
            dates = one.windows.mean(axis=1)
            points = [
                one.direct[:, DIRECT.labels.index(label)]
                if by in (None, variable) and label in DIRECT.labels and not one.table
                else np.interp(dates, time, model[:, k])
                for k, label in enumerate(groups.labels)
            ]
            lines.append(np.column_stack([np.interp(time, dates, own) for own in points]))
    return np.mean(lines, axis=0)


def _cycles(ours: pd.DataFrame, theirs: pd.Series, levels: bool) -> pd.DataFrame:
    code = min(
        (index.freqstr[0] for index in (ours.index, theirs.index)), key=_PER_YEAR.__getitem__
    )
    ours, theirs = (table.groupby(table.index.asfreq(code)).mean() for table in (ours, theirs))
    table = ours.assign(outside=theirs)
    seen = table["outside"].notna().to_numpy()
    if seen.sum() < _FEWEST_PERIODS:
        raise InputError(
            f"The outside table has {seen.sum()} values from {ours.index[0]} to {ours.index[-1]}, "
            f"and a cycle needs at least {_FEWEST_PERIODS}. Check its dates."
        )
    values, timing = table.to_numpy()[seen], np.eye(len(table))[seen]
    values = np.log(values) if levels and (values > 0).all() else values
    found = values - timing @ hp_trend(values, _PER_YEAR[code], timing=timing)
    # A constant has no cycle, only rounding.
    found *= np.linalg.norm(found, axis=0) > 1e-7 * np.linalg.norm(values, axis=0)
    return pd.DataFrame(found, table.index[seen], table.columns)
