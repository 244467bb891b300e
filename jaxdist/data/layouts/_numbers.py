"""A column as floats, with nothing that is not a number taken for one."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxdist._errors import InputError
from jaxdist.data._messages import listed
from jaxdist.data.formats import MISSING_TEXT

_LARGEST = 1e150  # beyond it squares overflow; Stata's raw missing codes lie there too


def numbers(
    series: pd.Series, label: str, missing: Sequence[float | str] = (), rows: Any = None
) -> np.ndarray:
    """The column as float64, with NaN for empty cells and for the codes in `missing`.

    `label` names the file in messages, and `rows` each row. The result may share memory with
    the column.
    """
    where = f"{label}: column {series.name!r}" if series.name is not None else label
    if pd.api.types.is_numeric_dtype(series.dtype):
        values = series.to_numpy(dtype=np.float64, na_value=np.nan)
    else:
        values = _from_text(series, where, missing, rows)
    codes = pd.to_numeric(pd.Series(missing, dtype=object), errors="coerce").dropna()
    if len(codes):
        values = np.where(np.isin(values, codes.to_numpy(dtype=np.float64)), np.nan, values)
    if (absurd := (values > _LARGEST) | (values < -_LARGEST)).any():
        raise InputError(
            f"{where} is infinite, or nearly so, in {_row(absurd.argmax(), rows)} "
            f"({values[absurd][0]:g}). Correct or empty that cell."
        )
    if series.attrs.get("labels") == "check":
        _refuse_labelled(values, series.attrs["value_labels"].get(series.name, {}), where)
    return values


def _row(place: np.intp, rows: Any) -> str:
    return f"data row {place + 1:,}" if rows is None else f"the row of {str(rows[place]).upper()}"


def _from_text(
    series: pd.Series, where: str, missing: Sequence[float | str], rows: Any
) -> np.ndarray:
    codes, distinct = pd.factorize(series)
    text = pd.Series([str(value).strip() for value in distinct], dtype=object)
    absent = text.str.casefold().isin(MISSING_TEXT | {str(code).casefold() for code in missing})
    wrong = pd.to_numeric(text.mask(absent), errors="coerce").isna() & ~absent
    if wrong.any():
        first = int(wrong.argmax())
        raise InputError(
            f"{where} holds {text[first][:60]!r} in {_row((codes == first).argmax(), rows)}, "
            "which is not a number. Correct it, or list it under `missing` if it marks a "
            "missing value."
        )
    return np.append(text.mask(absent).to_numpy(dtype=np.float64), np.nan)[codes]


def _refuse_labelled(values: np.ndarray, labels: dict[float, str], where: str) -> None:
    """A labelled value such as -9 "refused" or 3 "20 to 30 thousand" is a code, not an amount."""
    found = [code for code in labels if code != 0 and (values == code).any()]
    if found:
        raise InputError(
            f"{where} holds codes with value labels: "
            f"{listed(f'{code:.15g} ({labels[code]})' for code in found)}. List those that mark "
            'missing values under `missing`; if the rest are true amounts, set labels = "ignore".'
        )
