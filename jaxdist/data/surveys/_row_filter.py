"""The `keep` rules of a survey or table. They are data; nothing that a user writes is evaluated."""

from typing import Protocol

import numpy as np
import pandas as pd

from jaxdist._errors import InputError, warn
from jaxdist.data._messages import listed
from jaxdist.data.formats import plain
from jaxdist.data.layouts import Dates, bounds, numbers
from jaxdist.data.surveys._options import Rule


class _Options(Protocol):
    @property
    def date(self) -> object: ...

    @property
    def keep(self) -> dict[str, Rule | list[float | str] | float | str]: ...

    def missing_in(self, column: str) -> list[float | str]: ...


def kept_rows(frame: pd.DataFrame, dates: Dates, options: _Options, label: str) -> np.ndarray:
    """Whether each row meets every rule. A missing value is in no range."""
    kept = np.ones(len(frame), dtype=bool)
    for name, rule in options.keep.items():
        column = frame[name]
        if not isinstance(rule, Rule):
            matching, unmatched = _among(column, rule if isinstance(rule, list) else [rule])
            if unmatched and matching.any():
                warn(f"{label}: `keep` asks for {name} = {listed(unmatched)}, which no row has.")
            kept &= matching
            continue
        kept &= ~_among(column, rule.exclude)[0]
        if rule.min is None and rule.max is None:
            continue
        where = f"{label}, keep.{name}"
        if plain(name) == plain(options.date):
            values = dates.months[dates.rows]
            low = -np.inf if rule.min is None else bounds(rule.min, "monthly", where)[0].ordinal
            high = np.inf if rule.max is None else bounds(rule.max, "monthly", where)[1].ordinal
        else:
            codes = pd.Series(column.array, name=name)  # a range may span labelled values
            values = numbers(codes, label, options.missing_in(name))
            low, high = _limit(rule.min, -np.inf, where), _limit(rule.max, np.inf, where)
        kept &= (values >= low) & (values <= high)
    return kept


def _limit(value: float | str | None, otherwise: float, where: str) -> float:
    limit = otherwise if value is None else _key(value)
    if isinstance(limit, str):
        raise InputError(f"{where}: {value!r} is not a number. Only the `date` column takes dates.")
    return limit


def _among(column: pd.Series, choices: list[float | str]) -> tuple[np.ndarray, list[float | str]]:
    """The rows that match by value or by value label, and the choices that match no row."""
    labels = column.attrs.get("value_labels", {}).get(column.name, {})
    wanted = {_key(choice) for choice in choices}
    rows, distinct = pd.factorize(column)
    hits = [{_key(value), _key(labels.get(value, value))} & wanted for value in distinct]
    matched = set().union(*hits)
    unmatched = [choice for choice in choices if _key(choice) not in matched]
    return np.array([*map(bool, hits), False])[rows], unmatched


def _key(value: float | str) -> float | str:
    try:
        return float(value)
    except (TypeError, ValueError):
        return {"true": 1.0, "false": 0.0}.get(plain(value), plain(value))
