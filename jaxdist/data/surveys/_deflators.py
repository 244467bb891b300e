"""Price indices, averaged over the time to which an amount refers."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from jaxdist._errors import InputError
from jaxdist.data._messages import listed
from jaxdist.data.formats import label_of
from jaxdist.data.layouts import bounds, read_series, spans
from jaxdist.data.surveys._options import DeflatorFile


def _months(first: pd.Period, last: pd.Period) -> pd.PeriodIndex:
    return pd.period_range(first.asfreq("M", "start"), last.asfreq("M", "end"))


def listed_deflator(entries: Mapping[str, float], period: pd.Period, where: str) -> float:
    """The mean over the period's months, each taking the narrowest entry that covers it."""
    ranges = {date: bounds(date, "monthly", f"{where}, deflator") for date in entries}
    prices = pd.Series(np.nan, _months(period, period))
    for date in sorted(ranges, key=lambda date: ranges[date][0].ordinal - ranges[date][1].ordinal):
        prices[(ranges[date][0] <= prices.index) & (prices.index <= ranges[date][1])] = entries[
            date
        ]
    if prices.isna().all():
        raise InputError(f'{where}: `deflator` has no entry for this wave. Add one for "{period}".')
    return float(prices.mean())


class PriceIndex:
    """A series from a file, at its own frequency."""

    def __init__(self, file: DeflatorFile) -> None:
        self._label = label = label_of(file.path, "the table of deflators")
        series = read_series(file.path, file, label, [file.column] if file.column else None)
        if series.values.shape[1] != 1:
            raise InputError(
                f"{label} has the series {listed(series.values.columns) or 'none'}. Name the price "
                "index as the deflator's `column`."
            )
        self.values = series.table(series.frequency).iloc[:, 0]
        if file.base is not None:
            self.values = self.values / self.over(*bounds(file.base, "monthly", f"{label}, base"))

    def over(self, first: pd.Period, last: pd.Period) -> float:
        """The mean from one period to another."""
        prices = self.values.reindex(_months(first, last).asfreq(self.values.index.freq))
        if (bad := ~(prices > 0)).any():
            raise InputError(
                f"{self._label} has no positive price index for "
                f"{listed(spans(prices.index[bad].unique()))}. Extend or correct it."
            )
        return float(prices.mean())
