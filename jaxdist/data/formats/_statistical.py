"""Stata, SPSS and SAS files. Missing codes become NaN, and labelled values keep their codes."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyreadstat

from jaxdist.data.formats._containers import StoredFile
from jaxdist.data.formats._reading import Reading

_READERS: dict[str, Any] = {
    "stata": pyreadstat.read_dta,
    "spss": pyreadstat.read_sav,
    "spss-portable": pyreadstat.read_por,
    "sas": pyreadstat.read_sas7bdat,
    "sas-transport": pyreadstat.read_xport,
}
_STATA_DATE = re.compile(r"%-?(t[cCdwmqh]|d)")
_STATA_ORIGIN = np.datetime64("1960-01-01")
_OLD_MISSING = 2.0**333  # a missing double, up to Stata 5


class StatisticalFile:
    """`labels` holds each labelled column's `{code: text}`."""

    def __init__(self, file: StoredFile, reading: Reading) -> None:
        self._file = file
        self._options: dict[str, Any] = {"encoding": reading.encoding} if reading.encoding else {}
        if file.kind == "stata":
            self._options["disable_datetime_conversion"] = True
        _, self._meta = self._load(metadataonly=True)
        self.header = list(self._meta.column_names)
        self.labels = [_labels(self._meta.variable_value_labels.get(n, {})) for n in self.header]

    def read(self, columns: Sequence[int]) -> list[pd.Series]:
        """The columns at these positions in the header."""
        names = [self.header[column] for column in columns]
        frame, _ = self._load(usecols=list(dict.fromkeys(names)))
        return [self._tidied(frame[name]) for name in names]

    def _load(self, **options: Any) -> tuple[pd.DataFrame, Any]:
        with self._file.unpacked() as path:
            return _READERS[self._file.kind](str(path), **self._options, **options)

    def _tidied(self, column: pd.Series) -> pd.Series:
        if self._meta.readstat_variable_types[column.name] == "string":
            return column.mask(column.str.strip() == "")
        column = column.infer_objects()
        if self._file.kind != "stata":
            return column
        column = column.mask(column == _OLD_MISSING) if column.dtype.kind == "f" else column
        if form := _STATA_DATE.match(self._meta.original_variable_types[column.name] or ""):
            rows, counts = pd.factorize(column)
            dates = _stata_dates(np.floor(counts.to_numpy(float)).astype(int), form[1][-1].lower())
            return pd.Series(dates.array.take(rows, allow_fill=True))
        return column


def _stata_dates(counts: np.ndarray, unit: str) -> pd.Index:
    """Stata counts milliseconds, days, weeks, months, quarters or half-years from 1960."""
    if unit == "h":
        return pd.Index([f"{1960 + count // 2}H{count % 2 + 1}" for count in counts])
    if unit in "qm":
        return pd.PeriodIndex.from_ordinals(counts - {"q": 40, "m": 120}[unit], freq=unit.upper())
    if unit == "w":  # every year has 52, the first from 1 January
        days = (_STATA_ORIGIN.astype("M8[Y]") + counts // 52).astype("M8[D]") + 7 * (counts % 52)
    else:
        days = _STATA_ORIGIN + (counts // 86_400_000 if unit == "c" else counts)
    return pd.PeriodIndex.from_ordinals(days.astype(int), freq="D")


def _labels(labels: dict[Any, str]) -> dict[float, str]:
    """Without the labels of missing codes, and those that only repeat their number."""
    return {
        float(code): text
        for code, text in labels.items()
        if not isinstance(code, str) and text.strip() != f"{code:.15g}"
    }
