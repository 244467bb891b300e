"""Reading all of a study's data, to say what is there and what looks wrong."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from jaxdist._errors import warn
from jaxdist.data._messages import listed
from jaxdist.data.series import Aggregates
from jaxdist.data.surveys import Survey, Wave, effective_size, suspects

_COLUMNS = ["survey", "period", "rows", "households", "effective_size", "implicates", "dropped"]
_JUMP = 3
_FAR_FROM_ANCHOR = 5
_BELOW_ANCHOR = 0.8
_TRENDING = 0.98


def check_survey(
    name: str, label: str, waves: Iterable[Wave], variables: Sequence[str]
) -> pd.DataFrame:
    """A row for each wave, as `Study.check` describes it."""
    rows = []
    found: dict[tuple[str, str], list[pd.Period]] = {}
    sizes: dict[str, list[tuple[pd.Period, float]]] = {}
    for wave in waves:
        rows.append({"survey": name} | _summary(wave))
        for suspect in suspects(wave):
            found.setdefault(suspect, []).append(wave.period)
        for variable, values in wave.values.items():
            if values.any():
                typical = float(np.median(np.abs(values[values != 0])))
                sizes.setdefault(variable, []).append((wave.period, typical))
    for (finding, remedy), periods in found.items():
        warn(f"{label}: in {listed(periods, 4)}, {finding}. {remedy}")
    for variable, path in sizes.items():
        for (before, old), (after, new) in pairwise(path):
            if not 1 / _JUMP < new / old < _JUMP:
                warn(
                    f"{label}: typical {variable} jumps by a factor of {new / old:.4g} from "
                    f"{before} to {after}. If the units changed, undo that with `deflator`."
                )
    return wave_table(rows, variables)


def wave_table(rows: list[dict[str, Any]], variables: Sequence[str]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=[*_COLUMNS, *(f"mean_{v}" for v in variables)])


def _summary(wave: Wave) -> dict[str, Any]:
    return {
        "period": wave.period,
        "rows": len(wave.weight),
        "households": int(wave.household.max()) + 1,
        "effective_size": round(effective_size(wave)),
        "implicates": 1 if wave.implicate is None else int(wave.implicate.max()) + 1,
        "dropped": sum(wave.dropped.values()),
        **{f"mean_{v}": np.average(x, weights=wave.weight) for v, x in wave.values.items()},
    }


def check_anchors(survey: Survey, waves: pd.DataFrame, anchors: pd.DataFrame) -> None:
    """`waves` is the survey's table from `check_survey`."""
    for variable in anchors.columns.intersection(survey.variables):
        means = waves.set_index("period")[f"mean_{variable}"].dropna()
        ratio = (means / anchors[variable].loc[means.index]).median()
        finding = f"{survey.label}: mean {variable} is {ratio:.3g} times its anchor."
        if not 1 / _FAR_FROM_ANCHOR < ratio < _FAR_FROM_ANCHOR:
            warn(f"{finding} Check that the anchor is per household and in the same units.")
        elif survey._equivalised and ratio < _BELOW_ANCHOR:
            warn(
                f"{finding} Results take the anchor's mean, so with `equivalence` the anchor "
                "must be an equivalised mean too."
            )


def check_gaps(aggregates: Aggregates, periods: pd.PeriodIndex) -> None:
    series = aggregates.history(periods, 0)
    if series.isna().any(axis=None):
        warn(f"{aggregates.label} has gaps in {listed(series.columns[series.isna().any()])}.")


def check_trends(aggregates: Aggregates, periods: pd.PeriodIndex) -> None:
    inputs = aggregates.inputs(periods)
    if trending := [name for name in inputs if trends(inputs[name])]:
        warn(
            f"{aggregates.label}: the inputs {listed(trending, 4)} have a trend or a unit root, "
            'and the model needs stationary ones. Set `transform`, for example to "diff" or '
            '"log-diff".'
        )


def trends(series: pd.Series) -> bool:
    """Whether the first autocorrelation that the variance of changes implies is close to one."""
    return bool(series.diff().var() < 2 * (1 - _TRENDING) * series.var())
