"""The ways in which files write dates. A column is read as a whole, so that its clear values
settle the doubtful ones."""

import datetime
import re
from typing import Literal, NamedTuple

import pandas as pd

from jaxdist._errors import InputError, warn

_YEAR = r"(?P<year>\d{4})"
_TIME = r"(?:[ t]\d\d?:\d\d.*)?"
_QUARTERS = (
    rf"{_YEAR}[-:/_. ]*q ?(?P<part>\d)",
    rf"q(?P<part>\d)[-:/_. ]*{_YEAR}",
    rf"(?P<part>\d)q[- ]?{_YEAR}",
)
_MONTHS = (rf"{_YEAR}(?:[-:_ ]?m|[-/:])(?P<part>\d\d?)", rf"(?P<part>\d\d?)[-/.]{_YEAR}")
_YEAR_FIRST = re.compile(rf"(\d{{4}})[-/.](\d\d?)[-/.](\d\d?){_TIME}")
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.])(\d\d?)\2(\d{{4}}){_TIME}")
_MONTH_NAME = re.compile("jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec")
_ORIGINS = {"stata-daily": "1960-01-01", "excel": "1899-12-30"}
_STATA_QUARTER_2060 = 400

DATE_FORMATS = (
    "day-first",
    "month-first",
    "decimal-year",
    "stata-quarterly",
    "stata-monthly",
    *_ORIGINS,
)


class Date(NamedTuple):
    """The first day of a span of 12, 6, 3 or 1 months, or with `span` 0 that very day."""

    year: int
    month: int
    day: int
    span: Literal[0, 1, 3, 6, 12]


def read_dates(texts: list[str], form: str | None, span: int | None, where: str) -> list[Date]:
    """Each text as a date. `span` is the length in months of the periods wanted, if known."""
    texts = [text.strip().casefold() for text in texts]
    patterned = form is not None and "%" in form
    if not patterned and all(re.fullmatch(r"-?\d+([.,]\d+)?", text) for text in texts):
        form = form or _form_of_numbers([float(t.replace(",", ".")) for t in texts], span, where)
    elif form is None:
        form = _form_of_texts(texts, where)
    dates = []
    for text in texts:
        try:
            date = _read(text, form)
            datetime.date(date.year, date.month, date.day)
        except (ValueError, OverflowError, re.error):
            raise InputError(
                f"{where}: {text[:60]!r} is not a date that can be read. Write dates like 2008, "
                '2008Q3, 2008-09 or 2008-09-01, or set `date_format` to "excel" or a pattern.'
            ) from None
        dates.append(date)
    return dates


def _form_of_numbers(values: list[float], span: int | None, where: str) -> str | None:
    if any(value % 1 for value in values):
        return "decimal-year"
    if max(values) >= 1000:
        return None
    if max(values) >= _STATA_QUARTER_2060 or span in (1, 3):
        form = "monthly" if max(values) >= _STATA_QUARTER_2060 or span == 1 else "quarterly"
        first = _read(str(min(values)), f"stata-{form}")
        warn(
            f"{where}: the dates were read as Stata's {form} numbers, so {min(values):.0f} begins "
            f'in {first.year}-{first.month:02}. Set date_format = "stata-quarterly" or '
            '"stata-monthly" to say which they are.'
        )
        return f"stata-{form}"
    raise InputError(
        f"{where}: {values[0]:.0f} is not a year. If the dates are Stata's numbers, set "
        'date_format = "stata-quarterly" or "stata-monthly".'
    )


