"""Telling the cells that name a date, or a part of a year, from the other cells of a table."""

import calendar
import datetime
import re

from jaxdist.data.formats import plain, without_flag

_YEAR = r"(?:1[6-9]|2[0-2])\d\d"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_TIME = r"(?:[ t]\d\d?:\d\d.*)?"
# The forms of a date, by the months that it covers. Days count as months.
_FORMS = {
    12: re.compile(_YEAR),
    6: re.compile(rf"{_YEAR}[-:/_. ]*[hs][12]"),
    3: re.compile(rf"{_YEAR}[-:/_. ]*q ?[1-4]|(q[1-4]|[1-4]q)[-:/_. ]*{_YEAR}|{_YEAR}[1-4]"),
    1: re.compile(
        rf"{_YEAR}([-:_ ]?[mw]|[-/:])\d\d?|{_YEAR}(0[1-9]|1[0-2])|\d\d?[-/]{_YEAR}"
        rf"|({_YEAR}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]{_YEAR}){_TIME}"
        rf"|{_YEAR}[- ]?{_MONTH}|(\d\d?[- ]?)?{_MONTH}[- ]?(\d\d?, )?{_YEAR}"
    ),
}
_DECORATION = re.compile(r" ?\[yr\w+\]$|^(yr|x)(?=\d{4}$)|(?<=^\d{4})\.0$")
# What each name for a part of a year adds to the year, to make a date.
_PARTS = {
    **{f"{prefix}{k}": f"Q{k}" for k in range(1, 5) for prefix in ("q", "q0", "qtr", "quarter")},
    **{numeral: f"Q{k}" for k, numeral in enumerate(("i", "ii", "iii", "iv"), start=1)},
    **{
        name.casefold(): f"-{k:02}"
        for k in range(1, 13)
        for name in (calendar.month_abbr[k], calendar.month_name[k], f"m{k}", f"m{k:02}")
    },
    "sept": "-09",
    **{f"{prefix}{k}": f"H{k}" for k in (1, 2) for prefix in ("h", "half", "s0")},
    **dict.fromkeys(("m13", "q05", "s03", "a01", "annual", "annualavg", "annualaverage"), ""),
}


def date_label(cell: object) -> str:
    """The cell without what agencies write around a date, as in "2018 [YR2018]" or "2018 (p)"."""
    return _DECORATION.sub("", without_flag(plain(cell)))


def span_of(cell: object, date_format: str | None = None) -> int | None:
    """The months that the date in a cell covers, or None if it holds no date."""
    text = date_label(cell)
    if date_format and "%" in date_format:
        try:
            datetime.datetime.strptime(text, date_format)
        except ValueError:
            return None
        return 1
    return next((span for span, form in _FORMS.items() if form.fullmatch(text)), None)


def part_of_year(cell: object) -> str | None:
    """What a cell such as "Qtr3", "M09" or "Annual" adds to a year; None for any other cell."""
    return _PARTS.get(re.sub(r"[ .]", "", plain(cell)))
