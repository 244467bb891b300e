"""Stata, SPSS and SAS files. Missing codes become NaN, and labelled values keep their codes."""

from collections.abc import Sequence
from typing import Any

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
# Stata counts from 1960: the period's code in pandas, and how many periods lie before 1970.
_STATA_DATES = {"tq": ("Q", 40), "tm": ("M", 120), "td": ("D", 3653)}


class StatisticalFile:
    """`labels` holds each labelled column's `{code: text}`."""

    def __init__(self, file: StoredFile, reading: Reading) -> None:
        self._file = file
        self._options = {"encoding": reading.encoding} if reading.encoding else {}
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
        form = (self._meta.original_variable_types[column.name] or "").lstrip("%-")[:2]
        if form in _STATA_DATES and pd.api.types.is_numeric_dtype(column):
            code, before_1970 = _STATA_DATES[form]
            rows, counts = pd.factorize(column)
            periods = pd.PeriodIndex.from_ordinals(counts.astype(int) - before_1970, freq=code)
            return pd.Series(periods.array.take(rows, allow_fill=True))
        return column


def _labels(labels: dict[Any, str]) -> dict[float, str]:
    """Without the labels of missing codes, and those that only repeat their number."""
    return {
        float(code): text
        for code, text in labels.items()
        if not isinstance(code, str) and text.strip() != f"{code:.15g}"
    }
