"""The keys that date a table's rows: `date`, or `year` with `quarter` or `month`."""

import calendar
import datetime
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import field_validator, model_validator

from jaxdist._errors import InputError
from jaxdist.data._settings import Settings
from jaxdist.data.formats import plain
from jaxdist.data.layouts._columns import bare_name
from jaxdist.data.layouts._periods import Dates, parse_dates

_DATE_NAMES = ("date", "period", "sasdate", "observation date", "time period", "ref date", "time")
_MONTH_NUMBERS = {
    name.casefold(): number
    for names in (calendar.month_name, calendar.month_abbr)
    for number, name in enumerate(names)
}


class Dating(Settings):
    """A text names a column; a number is the same for every row."""

    date: str | float | datetime.date | None = None
    year: int | str | None = None
    quarter: int | str | None = None
    month: int | str | None = None
    date_format: str | None = None

    @field_validator("date", mode="before")
    @classmethod
    def _periods_as_text(cls, value: Any) -> Any:
        return str(value) if isinstance(value, pd.Period) else value

    @field_validator("year", "quarter", "month", mode="before")
    @classmethod
    def _digits_are_numbers(cls, value: Any) -> Any:
        return int(value) if isinstance(value, str) and value.isdecimal() else value

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.quarter is not None and self.month is not None:
            raise ValueError("give `quarter` or `month`, not both")
        if self.date is not None and self.year is not None:
            raise ValueError("give `date` or `year`, not both")
        return self

    def dated(self, header: Sequence[str], label: str, fallback: str | None = None) -> Self:
        """These settings, with the date columns found by their names if none were given."""
        if self.date is not None or self.year is not None:
            return self
        found = date_keys(header) or ({"date": fallback} if fallback else {})
        if not found:
            raise InputError(
                f"{label}: nothing says when the rows were observed. Set `date`, or `year` with "
                "`quarter` or `month`; each is a column name or a number."
            )
        if self.quarter is not None or self.month is not None:
            found = {key: name for key, name in found.items() if key in ("date", "year")}
        return self.model_copy(update=found)

    def date_columns(self, header: Sequence[str]) -> list[str]:
        """The columns that hold the dates. A `date` such as "2008Q3" is that date itself."""
        keys = (self.date, self.year, self.quarter, self.month)
        names = [key for key in keys if isinstance(key, str)]
        present = {plain(name) for name in header}
        return [name for name in names if plain(name) in present or not name[:4].isdecimal()]

    def dates(self, frame: pd.DataFrame, frequency: str | None, label: str) -> Dates:
        """The date of each row of `frame`."""
        key = self.year if self.date is None else self.date
        if isinstance(key, str) and key in frame:
            dates = parse_dates(frame[key], frequency, f"{label}, column {key!r}", self.date_format)
            rows = dates.rows
        else:
            dates = parse_dates([key], frequency, label, self.date_format)
            rows = np.zeros(len(frame), dtype=np.intp)
        if self.quarter is None and self.month is None:
            return Dates(rows, dates.months, dates.days, dates.span, dates.where)
        unit, span = ("month", 1) if self.quarter is None else ("quarter", 3)
        if dates.frequency != "annual" and (dates.span or len(dates.months) > 1):
            raise InputError(f"{dates.where}: the dates are not plain years, so remove `{unit}`.")
        part = _parts(frame, getattr(self, unit), unit, 12 // span, label)
        rows, months = pd.factorize((dates.months // 12 * 12)[rows] + span * (part - 1))
        return Dates(rows, months, np.ones_like(months), span, label)


def date_keys(header: Sequence[str]) -> dict[str, str]:
    """The dating keys that the names of a table's columns suggest."""
    names = {bare_name(name): name for name in reversed(header)}
    for name in _DATE_NAMES:
        if name in names:
            return {"date": names[name]}
    parts = {unit: names[unit] for unit in ("month", "quarter") if unit in names}
    if "year" in names:
        return {"year": names["year"], **dict(list(parts.items())[:1])}
    return {"date": next(iter(parts.values()))} if parts else {}


def _parts(frame: pd.DataFrame, key: int | str, unit: str, most: int, label: str) -> np.ndarray:
    """Quarters or months as numbers from 1, whether written 3, Q3, M03 or March."""
    column = frame[key] if isinstance(key, str) else pd.Series([key])
    rows, distinct = pd.factorize(column, use_na_sentinel=False)
    parts = []
    for value in distinct:
        text = str(value).strip().casefold().removesuffix(".0")
        digits = text.removeprefix(unit[0])
        names = _MONTH_NUMBERS if unit == "month" else {}
        parts.append(int(digits) if digits.isdecimal() else names.get(text, 0))
        if not 1 <= parts[-1] <= most:
            where = f"column {key!r} holds" if isinstance(key, str) else f"`{unit}` is"
            raise InputError(f"{label}: {where} {text!r}, but a {unit} is from 1 to {most}.")
    return np.array(parts)[rows]
