"""Columns of dates as annual, quarterly or monthly periods."""

import re
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from jaxdist._errors import InputError
from jaxdist.data._limits import FIRST_YEAR, LAST_YEAR
from jaxdist.data._messages import suggestion
from jaxdist.data.layouts._date_forms import DATE_FORMATS, read_dates

Frequency: TypeAlias = Literal["annual", "quarterly", "monthly"]

MONTHS: dict[str, int] = {"annual": 12, "quarterly": 3, "monthly": 1}
# Half-years fit into years and nothing finer.
_NAMES = {months: name for name, months in MONTHS.items()} | {6: "annual"}
_CODES = {"annual": "Y-DEC", "quarterly": "Q-DEC", "monthly": "M"}


@dataclass(frozen=True)
class Dates:
    """A column of dates, held as its distinct values and each row's position among them."""

    rows: np.ndarray
    months: np.ndarray  # since January 1970
    days: np.ndarray
    span: int  # the most months that a date covers; 0 if all are single days
    where: str

    @property
    def frequency(self) -> str:
        """The frequency that the dates name or, for single days, that their spacing shows."""
        return _NAMES[self.span] if self.span else self.spacing

    @property
    def spacing(self) -> str:
        """The coarsest frequency at which the dates recur."""
        steps = np.diff(np.unique(self.months))
        regular = len(steps) > 0 and len(steps) + 1 == len(self.months)
        return _NAMES[next((span for span in (12, 3) if regular and not (steps % span).any()), 1)]

    def distinct(self, frequency: str) -> pd.PeriodIndex:
        """The period in which each distinct date falls."""
        if self.span > MONTHS[frequency]:
            own = "half-yearly" if self.span == 6 else self.frequency
            unit = "quarter" if frequency == "quarterly" else "month"
            raise InputError(
                f"{self.where}: the dates are {own}, which does not place them in "
                f"{frequency} periods. Date the rows with `year` and `{unit}` (a column, or a "
                f"number such as {unit} = 3), or use the {self.frequency} frequency."
            )
        return periods_of(self.months, frequency)


def periods_of(months: np.ndarray, frequency: str) -> pd.PeriodIndex:
    """The periods in which months since January 1970 fall."""
    return pd.PeriodIndex.from_ordinals(months // MONTHS[frequency], freq=_CODES[frequency])


def parse_dates(values: Any, frequency: str | None, label: str, form: str | None = None) -> Dates:
    """Read each distinct value once. `frequency` only settles what bare numbers mean."""
    if frequency is not None and frequency not in MONTHS:
        raise InputError(f"Unknown frequency {frequency!r}. {suggestion(frequency, MONTHS)}")
    if form is not None and "%" not in form and form not in DATE_FORMATS:
        raise InputError(f"{label}: unknown date_format {form!r}. {suggestion(form, DATE_FORMATS)}")
    rows, distinct = pd.factorize(values if isinstance(values, pd.Series) else pd.Series(values))
    if isinstance(distinct, pd.PeriodIndex) and re.match("[QY]-(?!DEC)", distinct.freqstr):
        raise InputError(f"{label}: the periods follow a financial year. Give calendar dates.")
    if len(rows) == 0:
        raise InputError(f"{label}: there are no rows. Check that this is the right table.")
    if rows.min() < 0:
        raise InputError(
            f"{label}: data row {rows.argmin() + 1:,} has no date. Fill it in or remove the row."
        )
    texts = [str(value) for value in distinct]
    dates = read_dates(texts, form, MONTHS.get(frequency or ""), label)
    for text, date in zip(texts, dates, strict=True):
        if not FIRST_YEAR <= date.year <= LAST_YEAR:
            raise InputError(
                f"{label}: {text!r} is not a date between the years {FIRST_YEAR} and {LAST_YEAR}. "
                f"Correct it, or set `date_format` to one of {', '.join(DATE_FORMATS)}."
            )
    year, month, day, span = np.array(dates).T
    if span.min() < span.max() == 12:
        raise InputError(
            f"{label}: {texts[span.argmax()]!r} is a year, but {texts[span.argmin()]!r} is not. "
            "Write all dates in one way."
        )
    return Dates(rows, 12 * (year - 1970) + month - 1, day, int(span.max()), label)


def parse_periods(
    values: Any,
    frequency: str | None = None,
    label: str = "dates",
    *,
    date_format: str | None = None,
) -> pd.PeriodIndex:
    """The period in which each date falls, at the dates' own frequency unless one is given."""
    dates = parse_dates(values, frequency, label, date_format)
    return dates.distinct(frequency or dates.frequency).take(dates.rows)


def bounds(date: object, frequency: str, label: str) -> tuple[pd.Period, pd.Period]:
    """The first and last period that a date in the settings covers: 2008 is 2008Q1 to 2008Q4."""
    if str(date).lstrip("-").isdigit() and int(str(date)) < FIRST_YEAR:
        raise InputError(f'{label}: {date} is not a date. Write it like "2008" or "2008Q3".')
    dates = parse_dates([date], frequency, label)
    ends = dates.months[0] + np.array([0, max(dates.span - 1, 0)])
    first, last = periods_of(ends, frequency)
    return first, last


def frequency_of(periods: pd.PeriodIndex | pd.Period) -> str:
    """The name of the periods' frequency."""
    for name, code in _CODES.items():
        if getattr(periods, "freqstr", None) == code:
            return name
    raise InputError("Periods must be a pandas PeriodIndex of calendar years, quarters or months.")
