"""Series named like `income_p10` or `p99.9` are percentiles of a variable."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

_PERCENTILE = re.compile(r"(?:(.*)[_ .-])?[pP](\d+(?:\.\d+)?)", re.DOTALL)


def series_name(variable: object, percentile: float) -> str:
    """The name that `layout` reads back."""
    return f"{variable}_p{percentile:g}"


def layout(series: Iterable[object]) -> pd.DataFrame:
    """The `variable` and `percentile` of each series: "all" and NaN where its name gives none."""
    names = pd.Index(series, name="series")
    return pd.DataFrame([_split(name) for name in names], names, ["variable", "percentile"])


def _split(name: object) -> tuple[str, float]:
    found = _PERCENTILE.fullmatch(str(name))
    if found is None or float(found[2]) > 100:
        return "all", np.nan
    return found[1] or "all", float(found[2])


def positions_by_variable(series: Iterable[object]) -> dict[str, np.ndarray]:
    """Where each variable's series stand, with the variables in the order of the table."""
    variables = layout(series)["variable"].to_numpy()
    return {name: np.flatnonzero(variables == name) for name in pd.unique(variables)}
