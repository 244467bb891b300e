"""Tables of groups' totals, means or shares from outside a study."""

import pandas as pd

from jaxdist._errors import InputError
from jaxdist.data.formats import TableLike, label_of, plain, read_table
from jaxdist.data.layouts import numbers, parse_periods
from jaxdist.data.series._dfa import read_dfa


def read_groups(table: TableLike, column: str = "Net worth") -> pd.DataFrame:
    """A table indexed by period with a column for each group of ranks, for `Fit.compare`.

    The file has dates in its first column and then columns named like "90-100". Or it is a file
    of the Federal Reserve's Distributional Financial Accounts as published, and `column` picks
    the item.
    """
    frame, label = read_table(table), label_of(table, "the outside table")
    if "category" in map(plain, frame.columns):
        return _accounts(read_dfa(table), column, label)
    if frame.shape[1] < 2:
        raise InputError(f'{label} needs a column of dates, then columns named like "90-100".')
    date = next((n for n in frame if plain(n) in ("date", "period")), frame.columns[0])
    periods = parse_periods(frame[date], label=f"{label}, column {date!r}")
    values = {str(name).strip(): numbers(frame[name], label) for name in frame if name != date}
    return pd.DataFrame(values, index=periods.rename("period"))


def _accounts(tidy: pd.DataFrame, column: str, label: str) -> pd.DataFrame:
    rows = tidy[tidy["column"].map(plain) == plain(column)]
    if rows.empty:
        raise InputError(f"{label} has no {column!r}. It has {', '.join(tidy['column'].unique())}.")
    wide = rows.pivot(index="period", columns="group", values="level").rename_axis(columns=None)
    if "90-99" in wide:
        wide.insert(wide.columns.get_loc("90-99"), "90-100", wide.pop("90-99") + wide["99-100"])
    return wide
