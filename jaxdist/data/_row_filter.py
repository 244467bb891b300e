"""The `keep` rules of a survey. They are data; nothing that a user writes is evaluated."""

import numpy as np
import pandas as pd

from jaxdist.data._headers import plain
from jaxdist.data._numbers import numbers
from jaxdist.data._survey_options import Rule, SurveyOptions


def kept_rows(frame: pd.DataFrame, options: SurveyOptions, label: str) -> np.ndarray:
    """Whether each row meets every rule. A missing value is in no range."""
    kept = np.ones(len(frame), dtype=bool)
    for name, rule in options.keep.items():
        column = frame[name]
        if not isinstance(rule, Rule):
            kept &= _among(column, rule if isinstance(rule, list) else [rule])
            continue
        kept &= ~_among(column, rule.exclude)
        if rule.min is not None or rule.max is not None:
            codes = pd.Series(column.array, name=name)  # a range may span labelled values
            values = numbers(codes, label, options.missing_in(name))
            kept &= values >= (-np.inf if rule.min is None else rule.min)
            kept &= values <= (np.inf if rule.max is None else rule.max)
    return kept


def _among(column: pd.Series, choices: list[float | str]) -> np.ndarray:
    """A cell matches by its value or by its value label."""
    labels = column.attrs.get("value_labels", {}).get(column.name, {})
    wanted = {_key(choice) for choice in choices}
    rows, distinct = pd.factorize(column)
    found = [bool({_key(value), _key(labels.get(value, value))} & wanted) for value in distinct]
    return np.array([*found, False])[rows]


def _key(value: float | str) -> float | str:
    try:
        return float(value)
    except (TypeError, ValueError):
        return plain(value)
