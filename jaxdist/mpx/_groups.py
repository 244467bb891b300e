"""Groups of households. As in the paper, a household stays in one group throughout."""

import numpy as np
import pandas as pd
from jaxtyping import Int

from jaxdist import inequality
from jaxdist._errors import InputError, warn
from jaxdist.data import numbers
from jaxdist.mpx import _columns
from jaxdist.mpx._panel import Panel

EVERYONE = "all"
_MOST_GROUPS = 120
Groups = tuple[Int[np.ndarray, " households"], list[str]]


def assign(panel: Panel, by: str | None, quantiles: int | None) -> Groups:
    """Each household's group, or −1 if it has none, and the groups' labels."""
    if by is None:
        if quantiles is not None:
            raise InputError("quantiles needs `by`, the column by which to rank households.")
        return np.full(len(panel.layout.households), -1), []
    _columns.require(panel.frame, [by])
    column = panel.frame[by]
    if quantiles is None and _continuous(column):
        warn(f"{by!r} takes many values, so the groups are its quintiles. Set quantiles to choose.")
        quantiles = 5
    group, labels = (
        _by_value(panel, column) if quantiles is None else _by_rank(panel, column, quantiles)
    )
    if absent := np.count_nonzero((group < 0) & ~np.isnan(panel.income).all(axis=0)):
        warn(f"{absent:,} households have no value of {by!r}, and count only in {EVERYONE!r}.")
    return group, labels


def _continuous(column: pd.Series) -> bool:
    if not pd.api.types.is_numeric_dtype(column):
        return False
    return column.iloc[:100_000].nunique() > _MOST_GROUPS or column.nunique() > _MOST_GROUPS


def _by_value(panel: Panel, column: pd.Series) -> Groups:
    """By the value in the household's last year that has one."""
    codes, distinct = pd.factorize(column, sort=True)
    names = pd.Index([_name(value) for value in distinct], dtype=object)
    codes[np.isin(codes, np.flatnonzero(names.isin(map(_name, panel.missing))))] = -1
    last, varies = np.full(len(panel.layout.households), -1), False
    for period in panel.layout.spread(codes):
        known = period >= 0
        varies |= bool((known & (last >= 0) & (period != last)).any())
        last[known] = period[known]
    used = np.unique(last[last >= 0])
    labels = list(names[used])
    if len(labels) > _MOST_GROUPS:
        raise InputError(
            f"{column.name!r} would give {len(labels):,} groups, and the limit is {_MOST_GROUPS}. "
            "Merge its values into fewer."
        )
    if EVERYONE in labels:
        raise InputError(
            f"{column.name!r} takes the value {EVERYONE!r}, which names the whole panel. Rename it."
        )
    if varies:
        warn(f"{column.name!r} changes within households, so each is grouped by its last value.")
    return np.where(last >= 0, np.searchsorted(used, last), -1), labels


def _name(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _by_rank(panel: Panel, column: pd.Series, count: int) -> Groups:
    """By the rank of the household's mean, among those in the sample. Ties stay together."""
    if not 2 <= count <= 100:
        raise InputError(f"quantiles is {count}, but must be from 2 to 100.")
    means = _means(panel.layout.spread(numbers(column, _columns.LABEL, panel.missing)))
    used = ~np.isnan(panel.income)
    weights = used.any(axis=0) * 1.0
    if panel.weight is not None:
        weights = _means(np.where(used, panel.weight, np.nan))
    ranked = ~np.isnan(means) & (weights > 0)
    if not ranked.any():
        raise InputError(f"No household in the sample has a value of {column.name!r} to rank.")
    lower, upper = inequality.rank_intervals(means[ranked], weights[ranked])
    middle = (lower + upper) / 2
    filled, position = np.unique(
        np.minimum(middle * count, count - 1).astype(int), return_inverse=True
    )
    ranges = [(q / count, (q + 1) / count) for q in filled]
    if len(filled) < count:
        warn(f"Ties in {column.name!r} leave {len(filled)} of the {count} quantile groups filled.")
        members = (position == k for k in range(len(filled)))
        ranges = [(lower[own].min(), upper[own].max()) for own in members]
    group = np.full(len(means), -1)
    group[ranked] = position
    return group, [f"{100 * start:.3g}-{100 * end:.3g}" for start, end in ranges]


def _means(table: np.ndarray) -> np.ndarray:
    known = ~np.isnan(table)
    total, count = table.sum(axis=0, where=known), known.sum(axis=0)
    return np.divide(total, count, out=np.full_like(total, np.nan), where=count > 0)
