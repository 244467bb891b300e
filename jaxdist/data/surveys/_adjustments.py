"""What a survey's settings imply for one wave: deflator, equivalence scale, windows, segment."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from jaxdist._errors import InputError
from jaxdist.data.layouts import bounds, frequency_of
from jaxdist.data.surveys._deflators import listed_deflator
from jaxdist.data.surveys._options import Equivalence, SurveyOptions

# What each further adult and each child adds to the first adult's 1.
_OECD = {"oecd": (0.7, 0.5), "modified-oecd": (0.5, 0.3)}


def divisors(
    amounts: Mapping[str, np.ndarray], options: SurveyOptions, period: pd.Period, where: str
) -> dict[str, np.ndarray | float]:
    """What the variables are divided by, under the name that messages give it."""
    found: dict[str, np.ndarray | float] = {}
    deflator, scale = options.deflator, options.equivalence
    if isinstance(deflator, dict):
        found["deflator"] = listed_deflator(deflator, period, where)
    elif isinstance(deflator, str | float | int):
        found["deflator"] = amounts[deflator] if isinstance(deflator, str) else deflator
    if isinstance(scale, str):
        found["equivalence scale"] = amounts[scale]
    elif scale is not None:
        found["equivalence scale"] = _scale(amounts, scale, where)
    for name, values in found.items():
        if np.any(values <= 0):
            raise InputError(
                f"{where}: the {name} must be positive, but is {np.nanmin(values):g} in some rows. "
                "Correct them, or list the code under `missing`."
            )
    return found


def _scale(amounts: Mapping[str, np.ndarray], scale: Equivalence, where: str) -> np.ndarray:
    size = amounts[scale.size]
    children = amounts[scale.children] if scale.children else np.zeros_like(size)
    if (size <= 0).any() or (children < 0).any() or (children > size).any():
        raise InputError(
            f"{where}: in some rows {scale.size!r} is not positive or does not include the "
            "children. It must count all members; list any missing codes under `missing`."
        )
    if scale.scale not in _OECD:
        return np.sqrt(size) if scale.scale == "square-root" else size
    adult, child = _OECD[scale.scale]
    adults = np.maximum(size - children, 1)
    return 1 + adult * (adults - 1) + child * (size - adults)


def window(options: SurveyOptions, variable: str, period: pd.Period) -> tuple[pd.Period, pd.Period]:
    """The first and last period to which a variable refers."""
    rule = options.windows.get(variable)
    if rule is None:
        return period, period
    if isinstance(rule, str):
        return bounds(period.year - 1, frequency_of(period), "windows")
    return period - rule.lag - rule.length + 1, period - rule.lag


def segment(options: SurveyOptions, period: pd.Period, where: str) -> int:
    """How many breaks fall at or before the period."""
    starts = {bounds(date, frequency_of(period), f"{where}, breaks")[0] for date in options.breaks}
    return sum(start <= period for start in starts)
