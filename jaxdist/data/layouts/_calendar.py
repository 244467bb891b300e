"""Time series on an unbroken calendar."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxdist._errors import InputError
from jaxdist.data.layouts._dating import Dating
from jaxdist.data.layouts._labels import span_of
from jaxdist.data.layouts._periods import MONTHS, Dates, parse_periods

_EARLIEST_YEAR = 1500


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """A column for each series, and a row for each date as its table writes it.

    Attributes:
        stamps: The columns that date the rows, as `dating` describes them.
        layout: That in which the table was found.
        codes: FRED's transformation codes, if the table has them.
        aside: For each column that is no series, what it holds.
    """

    values: pd.DataFrame
    stamps: pd.DataFrame
    dating: Dating
    label: str
    layout: str
    codes: pd.Series | None
    aside: dict[str, str]

    def table(self, frequency: str, summed: Collection[str] = ()) -> pd.DataFrame:
        """The series in every period from their first to their last, with gaps as NaN.

        A series that is given at several frequencies is taken at this one, or else the next finer.
        Finer data are averaged. A quarter or year that lacks one of its parts is a gap. The
        `summed` series are events, such as surprises: they add up, and an empty part adds nothing.
        """
        parts = list(self._parts(frequency))
        fine = [part for part in parts if MONTHS[part[1].frequency] <= MONTHS[frequency]]
        tables = [_on_calendar(*part, frequency, self.label, summed) for part in fine or parts[-1:]]
        best = {name: t[name] for t in reversed(tables) for name in t if t[name].notna().any()}
        table = tables[0] if len(tables) == 1 else pd.DataFrame(best).sort_index()
        periods = pd.period_range(table.index[0], table.index[-1], name="period")
        return table.reindex(index=periods, columns=self.values.columns)

    @property
    def frequency(self) -> str:
        """The finest frequency at which every series is given."""
        finest: dict[str, str] = {}
        for values, dates in self._parts(None):
            finest |= {
                name: own
                for own, names in _spacings(values, dates).items()
                for name in names
                if values[name].notna().any()
            }
        return max(finest.values(), key=MONTHS.__getitem__, default="annual")

    def as_dated(self) -> pd.DataFrame:
        """The series at their own dates, which may also be days or mere counts."""
        if len(self._rows_by_span()) > 1 or (self.layout == "columns" and self._sparse()):
            return self.table(self.frequency)
        if self.stamps.shape[1] == 1 and self.dating.quarter is None and self.dating.month is None:
            return self.values.set_axis(
                own_dates(pd.Index(self.stamps.iloc[:, 0]), self.dating.date_format)
            )
        dates = self.dating.dates(self.stamps, None, self.label)
        return self.values.set_axis(
            dates.distinct(dates.frequency).take(dates.rows).rename("period")
        )

    def _sparse(self) -> bool:
        if not self.values.isna().any(axis=None) or not all(map(span_of, self.stamps.iloc[:, 0])):
            return False
        return len(_spacings(self.values, self.dating.dates(self.stamps, None, self.label))) > 1

    def _parts(self, frequency: str | None) -> Iterator[tuple[pd.DataFrame, Dates]]:
        """The rows of each frequency, the coarsest first."""
        for rows in self._rows_by_span():
            yield self.values[rows], self.dating.dates(self.stamps[rows], frequency, self.label)

    def _rows_by_span(self) -> list[np.ndarray]:
        """Dates of different lengths are different frequencies if their years overlap."""
        everything = [np.ones(len(self.values), bool)]
        if self.stamps.shape[1] != 1 or pd.api.types.is_numeric_dtype(self.stamps.iloc[:, 0]):
            return everything
        labels = self.stamps.iloc[:, 0].astype(str)
        lengths = np.array([span_of(text, self.dating.date_format) or 1 for text in labels])
        groups = [lengths == length for length in np.unique(lengths)[::-1]]
        if len(groups) < 2:
            return everything
        years = [set(labels[rows].str.extract(r"(\d{4})")[0]) for rows in groups]
        overlap = sum(map(len, years)) - len(set().union(*years))
        return groups if overlap > 1 or self.layout != "columns" else everything


def _spacings(
    values: pd.DataFrame, dates: Dates, frequency: str | None = None
) -> dict[str, list[str]]:
    """The series by their own frequency. A quarterly one may stand in every third monthly row."""
    # Quarters are often named by one of their months, and years by one of their quarters.
    common = dates.spacing if dates.spacing == frequency != "monthly" else dates.frequency
    found: dict[str, list[str]] = {}
    for name, present in zip(values, values.notna().to_numpy().T, strict=True):
        rows = np.unique(dates.rows[present])
        own = Dates(rows, dates.months[rows], dates.days[rows], 0, dates.where).spacing
        sparse = len(rows) > 2 and MONTHS[common] < MONTHS[own] <= MONTHS[frequency or "annual"]
        found.setdefault(own if sparse else common, []).append(name)
    return found


def _on_calendar(
    values: pd.DataFrame, dates: Dates, frequency: str, label: str, summed: Collection[str]
) -> pd.DataFrame:
    tables, events = [], [name for name in values if name in summed]
    # Events leave most rows empty, which says nothing of their frequency.
    filled = values.fillna(dict.fromkeys(events, 0.0))
    for own, names in _spacings(filled, dates, frequency).items():
        if MONTHS[own] > MONTHS[frequency] and len(dates.months) > 1:
            raise InputError(
                f"{label} is {own}, but {frequency} values are needed. Use a {frequency} table, or "
                f'set frequency = "{own}".'
            )
        own = own if len(dates.months) > 1 else frequency
        periods = dates.distinct(own).take(dates.rows)
        repeated = pd.Series((32 * dates.months + dates.days)[dates.rows]).duplicated().to_numpy()
        if repeated.any():
            raise InputError(
                f"{label} has more than one row for {periods[repeated.argmax()]}. Keep one row per "
                "date, with a column per series; check `date`, or `year` with `quarter` or `month`."
            )
        groups = values[names].groupby(periods)
        table = groups.mean().where(groups.count() > (dates.span == 6))
        if own != frequency:
            groups = table.groupby(table.index.asfreq(dates.distinct(frequency).freq))
            table = groups.mean().where(groups.count() == MONTHS[frequency] // MONTHS[own])
        for name in (name for name in names if name in events):
            table[name] = values[name].groupby(periods.asfreq(table.index.freq)).sum(min_count=1)
        tables.append(table)
    return pd.concat(tables, axis=1).sort_index()


def own_dates(labels: pd.Index, date_format: str | None = None) -> pd.Index:
    """The labels as periods or days, or as integers if they are too small to be years."""
    if labels.hasnans:
        raise InputError(
            f"Row {labels.isna().argmax() + 1:,} has no date. Fill it in or remove it."
        )
    if isinstance(labels, pd.PeriodIndex):
        return labels.rename("period")
    if isinstance(labels, pd.MultiIndex):
        raise InputError("The table needs one date for each row, not several levels of labels.")
    counts = (
        labels if labels.dtype.kind == "i" else pd.to_numeric(labels.astype(str), errors="coerce")
    )
    if date_format is None and (counts % 1 == 0).all() and counts.min() < _EARLIEST_YEAR:
        return counts.astype(int).rename("period")
    periods = parse_periods(labels, label="The dates", date_format=date_format)
    if periods.nunique() < labels.nunique() / 1.5:
        days = pd.to_datetime(labels.astype(str), format="ISO8601", errors="coerce")
        periods = periods if days.hasnans else days.tz_localize(None).to_period("D")
    return periods.rename("period")


def spans(periods: pd.PeriodIndex) -> list[str]:
    """Rising periods as runs, such as "2008Q1 to 2009Q2"."""
    runs = np.split(np.arange(len(periods)), np.flatnonzero(np.diff(periods.asi8) != 1) + 1)
    ends = [(periods[run[0]], periods[run[-1]]) for run in runs if len(run)]
    return [str(first) if first == last else f"{first} to {last}" for first, last in ends]
