"""A panel's dates: calendar periods, or whole numbers that count them."""

import numpy as np
import pandas as pd

from jaxdist._errors import InputError
from jaxdist.data import own_dates

_SEASONS = {"Q": 4, "M": 12}


def _ordinals(dates: pd.Index) -> np.ndarray:
    return dates.asi8 if isinstance(dates, pd.PeriodIndex) else dates.to_numpy()


def check_even(dates: pd.Index) -> None:
    """Refuse rising dates that are not equally far apart."""
    steps = np.diff(_ordinals(dates))
    lengths, counts = np.unique(steps, return_counts=True)
    if len(lengths) > 1:
        usual = int(lengths[counts.argmax()])
        at = int((steps != usual).argmax())
        raise InputError(
            f"The dates are uneven: {dates[at]} is followed by {dates[at + 1]}, not by "
            f"{dates[at] + usual}. Every series needs a value in every period: fill the gap, "
            "correct the date, or use one side of it."
        )


def following(dates: pd.Index, count: int) -> pd.Index:
    """The next dates, at the same spacing."""
    step = int(np.diff(_ordinals(dates))[-1])
    return pd.Index([dates[-1] + step * k for k in range(1, count + 1)], name="period")


def locate(date: object, dates: pd.Index) -> int:
    """The position of a date, or −1."""
    given = own_dates(pd.Index([date]))
    if isinstance(given, pd.PeriodIndex) and isinstance(dates, pd.PeriodIndex):
        given = given.asfreq(dates.freq, how="start")
    return int(dates.get_indexer(given)[0])


def seasons(dates: pd.Index) -> tuple[np.ndarray, int]:
    """Each date's season, counted from zero, and the number of seasons in a year."""
    in_a_year = _SEASONS.get(dates.freqstr[0], 1) if isinstance(dates, pd.PeriodIndex) else 1
    count, rest = divmod(in_a_year, int(np.diff(_ordinals(dates)).max(initial=1)))
    if count < 2 or rest:
        raise InputError(
            f"Seasonal adjustment needs quarterly or monthly dates, not {dates[0]} to {dates[-1]}. "
            "Write them like 2008Q3 or 2008-09, or leave the adjustment out."
        )
    return np.arange(len(dates)) % count, count
