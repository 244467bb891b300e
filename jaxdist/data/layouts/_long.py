"""Long tables, with a row for each date and series: SDMX-CSV, flat files and panels."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from jaxdist._errors import InputError
from jaxdist.data._messages import listed
from jaxdist.data.layouts._cells import is_text
from jaxdist.data.layouts._columns import bare_name, has_role, is_unnamed
from jaxdist.data.layouts._dating import Dating
from jaxdist.data.layouts._grids import Observations
from jaxdist.data.layouts._labels import date_label, part_of_year


def value_column(header: Sequence[str]) -> str | None:
    """The one column of observations, if it is named as such."""
    named = [name for name in header if has_role(name, "value")]
    return min(named, key=lambda name: bare_name(name) != "obs value", default=None)


def declares_long(header: Sequence[str]) -> bool:
    """Whether the names alone show a long table, even one of a single series."""
    names = {*map(bare_name, header)}
    return "obs value" in names or {"series id", "value"} <= names


def stamps_of(frame: pd.DataFrame, dating: Dating, label: str) -> np.ndarray:
    """Each row's date as one label. A column of periods such as M01 or M13 completes a year."""
    columns = {bare_name(name): name for name in frame}
    if {"year", "period"} <= columns.keys():
        parts = _each(frame[columns["period"]], part_of_year)
        if not pd.isna(parts).any():
            return _each(frame[columns["year"]], date_label) + parts
    whole = isinstance(dating.date, str) and dating.quarter is None and dating.month is None
    if whole and dating.date in frame and not frame[dating.date].hasnans:
        return _each(frame[dating.date], date_label)
    dates = dating.dates(frame, None, label)
    return dates.distinct(dates.frequency).astype(str).to_numpy(object)[dates.rows]


def _each(column: pd.Series, function: Callable[[object], str | None]) -> np.ndarray:
    rows, distinct = pd.factorize(column, use_na_sentinel=False)
    return np.array(list(map(function, distinct)), object)[rows]


def long_observations(frame: pd.DataFrame, dating: Dating, label: str) -> Observations | None:
    """None if no column tells apart the rows of one date, or holds their values."""
    stamps, value = stamps_of(frame, dating, label), value_column(list(frame))
    used = dating.date_columns(list(frame))
    others = [
        name
        for name in frame
        if name not in used and not has_role(name, "date") and not has_role(name, "attribute")
    ]
    others = [name for name in others if not (is_unnamed(name) and frame[name].is_unique)]
    values = (
        [value] if value else [n for n in others if not (has_role(n, "key") or is_text(frame[n]))]
    )
    others = [name for name in others if name not in values and not has_role(name, "value")]
    if not values:
        return None
    # What follows the values describes an observation, unless it is needed to tell series apart.
    names = [name for name in others if list(frame).index(name) < list(frame).index(values[0])]
    for name in (name for name in others if name not in names):
        if _repeats(frame[[*names, name]], stamps) < _repeats(frame[names], stamps):
            names.append(name)
    if not names and _repeats(frame[names], stamps):
        return None
    keys = frame[names].astype(str).where(frame[names].notna(), "")
    series = (
        keys.groupby(names, sort=False).ngroup().to_numpy() if names else np.zeros(len(keys), int)
    )
    _check_multiplier(frame, series, label)
    keys = keys.iloc[np.unique(series, return_index=True)[1]]
    measured = pd.concat([keys.assign(column=name) for name in values], ignore_index=True)
    return Observations(
        keys=measured,
        series=np.concatenate([series + k * len(keys) for k in range(len(values))]),
        dates=np.tile(stamps, len(values)),
        cells=np.concatenate([frame[name].to_numpy(object) for name in values]),
    )


def _repeats(keys: pd.DataFrame, stamps: np.ndarray) -> int:
    return int(keys.assign(**{" date": stamps}).duplicated().sum())


def _check_multiplier(frame: pd.DataFrame, series: np.ndarray, label: str) -> None:
    for name in (name for name in frame if bare_name(name) == "unit mult"):
        if (frame[name].groupby(series).nunique() > 1).any():
            raise InputError(
                f"{label}: {name} changes within a series ({listed(frame[name].unique())}). Put "
                "its values in one unit, and remove that column."
            )
