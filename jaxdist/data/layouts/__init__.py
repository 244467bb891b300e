"""Step 2. Cells in; numbers, dates and tidy time series out."""

from jaxdist.data.layouts._calendar import on_calendar, spans
from jaxdist.data.layouts._dating import Dating, date_keys, dated_by_parts
from jaxdist.data.layouts._numbers import numbers
from jaxdist.data.layouts._periods import (
    MONTHS,
    Dates,
    Frequency,
    bounds,
    frequency_of,
    parse_dates,
    parse_periods,
    periods_of,
)

__all__ = [
    "MONTHS",
    "Dates",
    "Dating",
    "Frequency",
    "bounds",
    "date_keys",
    "dated_by_parts",
    "frequency_of",
    "numbers",
    "on_calendar",
    "parse_dates",
    "parse_periods",
    "periods_of",
    "spans",
]
