"""A table of aggregate time series."""

import copy
from collections.abc import Collection
from typing import Any, Self

import pandas as pd

from jaxdist._errors import InputError, warn
from jaxdist.data._messages import listed
from jaxdist.data._settings import validated
from jaxdist.data.formats import TableLike, digest, label_of, positions
from jaxdist.data.layouts import (
    TimeSeries,
    frequency_of,
    is_unnamed,
    numbers,
    parse_periods,
    read_series,
    spans,
)
from jaxdist.data.series._input_fit import fit_map, spectrum
from jaxdist.data.series._input_map import InputMap
from jaxdist.data.series._options import AggregateOptions
from jaxdist.data.series._transforms import transform_name, transformed


class Aggregates:
    """Time series that move with the distribution, in any of the usual layouts.

    FRED-QD and FRED-MD files are recognised, and their codes applied unless `transform` is given.

    Args:
        frame: A data frame or a file.
        name: What messages call the table; by default the name of its file.
        **options: The keys of an `[aggregates.NAME]` section of a study file: `date`, or `year`
            with `quarter` or `month`; `columns`, `transform`, `lags`, `factors`, `outliers`,
            `missing`, `layout`, `keep`; and those that say how to read a file.
    """

    def __init__(self, frame: TableLike, *, name: str | None = None, **options: Any) -> None:
        self.label = label = name or label_of(frame, "the table of aggregates")
        self._options = validated(AggregateOptions, options, label)
        self._series = series = read_series(frame, self._options, label, self._options.columns)
        names = self._options.columns or series_names(series)
        self._transforms = self._choose_transforms(names, series.codes)
        if not self._transforms:
            raise InputError(f"{label} has no series besides its dates. Add a column for each.")
        self._changes: tuple[pd.DataFrame, ...] = ()

    def __repr__(self) -> str:
        return f"Aggregates({self.label!r}, {len(self.columns)} series)"

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the series."""
        return tuple(self._transforms)

    def table(self, periods: pd.PeriodIndex) -> pd.DataFrame:
        """The transformed series in their own units, with gaps as NaN.

        Finer data are averaged over each period before they are transformed.
        """
        return self._transformed(frequency_of(periods)).reindex(periods.rename("period"))

    def _with_events(self, periods: pd.PeriodIndex, names: Collection[str]) -> pd.DataFrame:
        """As `table`, but these series are summed over each period."""
        return self._transformed(frequency_of(periods), names).reindex(periods.rename("period"))

    def history(self, periods: pd.PeriodIndex, lags: int) -> pd.DataFrame:
        """As `table`, from `lags` periods earlier. Periods beyond the table's dates are refused."""
        table = self._transformed(frequency_of(periods))
        if len(outside := periods.difference(table.index)):
            raise InputError(
                f"{self.label} runs from {table.index[0]} to {table.index[-1]}, so it does not "
                f"cover {listed(spans(outside))}. Extend the table, or change `start` or `end`."
            )
        return table.reindex(pd.period_range(periods.min() - lags, periods.max(), name="period"))

    def fit(self, periods: pd.PeriodIndex) -> InputMap:
        """The map from these series to model inputs, estimated over `periods`."""
        table = self.history(periods, self._options.lags)
        return fit_map(table, periods, self._options, self.label)

    def inputs(self, periods: pd.PeriodIndex) -> pd.DataFrame:
        """Complete model inputs, with mean zero and variances that average one."""
        return self.fit(periods).apply(self, periods)

    def spectrum(self, periods: pd.PeriodIndex) -> pd.DataFrame:
        """The principal components' `eigenvalue`s, and the criteria for the number of factors."""
        return spectrum(
            self.history(periods, self._options.lags), periods, self._options, self.label
        )

    def shifted(self, changes: pd.DataFrame) -> Self:
        """A copy with `changes`, indexed by date, added to the transformed series."""
        places = positions(self.columns, list(changes.columns), self.label)
        names = [self.columns[place] for place in places]
        values = [numbers(changes[name], "the changes") for name in changes]
        periods = parse_periods(changes.index, label="the index of the changes")
        other = copy.copy(self)
        other._changes += (pd.DataFrame(dict(zip(names, values, strict=True)), index=periods),)
        return other

    def fingerprint(self) -> dict[str, str]:
        """Each setting, and a hash of the series."""
        changes = (change.reset_index() for change in self._changes)
        data = digest(
            self._series.stamps, self._series.values, pd.DataFrame([self._transforms]), *changes
        )
        return {"data": data, **self._options.stated()}

    def _transformed(self, frequency: str, summed: Collection[str] = ()) -> pd.DataFrame:
        table = transformed(self._series.table(frequency, summed), self._transforms, self.label)
        for change in self._changes:
            if not (change.index.is_unique and change.index.isin(table.index).all()):
                raise InputError(
                    f"{self.label}: changes need one row per {frequency} period, between "
                    f"{table.index[0]} and {table.index[-1]}."
                )
            table += change.reindex_like(table).fillna(0)
        return table

    def _choose_transforms(self, names: list[str], codes: pd.Series | None) -> dict[str, str]:
        asked = self._options.transform
        if isinstance(asked, str):
            return dict.fromkeys(names, asked)
        found = {n: "none" if codes is None else transform_name(codes[n]) for n in names}
        for key, transform in (asked or {}).items():
            found[names[positions(names, [key], f"{self.label} (`transform`)")[0]]] = transform
        if codes is not None and (invalid := [n for n in names if found[n] is None]):
            problem = (
                f"{self.label}: the transformation code is not one of 1 to 7 for "
                f"{listed(f'{name} ({codes[name]})' for name in invalid)}"
            )
            remedy = f'Set it, as in transform = {{ "{invalid[0]}" = "diff" }}.'
            if self._options.columns is not None:
                raise InputError(f"{problem}. {remedy}")
            warn(f"{problem}; left out. {remedy}")
        return {name: transform for name, transform in found.items() if transform}


def series_names(series: TimeSeries) -> list[str]:
    """All series but those without a name, with a warning about the columns that are left out."""
    label, aside = series.label, series.aside
    unnamed = [name for name in (*aside, *series.values) if is_unnamed(name)]
    if unnamed:
        warn(f"{label}: {listed(unnamed)} has no name and was left out. `columns` can ask for it.")
    if others := [
        name for name, holds in aside.items() if holds != "dates" and name not in unnamed
    ]:
        warn(f"{label}: {listed(others)} holds no series, only labels or notes, and was left out.")
    return [name for name in series.values if name not in unnamed]
