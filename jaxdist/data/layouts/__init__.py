"""Step 2. Cells in; numbers, dates and tidy time series out."""

from jaxdist.data.layouts._calendar import TimeSeries, own_dates, spans
from jaxdist.data.layouts._cells import series_numbers
from jaxdist.data.layouts._columns import is_unnamed
from jaxdist.data.layouts._dating import Dating, date_keys
from jaxdist.data.layouts._long import value_column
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
from jaxdist.data.layouts._time_series import SeriesOptions, is_rearranged, read_series, split_codes

__all__ = [
    "MONTHS",
    "Dates",
    "Dating",
    "Frequency",
    "SeriesOptions",
    "TimeSeries",
    "bounds",
    "date_keys",
    "frequency_of",
    "is_rearranged",
    "is_unnamed",
    "numbers",
    "own_dates",
    "parse_dates",
    "parse_periods",
    "periods_of",
    "read_series",
    "series_numbers",
    "spans",
    "split_codes",
    "value_column",
]
