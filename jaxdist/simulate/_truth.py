"""The true statistics, by quadrature over the common trait."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, permutations, product

import numpy as np
import pandas as pd

from jaxdist.simulate._history import History
from jaxdist.simulate._law import TIED_LOADING, Marginal, cells_given_trait

_GROUPS = ((0, 50), (50, 90), (90, 100), (99, 100))
_PERCENTILES = np.array([10, 25, 50, 75, 90, 99])
_EDGES = np.concatenate([np.arange(99) / 100, 1 - np.logspace(-2, -9, 43), [1.0]])
_MIDDLE = (_EDGES[1:] + _EDGES[:-1]) / 2
_INSIDE = np.array([(lower < 100 * _MIDDLE) & (upper > 100 * _MIDDLE) for lower, upper in _GROUPS])
_TRAITS = np.linspace(-7, 8, 101)
_DENSITY = np.exp(-(_TRAITS**2) / 2) / np.exp(-(_TRAITS**2) / 2).sum()


def true_table(
    history: History, laws: Mapping[str, Mapping[str, Sequence[Marginal]]], periods: pd.PeriodIndex
) -> pd.DataFrame:
    """The statistics of each source, whose quantile functions are the averages of its `laws`."""
    kinds = _kinds(history)
    cells = {
        v: np.hstack([cells_given_trait(loadings[v], _EDGES, _TRAITS) for _, loadings in kinds])
        for v in history.loadings
    }
    names = ("source", "statistic", "variable", "by", "group")
    columns = {
        (source, *label): values
        for source, own in laws.items()
        for label, values in _statistics(history, own, cells)
    }
    wide = pd.DataFrame(columns, index=periods.rename("period")).rename_axis(columns=names)
    table = wide.melt(ignore_index=False, value_name="estimate")
    return table.reset_index()


def _kinds(history: History) -> list[tuple[float, dict[str, np.ndarray]]]:
    """The share of each kind of household, and its loadings."""
    tied = {v: np.full_like(own, TIED_LOADING) for v, own in history.loadings.items()}
    kinds = [(1 - history.tied, history.loadings), (history.tied, tied)]
    return [kind for kind in kinds if kind[0]]


def _statistics(
    history: History, laws: Mapping[str, Sequence[Marginal]], cells: Mapping[str, np.ndarray]
) -> Iterator[tuple[tuple[str, ...], np.ndarray]]:
    kinds = _kinds(history)
    density = np.concatenate([share * _DENSITY for share, _ in kinds])
    chances = {v: cells[v] @ _INSIDE.T for v in laws}
    for variable, own in laws.items():
        anchor = history.anchors[variable].to_numpy()
        held = np.diff(np.mean([law.lorenz(_EDGES) for law in own], axis=0))
        amounts = cells[variable] * (held / np.diff(_EDGES))[:, None, :]
        total, within = amounts.sum(axis=2), amounts @ _INSIDE.T
        for by in (*combinations(laws, 1), *combinations(laws, 2)):
            for groups in product(range(len(_GROUPS)), repeat=len(by)):
                chance = {v: chances[v][..., g] for v, g in zip(by, groups, strict=True)}
                mine = within[..., groups[by.index(variable)]] if variable in by else total
                share = np.prod([mine, *(chance[v] for v in by if v != variable)], axis=0) @ density
                people = np.prod(list(chance.values()), axis=0) @ density
                label = (
                    variable,
                    "+".join(by),
                    "+".join("{}-{}".format(*_GROUPS[g]) for g in groups),
                )
                yield ("share", *label), share
                yield ("mean", *label), anchor * share / people
        quantiles = np.mean([law.quantile(_PERCENTILES / 100) for law in own], axis=0)
        for rank, relative in zip(_PERCENTILES, quantiles.T, strict=True):
            yield ("percentile", variable, variable, str(rank)), anchor * relative
        yield ("gini", variable, variable, "0-100"), held @ (2 * _MIDDLE - 1)
    for first, second in permutations(laws, 2):
        angles = [share * np.arcsin(own[first] * own[second] / 2)[:, 0] for share, own in kinds]
        yield ("rank_correlation", first, second, "0-100"), 6 / np.pi * np.sum(angles, axis=0)
