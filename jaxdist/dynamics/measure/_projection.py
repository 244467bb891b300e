"""From one wave's households to coefficients, under any weighting of its rows."""

import copy
import dataclasses
from collections.abc import Mapping, Sequence
from itertools import permutations

import numpy as np

from jaxdist import inequality
from jaxdist.bases import CopulaBasis, mean_product, overlap
from jaxdist.data import Wave
from jaxdist.dynamics.measure._groups import DIRECT
from jaxdist.dynamics.measure._layout import CELLS, RANKS, Block, Layout

_LARGEST_DETAILED = 3
_ROWS_AT_ONCE = 50_000


class Projection:
    """A wave, sorted once so that each bootstrap replicate can rank it again in linear time."""

    def __init__(self, wave: Wave, layout: Layout) -> None:
        self.wave, self.layout = wave, layout
        self.blocks = layout.blocks(wave.values)
        self._distinct = {v: np.unique(x, return_inverse=True) for v, x in wave.values.items()}

    def with_values(self, variable: str, values: np.ndarray) -> "Projection":
        """The same households with other values of one variable."""
        other = copy.copy(self)
        other.wave = dataclasses.replace(self.wave, values=self.wave.values | {variable: values})
        other._distinct = self._distinct | {variable: np.unique(values, return_inverse=True)}
        return other

    def ranks(self, variable: str) -> tuple[np.ndarray, np.ndarray]:
        """Each row's place among the distinct values, and the ranks between those."""
        return self._distinct[variable][1], self._steps(variable, self.wave.weight)[1]

    def coefficients(self, blocks: Sequence[Block]) -> dict[Block, np.ndarray]:
        """These blocks' coefficients, under the survey's own weights."""
        steps = {variable: self._steps(variable, self.wave.weight) for variable in self._distinct}
        return self._projected(blocks, self.wave.weight, steps)

    def estimates(self, weights: np.ndarray) -> dict[Block, np.ndarray]:
        """Each block's coefficients, followed by the statistics that it estimates directly."""
        steps = {variable: self._steps(variable, weights) for variable in self._distinct}
        found = self._projected(self.blocks, weights, steps)
        for block in (block for block in self.blocks if len(block) <= 2):
            cases = permutations(block) if block[1:] else [(block[0], block[0])]
            shares = [self._shares(v, by, weights, steps[by][1]) for v, by in cases]
            found[block] = np.concatenate([found[block], *shares])
        return found

    def _projected(
        self,
        blocks: Sequence[Block],
        weights: np.ndarray,
        steps: Mapping[str, tuple[np.ndarray, ...]],
    ) -> dict[Block, np.ndarray]:
        found: dict[Block, np.ndarray] = {}
        terms: dict[tuple[str, CopulaBasis], np.ndarray] = {}
        for block in blocks:
            if len(block) == 1:
                relative, edges = steps[block[0]]
                found[block] = self.layout.quantile_basis.project(
                    self.layout.transform(relative), edges
                )
                continue
            basis = self.layout.copula_basis(block)
            for variable in block:
                if (variable, basis) not in terms:
                    averages = basis.averages(steps[variable][1])
                    terms[variable, basis] = averages.take(self._distinct[variable][1], axis=1)
            found[block] = mean_product([terms[v, basis] for v in block], weights).ravel()
        return found

    def cells(self, block: Block) -> np.ndarray:
        """The block on a fine grid: cell means over the mean, or its part of the cell masses."""
        weights = self.wave.weight
        if len(block) == 1:
            relative, ranks = self._steps(block[0], weights)
            return inequality.bin_means(relative, np.diff(ranks), RANKS)
        if len(block) > _LARGEST_DETAILED:
            return np.zeros(0)
        edges = {variable: self._steps(variable, weights)[1] for variable in block}
        total = np.zeros((len(CELLS) - 1,) * len(block))
        for start in range(0, len(weights), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            terms = [_centred_cells(edges[v], self._distinct[v][1][rows]) for v in block]
            total += weights[rows].sum() * mean_product(terms, weights[rows])
        return total.ravel() / weights.sum()

    def _shares(self, variable: str, by: str, weights: np.ndarray, ranks: np.ndarray) -> np.ndarray:
        """The variable's shares in groups of another, whose distinct values end at `ranks`."""
        amounts = weights * self.wave.values[variable]
        held = np.bincount(self._distinct[by][1], amounts, len(ranks) - 1).cumsum()
        return DIRECT.totals(np.interp(DIRECT.edges, ranks, np.append(0, held / held[-1])))

    def _steps(self, variable: str, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distinct values over their mean, and the ranks between them."""
        values, index = self._distinct[variable]
        rising, edges = inequality.ordered(values, np.bincount(index, weights, len(values)))
        mean = rising @ np.diff(edges)
        if not mean > 0:
            raise MeanNotPositive(variable)
        return rising / mean, edges


class MeanNotPositive(Exception):
    """A variable cannot be taken relative to its mean."""


def _centred_cells(edges: np.ndarray, index: np.ndarray) -> np.ndarray:
    """The share of each row's rank interval in each cell, less the cell's width."""
    used, position = np.unique(index, return_inverse=True)
    intervals = np.stack([edges[used], edges[used + 1]], axis=1).ravel()
    return (overlap(intervals, CELLS)[::2] - np.diff(CELLS)).T.take(position, axis=1)
