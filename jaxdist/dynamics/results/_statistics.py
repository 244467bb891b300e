"""Statistics of the joint distribution, for each draw and period."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple, Protocol

import numpy as np

from jaxdist import inequality
from jaxdist.bases import along_axes
from jaxdist.dynamics.measure import CELLS, RANKS, Groups
from jaxdist.dynamics.results._distributions import Batch

_EVERYONE = "0-100"


class Label(NamedTuple):
    statistic: str
    variable: str
    by: str
    group: str


class Statistic(Protocol):
    """Some numbers about the distribution of `variables`, with a label for each."""

    variables: tuple[str, ...]
    labels: list[Label]

    def __call__(self, batch: Batch, source: str) -> np.ndarray:
        """An array with axes (draw, period, label)."""


class GroupTotals:
    """A variable's share or mean in groups ranked by one variable or by several."""

    def __init__(
        self,
        variable: str,
        by: Sequence[str],
        groups: Groups,
        kinds: Sequence[str] = ("share", "mean"),
    ) -> None:
        self.variables = tuple(dict.fromkeys((variable, *by)))
        self._by, self._groups, self._kinds = tuple(by), groups, kinds
        names = ["+".join(cell) for cell in product(groups.labels, repeat=len(by))]
        self.labels = [
            Label(statistic, variable, "+".join(by), name) for statistic in kinds for name in names
        ]

    def __call__(self, batch: Batch, source: str) -> np.ndarray:
        variable, groups = self.variables[0], self._groups
        edges = dict.fromkeys(self.variables, groups.edges)
        if len(edges) == 1:
            counts = np.diff(groups.edges)[None, None]
            totals = counts * batch.cell_means(source, variable, groups.edges)
        else:
            fine = edges | {variable: np.union1d(CELLS, groups.edges)}
            counts, totals = batch.held(source, fine, groups.edges)
        shares, people = (self._by_group(cells, edges) for cells in (totals, counts))
        anchor = batch.estimate.structure.macro.means[variable][:, None]
        found = [shares if kind == "share" else anchor * shares / people for kind in self._kinds]
        return np.concatenate(found, axis=2)

    def _by_group(self, cells: np.ndarray, edges: dict[str, np.ndarray]) -> np.ndarray:
        if self.variables[0] not in self._by:
            cells = cells.sum(axis=2)
        axes = [variable for variable in edges if variable in self._by]
        summed = along_axes(cells, [self._groups.membership(edges[v]) for v in axes])
        ordered = summed.transpose(0, 1, *(2 + axes.index(v) for v in self._by))
        return np.reshape(ordered, (*cells.shape[:2], -1))


class Percentiles:
    """Percentiles, read off the line through the cells' means; if `relative`, over the mean."""

    def __init__(self, variable: str, at: Sequence[float], relative: bool = False) -> None:
        self._relative = relative
        self.variables: tuple[str, ...] = (variable,)
        self.labels = [Label("percentile", variable, variable, f"{rank:g}") for rank in at]
        middle = (RANKS[1:] + RANKS[:-1]) / 2
        self._weights = np.array(
            [np.interp(np.divide(at, 100), middle, e) for e in np.eye(len(middle))]
        )

    def __call__(self, batch: Batch, source: str) -> np.ndarray:
        found = batch.quantiles(source, self.variables[0]) @ self._weights
        anchor = batch.estimate.structure.macro.means[self.variables[0]][:, None]
        return found if self._relative else anchor * found


class Gini:
    def __init__(self, variable: str) -> None:
        self.variables: tuple[str, ...] = (variable,)
        self.labels = [Label("gini", variable, variable, _EVERYONE)]

    def __call__(self, batch: Batch, source: str) -> np.ndarray:
        gini = inequality.gini_of_steps(batch.quantiles(source, self.variables[0]), RANKS)
        return np.asarray(gini)[..., None]


class RankCorrelation:
    """Spearman's correlation, which is the copula's first coefficient."""

    def __init__(self, variable: str, by: str) -> None:
        self.variables: tuple[str, ...] = (variable, by)
        self.labels = [Label("rank_correlation", variable, by, _EVERYONE)]

    def __call__(self, batch: Batch, source: str) -> np.ndarray:
        block = batch.layout.block(self.variables)
        if batch.observed(source, block):
            return np.clip(batch.coefficients(source, block)[..., :1], -1, 1)
        centred = (CELLS[1:] + CELLS[:-1] - 1) / 2
        return (12 * batch.masses(source, dict.fromkeys(block, CELLS)) @ centred @ centred)[
            ..., None
        ]
