"""Transformations to stationarity, by name or by McCracken and Ng's codes 1 to 7."""

import re

import numpy as np
import pandas as pd

from jaxdist._errors import warn
from jaxdist.data._messages import listed
from jaxdist.data.formats import plain

TRANSFORMS = ("none", "diff", "diff2", "log", "log-diff", "log-diff2", "growth-diff")
_SPELLINGS = {name.replace("-", ""): name for name in TRANSFORMS}
_SPELLINGS |= {str(code): name for code, name in enumerate(TRANSFORMS, start=1)}


def transform_name(code: object) -> str | None:
    """The name that a code or a spelling stands for, or None if there is no such transformation."""
    return _SPELLINGS.get(re.sub(r"(?<=[a-z])[-_ ]|\.0$", "", plain(code)))


def transformed(table: pd.DataFrame, transforms: dict[str, str], label: str) -> pd.DataFrame:
    """Each series under its transformation. `table` has a row for every period."""
    columns, undefined = {}, []
    for name, transform in transforms.items():
        series = table[name]
        if transform.startswith(("log", "growth")):
            outside = series <= 0 if transform.startswith("log") else series == 0
            undefined += [name] * bool(outside.any())
            series = series.mask(outside)
            series = np.log(series) if transform.startswith("log") else series / series.shift() - 1
        for _ in range(transform.count("diff") + transform.endswith("2")):
            series = series.diff()
        columns[name] = series
    if undefined:
        warn(
            f"{label}: zero or negative values of {listed(undefined)} have no logarithm or growth "
            'rate, and became gaps. Set `transform` to "diff" for such series.'
        )
    return pd.DataFrame(columns)