def _form_of_texts(texts: list[str], where: str) -> str | None:
    if all(re.fullmatch(r"\d{4}:[1-4]", text) for text in texts):
        return "year:quarter"
    seasons = [re.fullmatch(r"(\d{4})[-/](\d\d)", text) for text in texts]
    if len(texts) > 2 and all(m and (int(m[1]) + 1) % 100 == int(m[2]) for m in seasons):
        raise InputError(
            f"{where}: dates such as {texts[0]!r} look like financial years. Date each by a "
            'quarter or month, or set date_format = "%Y-%m" if they are months.'
        )
    found = [match for text in texts if (match := _YEAR_LAST.fullmatch(text))]
    left, right = ({int(match[group]) for match in found} for group in (1, 3))
    if all(int(match[1]) == int(match[3]) for match in found) or max(right) > 12:
        return "month-first"
    if max(left) > 12 or found[0][2] == ".":
        return "day-first"
    remedy = 'Set date_format = "month-first" or "day-first".'
    if {1} not in (left, right):
        raise InputError(f"{where}: in {found[0][0]!r} either number could be the month. {remedy}")
    if len(left | right) == 2:
        warn(f"{where}: {found[0][0]!r} was read as the first day of a month. {remedy}")
    return "month-first" if right == {1} else "day-first"


def _read(text: str, form: str | None) -> Date:
    if form and "%" in form:
        day = datetime.datetime.strptime(text, form)
        early = "%y" in form and day.year > datetime.date.today().year + 10
        return Date(day.year - 100 * early, day.month, day.day, 0)
    if re.fullmatch(r"-?\d+([.,]\d+)?", text):
        return _number(float(text.replace(",", ".")), form)
    for pattern in (*_QUARTERS, *([rf"{_YEAR}:(?P<part>\d)"] * (form == "year:quarter"))):
        if match := re.fullmatch(pattern, text):
            return Date(int(match["year"]), 3 * int(match["part"]) - 2, 1, 3)
    if match := re.fullmatch(rf"{_YEAR}[-:/_. ]*[hs](?P<part>[12])", text):
        return Date(int(match["year"]), 6 * int(match["part"]) - 5, 1, 6)
    if match := re.fullmatch(rf"{_YEAR}[-_ ]?w(?P<part>\d\d?)", text):
        thursday = datetime.date.fromisocalendar(int(match["year"]), int(match["part"]), 4)
        return Date(thursday.year, thursday.month, thursday.day, 0)
    for pattern in _MONTHS:
        if match := re.fullmatch(pattern, text):
            return Date(int(match["year"]), int(match["part"]), 1, 1)
    if match := _YEAR_FIRST.fullmatch(text):
        return Date(int(match[1]), int(match[2]), int(match[3]), 0)
    if match := _YEAR_LAST.fullmatch(text):
        month, number = (match[3], match[1]) if form == "day-first" else (match[1], match[3])
        return Date(int(match[4]), int(month), int(number), 0)
    if _MONTH_NAME.search(text) and re.search(r"\d{4}", text):
        day = pd.Timestamp(text)
        return Date(day.year, day.month, day.day, 0)
    raise ValueError(text)


def _number(value: float, form: str | None) -> Date:
    whole = int(value)
    if form in _ORIGINS:
        day = datetime.date.fromisoformat(_ORIGINS[form]) + datetime.timedelta(days=whole)
        return Date(day.year, day.month, day.day, 0)
    if form == "decimal-year":
        months = round(12 * value)
        if abs(value - months / 12) > 0.0051:
            raise ValueError(value)
        return Date(months // 12, months % 12 + 1, 1, 0)
    if value != whole:
        raise ValueError(value)
    if form == "stata-quarterly":
        return Date(1960 + whole // 4, 3 * (whole % 4) + 1, 1, 3)
    if form == "stata-monthly":
        return Date(1960 + whole // 12, whole % 12 + 1, 1, 1)
    if whole >= 10**7:
        return Date(whole // 10**4, whole // 100 % 100, whole % 100, 0)
    if whole >= 10**5:
        return Date(whole // 100, whole % 100, 1, 1)
    if whole >= 10**4:
        return Date(whole // 10, 3 * (whole % 10) - 2, 1, 3)
    return Date(whole, 1, 1, 12)
