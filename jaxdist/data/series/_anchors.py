"""Means per household that turn relative results into currency."""

from typing import Any

import pandas as pd

from jaxdist._errors import InputError
from jaxdist.data._messages import listed
from jaxdist.data._settings import Columns, validated
from jaxdist.data.formats import TableLike, digest, label_of
from jaxdist.data.layouts import (
    SeriesOptions,
    frequency_of,
    read_series,
    spans,
)


class AnchorOptions(SeriesOptions):
    """See `Anchors`."""

    columns: Columns
    households: str | None = None


class Anchors:
    """The mean per household of some variables, in every period.

    Args:
        frame: A data frame or a file.
        name: What messages call the table; by default the name of its file.
        **options: The keys of the `[anchors]` section of a study file: `date`, or `year` with
            `quarter` or `month`; `columns` as `{variable: column}`; `households`, the column
            that counts them; `missing`, `layout`, `keep`; and those that say how to read a file.
    """

    def __init__(self, frame: TableLike, *, name: str | None = None, **options: Any) -> None:
        self.label = label = name or label_of(frame, "the table of anchors")
        settings = validated(AnchorOptions, options, label)
        self.variables = tuple(settings.columns)
        count = {"households": settings.households} if settings.households else {}
        self._columns = settings.columns | count
        self._options = settings
        self._series = read_series(frame, settings, label, list(self._columns.values()))

    def __repr__(self) -> str:
        return f"Anchors({self.label!r}, variables={self.variables})"

    def table(self, periods: pd.PeriodIndex) -> pd.DataFrame:
        """A column per anchored variable, and `households` if given. Finer data are averaged."""
        table = self._series.table(frequency_of(periods)).reindex(periods.rename("period"))
        table = table[list(self._columns.values())].set_axis(list(self._columns), axis=1)
        for name, column in self._columns.items():
            for fault, bad in (("missing", table[name].isna()), ("not positive", table[name] <= 0)):
                if bad.any():
                    raise InputError(
                        f"{self.label}: column {column!r} is {fault} in "
                        f"{listed(spans(table.index[bad]))}. An anchor needs a positive value in "
                        "every period: complete the table, or change `start` or `end`."
                    )
        return table

    def fingerprint(self) -> dict[str, str]:
        """Each setting, and a hash of the series."""
        return {"data": digest(self._series.stamps, self._series.values), **self._options.stated()}
