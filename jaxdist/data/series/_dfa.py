"""The Federal Reserve's Distributional Financial Accounts, as published."""

import re
from typing import Any

import pandas as pd

from jaxdist._errors import InputError
from jaxdist.data.formats import Reading, Source, TableLike, label_of, plain
from jaxdist.data.layouts import numbers, parse_periods

_WEALTH_GROUPS = {
    "bottom50": "0-50",
    "next40": "50-90",
    "next9": "90-99",
    "top1": "99-100",
    "remainingtop1": "99-99.9",
    "toppt1": "99.9-100",
}
_INCOME_GROUP = re.compile(r"pct(\d+)to(\d+)")


def read_dfa(path: TableLike) -> pd.DataFrame:
    """A file by wealth or by income group, with the columns `period, by, group, column, level`.

    The groups partition the households: the top 0.1% and the rest of the top 1% are added up.
    """
    label = label_of(path, "the data frame")
    source = Source(path, Reading(), label, ["Date", "Category"])
    # Cut-offs between groups are not amounts that add up.
    names = [n for n in source.header if not re.fullmatch("date|category|.*cutoff", plain(n))]
    rows = source.read(["Date", "Category", *names])
    categories = rows["Category"].map(plain)
    by = "income" if _INCOME_GROUP.fullmatch(next(iter(categories), "")) else "wealth"
    groups = categories.map({name: _group(name, label) for name in categories.unique()})
    groups = groups.replace(["99-99.9", "99.9-100"], "99-100")
    levels = pd.DataFrame({name: numbers(rows[name], label) for name in names})
    periods = parse_periods(rows["Date"], "quarterly", f"{label}, column 'Date'")
    if pd.MultiIndex.from_arrays([periods, categories]).has_duplicates:
        raise InputError(f"{label} repeats a date and category. Use the file as published.")
    grouped = levels.groupby([periods.rename("period"), groups.rename("group")])
    totals = grouped.sum().where(grouped.count().eq(grouped.size(), axis=0)).reset_index()
    tidy = totals.melt(["period", "group"], var_name="column", value_name="level").assign(by=by)
    return tidy[["period", "by", "group", "column", "level"]]


def dfa_keys(source: Source) -> dict[str, Any]:
    """The keys under which such a file is a published table of net worth; none for another file."""
    names = {plain(name): name for name in source.header}
    if not names.keys() >= {"date", "category", "net worth"}:
        return {}
    labels = source.read(["Category"])["Category"].dropna().unique()
    ranked = {"by": "income"} if any(_INCOME_GROUP.fullmatch(plain(n)) for n in labels) else {}
    return ranked | {
        "group": names["category"],
        "value": names["net worth"],
        "shares": {_group(plain(name), source.label): name for name in labels[::-1]},
    }


def _group(category: str, label: str) -> str:
    if match := _INCOME_GROUP.fullmatch(category):
        return f"{int(match[1])}-{int(match[2])}"
    if category not in _WEALTH_GROUPS:
        raise InputError(
            f"{label}: the category {category!r} is not a wealth or income group. Use "
            "dfa-networth-levels.csv or dfa-income-levels.csv."
        )
    return _WEALTH_GROUPS[category]
