"""A published table of shares, group means, percentiles or Gini coefficients."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jaxdist._errors import InputError, warn
from jaxdist.data._messages import counted, listed, suggestion
from jaxdist.data._settings import validated
from jaxdist.data.formats import Reading, Source, TableLike, digest, label_of, plain, positions
from jaxdist.data.layouts import (
    MONTHS,
    bounds,
    frequency_of,
    periods_of,
    series_numbers,
)
from jaxdist.data.series._dfa import dfa_keys
from jaxdist.data.series._table_options import Entry, TableOptions
from jaxdist.data.series._table_units import in_fractions
from jaxdist.data.surveys import kept_rows

_STATISTICS = {"shares", "means", "percentiles", "gini"}


@dataclass(frozen=True, eq=False)
class Rows:
    """A table's rows within a study, in order of time.

    Attributes:
        windows: The first and last period that each row averages, as pandas numbers them.
        segments: How many of the table's breaks fall at or before each row.
        values: A column for each entry. Shares and Ginis are fractions; an empty cell is NaN.
        households: The size of each row's sample, or NaN.
    """

    label: str
    variable: str
    by: str
    entries: tuple[Entry, ...]
    windows: np.ndarray
    segments: np.ndarray
    values: np.ndarray
    households: np.ndarray


class Table:
    """Published statistics of one variable's distribution, at several dates.

    Args:
        frame: A data frame or a file.
        name: What messages call the table; by default the name of its file.
        **options: The keys of a `[tables.NAME]` section of a study file: `variable` and `by`;
            `shares` and `means` as `{"90-100": column}`, `percentiles` as `{50: column}`, `gini`;
            `group` and `value` for a long table; `households`; and, as for a survey, the dates,
            `keep`, `missing`, `breaks` and how to read a file.
    """

    def __init__(self, frame: TableLike, *, name: str | None = None, **options: Any) -> None:
        self.label = label = name or label_of(frame, "the published table")
        if not options.keys() & _STATISTICS:
            reading = {key: options[key] for key in options.keys() & Reading.model_fields.keys()}
            options = dfa_keys(Source(frame, validated(Reading, reading, label), label)) | options
        settings = validated(TableOptions, options, label)
        self.variable, self.by = settings.variable, settings.by or settings.variable
        self._terms = settings.entries()
        self._names = list(dict.fromkeys(n for terms in self._terms.values() for _, n in terms))
        own = [settings.group, settings.value] if settings.group else self._names
        wanted = [n for n in (*own, settings.households, *settings.keep) if isinstance(n, str)]
        self._source = Source(frame, settings, label, wanted, flagged=True)
        self._options = settings.dated(self._source.header, label)
        self._columns = [*self._options.date_columns(self._source.header), *wanted]
        positions(self._source.header, self._columns, label)

    def __repr__(self) -> str:
        return f"Table({self.label!r}, {self.variable} by {self.by}, {len(self._terms)} statistics)"

    def table(self, periods: pd.PeriodIndex) -> pd.DataFrame:
        """What was read within these periods, with shares and Ginis as fractions."""
        rows = self._rows(periods)
        ends = pd.PeriodIndex.from_ordinals(rows.windows[:, 1], freq=periods.freq, name="period")
        names = [
            f"{entry.kind} {entry.group}".replace("gini 0-100", "gini") for entry in rows.entries
        ]
        return pd.DataFrame(rows.values, ends, names)

    def fingerprint(self) -> dict[str, str]:
        """Each setting, and a hash of the data."""
        return {"data": digest(self._source.read(self._columns)), **self._options.stated()}

    def _rows(self, periods: pd.PeriodIndex) -> Rows:
        frequency = frequency_of(periods)
        cells, sizes, span = self._cells(periods)
        entries, terms = tuple(self._terms), list(self._terms.values())
        dates = periods_of(cells.index.to_numpy(), _finest(span))
        values = np.column_stack([sum(sign * cells[n] for sign, n in own) for own in terms])

        def where(row: int, columns: Sequence[int]) -> str:
            names = listed((repr(name) for k in columns for _, name in terms[k]), 10)
            return f"{self.label}: {f'in the row of {dates[row]}, ' * int(row >= 0)}{names}"

        values = in_fractions(values, entries, self.by == self.variable, where)
        amounts = np.array([entry.kind in ("mean", "percentile") for entry in entries])
        if (lone := (~np.isnan(values[:, amounts])).sum(axis=1) == 1).any():
            warn(
                f"{self.label}: in {listed(dates[lone], 4)} there is only one amount, which says "
                "nothing about the distribution. It was left out."
            )
            values[np.ix_(lone, amounts)] = np.nan
        if (empty := np.isnan(values).all(axis=1)).all():
            raise InputError(f"{self.label} has no value from {periods[0]} to {periods[-1]}.")
        if empty.any():
            warn(f"{self.label}: {listed(dates[empty], 4)} has no value, and was left out.")
        for k in np.flatnonzero(np.isnan(values).all(axis=0)).tolist():
            raise InputError(f"{where(-1, [k])} is empty throughout the study. Remove that entry.")
        # Rows that are finer than the study are averaged.
        starts = cells.index.to_numpy()[~empty] // MONTHS[frequency]
        table = pd.DataFrame(np.column_stack([values, sizes])[~empty]).groupby(starts).mean()
        windows = table.index.to_numpy()[:, None] + [0, (span - 1) // MONTHS[frequency]]
        breaks = {bounds(d, frequency, f"{self.label}, breaks")[0] for d in self._options.breaks}
        segments = np.searchsorted(sorted(b.ordinal for b in breaks), windows[:, 1], "right")
        found = table.to_numpy()
        described = self.label, self.variable, self.by, entries
        return Rows(*described, windows, segments, found[:, :-1], found[:, -1])

    def _cells(self, periods: pd.PeriodIndex) -> tuple[pd.DataFrame, np.ndarray, int]:
        """Numbers by first month and name, each row's sample size, and the months it covers."""
        options, label = self._options, self.label
        frame = self._source.read(self._columns).dropna(how="all")
        dates = options.dates(frame, None, label)
        span = dates.span or MONTHS[dates.frequency]
        months = dates.months[dates.rows] // span * span
        kept = kept_rows(frame, dates, options, label)
        if not kept.any():
            raise InputError(f"{label}: no row meets `keep`. Check its values against the file.")
        step = MONTHS[frequency_of(periods)]
        inside = (months >= periods[0].ordinal * step) & (
            months + span <= (periods[-1].ordinal + 1) * step
        )
        if not (kept & inside).any():
            raise InputError(
                f"{label} has no row from {periods[0]} to {periods[-1]}. Change `start` or `end`."
            )
        if outside := len(set(months[kept & ~inside])):
            warn(f"{label}: left out {counted(outside, 'date')} outside the study's span.")
        frame, months = frame[kept & inside], months[kept & inside]
        stamps = periods_of(months, _finest(span))
        index = pd.MultiIndex.from_arrays([months, self._labels(frame)])
        used = index.get_level_values(1) != ""
        frame, index, stamps = frame[used], index[used], stamps[used]
        if index.has_duplicates:
            same = index == index[index.duplicated()][0]
            raise self._repeated(frame.index[same], stamps[same][0])

        def column(name: str) -> pd.Series:
            return pd.Series(series_numbers(frame[name], label, options.missing, stamps), index)

        if options.value:
            cells = column(options.value).unstack()
        else:
            cells = pd.DataFrame({n: column(n) for n in self._names}).droplevel(1).sort_index()
        if not isinstance(options.households, str):
            return cells, np.full(len(cells), options.households or np.nan), span
        sizes = column(options.households)
        for row in np.flatnonzero(sizes <= 0).tolist():
            raise InputError(
                f"{label}: in the row of {stamps[row]}, {options.households!r} is not a sample "
                "size. Correct or empty it."
            )
        return cells, sizes.groupby(level=0).max().to_numpy(), span

    def _labels(self, frame: pd.DataFrame) -> list[str]:
        """For each row of a long table, the name under which it was asked for, or nothing."""
        if (group := self._options.group) is None:
            return ["wide"] * len(frame)
        found = [plain(cell).removesuffix(".0") for cell in frame[group]]
        names = {plain(name): name for name in self._names}
        for key in names.keys() - set(found):
            raise InputError(
                f"{self.label}: column {group!r} has no label {names[key]!r} within the study. "
                f"{suggestion(names[key], frame[group].dropna().unique())}"
            )
        return [names.get(key, "") for key in found]

    def _repeated(self, places: pd.Index, date: pd.Period) -> InputError:
        """Name the columns in which the rows differ, those with the fewest values first."""
        apart = []
        for name in (name for name in self._source.header if name not in self._names):
            with suppress(InputError):  # an unused column that cannot be read tells nothing
                column = self._source.read([name])[name]
                if name != self._options.value and column[places].nunique() > 1:
                    numeric = pd.api.types.is_numeric_dtype(column)
                    apart.append(
                        (numeric, column.nunique(), name, column[places].dropna().unique())
                    )
        start = f"{self.label} has {len(places)} rows for {date}"
        if not apart:
            return InputError(f"{start}, and no other column tells them apart. Remove all but one.")
        numeric, _, name, values = min(apart, key=lambda entry: entry[:2])
        example = values[0] if numeric else f'"{values[0]}"'
        return InputError(
            f"{start}. The column {name!r} tells them apart ({listed(values, 4)}): choose with "
            f"`keep`, as in {name} = {example}."
        )


def _finest(span: int) -> str:
    """The frequency that names rows of so many months."""
    return {12: "annual", 1: "monthly"}.get(span, "quarterly")
