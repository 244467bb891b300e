"""Where each row of a long panel sits in a table of periods by households. Needs no sorting."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from jaxdist._errors import InputError

_LONGEST_SPAN = 200
_LARGE_TABLE = 200_000_000
_LONGEST_RHYTHM, _REGULAR = 5, 0.9


@dataclass(frozen=True)
class Layout:
    """A household's periods count from its own first year, so a rotating panel stays compact.

    Attributes:
        households: Their names.
        first_year: Of each household.
        step: Years between periods.
        rhythm: Years between most households' rows: 2 in a biennial panel, even with stray rows.
        periods: The most that one household spans.
        cell: Each row's position in the flattened table.
    """

    households: pd.Index
    first_year: Int[np.ndarray, " households"]
    step: int
    rhythm: int
    periods: int
    cell: Int[np.ndarray, " rows"]

    def spread(self, values: Float[np.ndarray, " rows"]) -> Float[np.ndarray, "periods households"]:
        """The rows' values as a table, with NaN where there is no row."""
        table = np.full((self.periods, len(self.households)), np.nan)
        table.ravel()[self.cell] = values
        return table

    def gather(self, table: np.ndarray) -> np.ndarray:
        """The inverse of `spread`."""
        return table.ravel()[self.cell]


def lay_out(household: pd.Series, year: Int[np.ndarray, " rows"]) -> Layout:
    """Place the rows, and refuse two for one household and year."""
    owner, names = pd.factorize(household)
    if (unnamed := owner < 0).any():
        raise InputError(
            f"Column {household.name!r} is empty in {unnamed.sum():,} rows, first in row "
            f"{unnamed.argmax() + 1}. Name each row's household, or remove those rows."
        )
    first_year = np.full(len(names), year.max())
    np.minimum.at(first_year, owner, year)
    elapsed = year - first_year[owner]
    span, longest = int(elapsed.max()), names[owner[elapsed.argmax()]]
    if span > _LONGEST_SPAN or span * len(names) > max(_LARGE_TABLE, 20 * len(year)):
        raise InputError(
            f"Household {longest} spans {span:,} years, far more than a panel like this can. "
            "Check its years, and that the year column holds calendar years."
        )
    later = np.bincount(elapsed)
    later[0] = 0
    step = max(int(np.gcd.reduce(np.flatnonzero(later))), 1)
    spacings = range(step, _LONGEST_RHYTHM + 1, step)
    rhythm = max([step, *(n for n in spacings if later[::n].sum() > _REGULAR * later.sum())])
    cell = (elapsed // step).astype(np.int64) * len(names)
    cell += owner

    periods = span // step + 1
    taken = np.zeros(periods * len(names), dtype=bool)
    taken[cell] = True
    if repeats := len(cell) - np.count_nonzero(taken):
        row = pd.Index(cell).duplicated().argmax()
        raise InputError(
            f"Duplicate household-years: household {names[owner[row]]} appears more than once in "
            f"{year[row]} (repeated rows in all: {repeats:,}). Keep one row for each household "
            "and year; if the rows are people or months, sum them first."
        )
    return Layout(names, first_year, step, rhythm, periods, cell)
