"""Time series on an unbroken calendar."""

import numpy as np
import pandas as pd

from jaxdist._errors import InputError
from jaxdist.data.layouts._periods import MONTHS, Dates


def on_calendar(values: pd.DataFrame, dates: Dates, frequency: str, label: str) -> pd.DataFrame:
    """The series in every period from their first to their last, with gaps as NaN.

    Finer data are averaged. A quarter or year that lacks one of its months or quarters is a gap.
    """
    # Quarters are often named by one of their months, and years by one of their quarters.
    own = frequency if dates.spacing == frequency != "monthly" else dates.frequency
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
    table = values.groupby(periods).mean()
    if own != frequency:
        groups = table.groupby(table.index.asfreq(dates.distinct(frequency).freq))
        table = groups.mean().where(groups.count() == MONTHS[frequency] // MONTHS[own])
    return table.reindex(pd.period_range(table.index[0], table.index[-1], name="period"))


def spans(periods: pd.PeriodIndex) -> list[str]:
    """Rising periods as runs, such as "2008Q1 to 2009Q2"."""
    runs = np.split(np.arange(len(periods)), np.flatnonzero(np.diff(periods.asi8) != 1) + 1)
    ends = [(periods[run[0]], periods[run[-1]]) for run in runs if len(run)]
    return [str(first) if first == last else f"{first} to {last}" for first, last in ends]
