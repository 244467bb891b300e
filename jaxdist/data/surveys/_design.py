"""A survey's sampling design: households, implicates and replicate weights."""

import fnmatch
from collections.abc import Sequence

import numpy as np
import pandas as pd

from jaxdist._errors import InputError
from jaxdist.data.formats import plain
from jaxdist.data.surveys._options import SurveyOptions


def design_keys(header: Sequence[str]) -> dict[str, str]:
    """The design columns of a summary extract of the Survey of Consumer Finances, or nothing."""
    names = {plain(name): name for name in header}
    for layout in (("yy1", "y1", "wgt"), ("xx1", "x1", "wgt")):
        if all(name in names for name in layout):
            columns = (names[name] for name in layout)
            return dict(zip(("household", "implicate", "weight"), columns, strict=True))
    return {}


def missing_ids(ids: pd.Series) -> np.ndarray:
    """Whether each id is empty, or text such as "NA"."""
    if pd.api.types.is_numeric_dtype(ids.dtype):
        return ids.isna().to_numpy()
    return (ids.isna() | ids.astype(str).str.strip().isin(["", ".", "NA", "N/A"])).to_numpy()


def household_codes(ids: pd.Series) -> np.ndarray:
    """Codes from 0, in the order of the ids, so that the order of rows does not matter."""
    if not pd.api.types.is_numeric_dtype(ids.dtype):
        ids = ids.astype(str).str.strip()
    return pd.factorize(ids, sort=True)[0]


def implicate_codes(implicates: pd.Series, households: pd.Series, where: str) -> np.ndarray:
    """Codes from 0. The column may also hold ten times the household's id plus the implicate."""
    numeric = all(pd.api.types.is_numeric_dtype(ids.dtype) for ids in (implicates, households))
    if numeric and (implicates // 10 == households).all():
        implicates = implicates % 10
    codes = household_codes(implicates)
    if codes.max() >= 100 and codes.max() >= households.nunique() - 1:
        raise InputError(
            f"{where}: column {implicates.name!r} has {codes.max() + 1:,} different values, so it "
            "does not number the implicates. Set `implicate` to the column that runs 1, 2, 3, ..."
        )
    return codes


def replicate_columns(options: SurveyOptions, header: Sequence[str], label: str) -> list[str]:
    """The columns of replicate weights, given as a list or by a pattern such as "repwt*"."""
    names = options.replicate_weights
    if not isinstance(names, str | list):
        return []
    if isinstance(names, str):
        others = {plain(name) for name in options.amount_columns()}
        pattern = plain(names)
        names = [n for n in header if fnmatch.fnmatchcase(plain(n), pattern)]
        names = [name for name in names if plain(name) not in others]
    if len(names) < 2:
        raise InputError(
            f"{label}: replicate_weights = {options.replicate_weights!r} gives fewer than two "
            'columns. List the columns, or give a pattern such as "repwt*".'
        )
    return names


def replicate_scale(options: SurveyOptions, count: int) -> float:
    """The factor that turns a sum of squared deviations over `count` replicates into a variance."""
    scale = options.replicate_scale or "bootstrap"
    if isinstance(scale, str):
        return {"bootstrap": 1, "brr": 1, "jackknife": count - 1, "sdr": 4}[scale] / count
    return scale
