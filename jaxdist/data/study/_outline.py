"""The `[study]` section: variables, frequency and span."""

from typing import Any

import pandas as pd
from pydantic import field_validator

from jaxdist._errors import InputError
from jaxdist.data._limits import MOST_PERIODS, MOST_VARIABLES
from jaxdist.data._settings import Settings
from jaxdist.data.layouts import Frequency, bounds

_OUTPUT_COLUMNS = ("period", "weight", "households")


class Outline(Settings):
    """See `Study`."""

    variables: tuple[str, ...] = ()
    frequency: Frequency
    start: Any
    end: Any

    @field_validator("variables")
    @classmethod
    def _usable_names(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if len(names) > MOST_VARIABLES:
            raise ValueError(f"there are {len(names)}, and the limit is {MOST_VARIABLES}")
        taken = {*_OUTPUT_COLUMNS, *(f"{name}_bin" for name in names)}
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"{name!r} is listed twice. Remove one")
            if name in taken:
                raise ValueError(f"{name!r} is also a column of the results. Rename the variable")
            if "+" in name or not name.strip():
                raise ValueError(f"{name!r} is blank or holds '+', which joins names. Rename it")
        return names

    def periods(self, label: str) -> pd.PeriodIndex:
        """Every period from the beginning of `start` to the close of `end`."""
        first = bounds(self.start, self.frequency, f"{label}, start")[0]
        last = bounds(self.end, self.frequency, f"{label}, end")[1]
        count = last.ordinal - first.ordinal + 1
        if count < 2:
            raise InputError(f"{label}: `end` ({last}) must come after `start` ({first}).")
        if count > MOST_PERIODS:
            raise InputError(
                f"{label}: {first} to {last} is {count:,} periods, and the limit is "
                f"{MOST_PERIODS:,}. Check `start` and `end`, or use a coarser frequency."
            )
        return pd.period_range(first, last, name="period")
