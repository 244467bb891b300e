"""A panel's columns, checked: years, amounts, flags and the levels of controls."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int

from jaxdist._errors import InputError
from jaxdist.data import numbers, parse_periods

LABEL = "the panel"
_MOST_FRACTIONAL_LEVELS = 100


def require(frame: pd.DataFrame, names: Iterable[str]) -> None:
    """Each name must label exactly one column."""
    for name in names:
        if (count := list(frame.columns).count(name)) != 1:
            raise InputError(
                f"The panel has {count or 'no'} columns named {name!r}, and needs one. "
                f"Its columns are: {', '.join(map(str, frame.columns[:25]))}."
            )


def years(column: pd.Series) -> Int[np.ndarray, " rows"]:
    """Whole numbers as they are; dates and text as their calendar years."""
    codes, distinct = pd.factorize(column)
    if (absent := codes < 0).any():
        raise InputError(
            f"Column {column.name!r} has no year in row {absent.argmax() + 1:,}. Fill it in, or "
            "remove the row."
        )
    if not pd.api.types.is_numeric_dtype(distinct):
        label = f"{LABEL}, column {column.name!r}"
        return np.asarray(parse_periods(distinct, "annual", label).year, dtype=np.int32)[codes]
    values = distinct.to_numpy(dtype=float)
    if (odd := (values != np.round(values)) | (np.abs(values) > 1e9)).any():
        raise InputError(
            f"Column {column.name!r} holds {values[odd][0]:.12g}, which is not a year. The method "
            "needs annual totals: sum shorter periods into years first."
        )
    return values.astype(np.int32)[codes]


def weights(column: pd.Series, missing: Sequence[float | str]) -> Float[np.ndarray, " rows"]:
    """Weights relative to the largest. A missing one stays missing."""
    values = numbers(column, LABEL, missing)
    if (values < 0).any() or not (values > 0).any():
        raise InputError(
            f"The weights in column {column.name!r} must not be negative, nor all zero or missing."
        )
    return values / np.nanmax(values)


def flag(column: pd.Series) -> Bool[np.ndarray, " rows"]:
    """True and False, or 1 and 0, or yes and no."""
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    words = pd.Index([str(value).strip().casefold() for value in distinct])
    raised = words.isin(["1", "1.0", "true", "yes"])
    if (odd := ~raised & ~words.isin(["0", "0.0", "false", "no"])).any():
        raise InputError(
            f"The exclusion flag {column.name!r} holds {words[odd][0]!r}. It must be 1 (or true) "
            "in rows to leave out and 0 (or false) in all others."
        )
    return raised[codes]


def is_amount(column: pd.Series) -> bool:
    """Whether a control is numeric, with too many values for a dummy each."""
    return pd.api.types.is_numeric_dtype(column) and _too_many(column, column.drop_duplicates())


def _too_many(column: pd.Series, distinct: pd.Index | pd.Series) -> bool:
    fractional = pd.api.types.is_float_dtype(distinct) and (distinct.dropna() % 1 != 0).any()
    return len(distinct) > (_MOST_FRACTIONAL_LEVELS if fractional else max(len(column) / 2, 100))


def levels(column: pd.Series) -> Int[np.ndarray, " rows"]:
    """Codes from 0, in the smallest type that holds them. A missing value is a level of its own."""
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    if _too_many(column, distinct):
        raise InputError(
            f"The control {column.name!r} takes {len(distinct):,} values, and each would get its "
            "own dummy. Cut it into bands, or give it by itself as a continuous control."
        )
    return codes.astype(np.min_scalar_type(len(distinct)))
