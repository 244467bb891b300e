"""From one wave's households to coefficients, under any weighting of its rows."""

import copy
import dataclasses
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Literal

import numpy as np

from jaxdist import inequality
from jaxdist.bases import (
    QuantileBasis,
    along_axes,
    overlap,
    raw_integrals,
    raw_to_plain,
    summed_product,
)
from jaxdist.data import Wave
from jaxdist.dynamics.measure._groups import DIRECT
from jaxdist.dynamics.measure._layout import CELLS, RANKS, Block, Layout

_LARGEST_DETAILED = 3
_ROWS_AT_ONCE = 4_000
_TO_GROUPS = DIRECT.totals(np.eye(len(DIRECT.edges)))


class Projection:
    """A wave, sorted once so that each bootstrap replicate can rank it again in linear time."""

    def __init__(self, wave: Wave, layout: Layout) -> None:
        self.wave, self.layout = wave, layout
        self.blocks = layout.blocks(wave.values)
        self._distinct = {v: np.unique(x, return_inverse=True) for v, x in wave.values.items()}
        self._own = {variable: self._steps(variable, wave.weight) for variable in wave.values}

    def with_values(self, variable: str, values: np.ndarray) -> "Projection":
        """The same households with other values of one variable."""
        other = copy.copy(self)
        other.wave = dataclasses.replace(self.wave, values=self.wave.values | {variable: values})
        other._distinct = self._distinct | {variable: np.unique(values, return_inverse=True)}
        other._own = self._own | {variable: other._steps(variable, self.wave.weight)}
        return other

    def ranks(self, variable: str) -> tuple[np.ndarray, np.ndarray]:
        """Each row's place among the distinct values, and the ranks between those."""
        return self._distinct[variable][1], self._own[variable][1]

    def coefficients(self, blocks: Sequence[Block]) -> dict[Block, np.ndarray]:
        """These blocks' coefficients, under the survey's own weights."""
        return self._projected(blocks, self.wave.weight, self._own)

    def estimates(self, weights: np.ndarray | None = None) -> dict[Block, np.ndarray]:
        """Each block's coefficients, followed by the statistics that it estimates directly."""
        steps = self._own if weights is None else {v: self._steps(v, weights) for v in self._own}
        weights = self.wave.weight if weights is None else weights
        found = self._projected(self.blocks, weights, steps)
        for block in self.blocks:
            shares = [self._shares(v, by, weights, steps[by][1]) for v, by in rankings(block)]
            found[block] = np.concatenate([found[block], *shares])
        return found

    def share_variances(self, block: Block) -> np.ndarray:
        """The sampling variances of a block's direct shares, with no noise from replicates."""
        wave, found = self.wave, [np.zeros(0)]
        for variable, by in rankings(block):
            sample = wave.values[variable], wave.weight, wave.household
            lorenz = inequality.lorenz_covariance(*sample, self.ranks(by), DIRECT.edges)
            found.append((_TO_GROUPS * (lorenz @ _TO_GROUPS)).sum(axis=0).clip(0))
        return np.concatenate(found)

    def _projected(
        self,
        blocks: Sequence[Block],
        weights: np.ndarray,
        steps: Mapping[str, tuple[np.ndarray, ...]],
    ) -> dict[Block, np.ndarray]:
        """Work goes a few thousand rows at a time, which the processor's cache can hold."""
        widest, mixes = _mixes(self.layout)
        found: dict[Block, np.ndarray] = {block: np.zeros(()) for block in blocks}
        joint, averages = [block for block in blocks if len(block) > 1], {}
        for variable in {v for block in blocks for v in block}:
            relative, edges = steps[variable]
            values, total = self.layout.transform(relative), np.zeros(widest.size)
            averages[variable] = np.empty((len(values) * bool(joint), widest.size))
            for part in _parts(len(values)):
                own = edges[part.start : part.stop + 1]
                raw = raw_integrals(own, widest.order, widest.knots)
                total += raw @ values[part]
                if joint:
                    raw *= 1 / np.maximum(own[1:] - own[:-1], np.finfo(float).tiny)
                    averages[variable][part] = raw.T
            if (variable,) in found:
                found[variable,] = mixes[variable,] @ total
        used, shares = np.flatnonzero(weights), weights / weights.sum()
        for rows in (used[part] for part in _parts(len(used) * bool(joint))):
            terms = {v: own.take(self._distinct[v][1][rows], 0).T for v, own in averages.items()}
            for block in joint:
                mixed = [mixes[block] @ terms[variable] for variable in block]
                found[block] = found[block] + summed_product(mixed, shares[rows]).ravel()
        return found

    def cells(self, block: Block) -> np.ndarray:
        """The block on a fine grid: cell means over the mean, or its part of the cell masses."""
        weights = self.wave.weight
        if len(block) == 1:
            relative, ranks = self._own[block[0]]
            return inequality.bin_means(relative, np.diff(ranks), RANKS)
        if len(block) > _LARGEST_DETAILED:
            return np.zeros(0)
        edges = {variable: self._own[variable][1] for variable in block}
        shape, index = (len(CELLS) - 1,) * len(block), [self._distinct[v][1] for v in block]
        # Most rows lie within one cell, and are counted. Ties may spread a row over several.
        places = list(zip(block, index, strict=True))
        first = [_cells_of(edges[v][:-1], "left")[i] for v, i in places]
        whole = np.equal(first, [_cells_of(edges[v][1:], "right")[i] for v, i in places]).all(0)
        total = np.bincount(np.ravel_multi_index(first, shape), weights * whole, np.prod(shape))
        total, split = total.reshape(shape), np.flatnonzero(~whole & (weights > 0))
        for rows in (split[part] for part in _parts(len(split))):
            terms = [_in_cells(edges[v], i[rows]) for v, i in places]
            total += summed_product(terms, weights[rows])
        centring = np.eye(len(CELLS) - 1) - np.diff(CELLS)
        return along_axes(total, [centring] * len(block)).ravel() / weights.sum()

    def _shares(self, variable: str, by: str, weights: np.ndarray, ranks: np.ndarray) -> np.ndarray:
        """The variable's shares in groups of another, whose distinct values end at `ranks`."""
        amounts = weights * self.wave.values[variable]
        held = np.zeros(len(ranks))
        np.bincount(self._distinct[by][1], amounts, len(ranks) - 1).cumsum(out=held[1:])
        return np.interp(DIRECT.edges, ranks, held) @ _TO_GROUPS / held[-1]

    def _steps(self, variable: str, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distinct values over their mean, and the ranks between them."""
        values, index = self._distinct[variable]
        edges = inequality.separating_ranks(np.bincount(index, weights, len(values)))
        mean = values @ (edges[1:] - edges[:-1])
        if not mean > 0:
            raise MeanNotPositive(variable)
        return values / mean, edges


class MeanNotPositive(Exception):
    """A variable cannot be taken relative to its mean."""


def rankings(block: Block) -> list[tuple[str, str]]:
    """Each variable and ranking whose shares a block estimates directly."""
    if len(block) == 2:
        return [(block[0], block[1]), (block[1], block[0])]
    return [(block[0], block[0])] * (len(block) == 1)


@lru_cache(maxsize=4)
def _mixes(layout: Layout) -> tuple[QuantileBasis, dict[Block, np.ndarray]]:
    """A basis that spans those of all blocks, and each block's terms from its raw integrals."""
    blocks = layout.blocks(layout.variables)
    bases = {b: layout.copula_basis(b) if b[1:] else layout.quantile_basis for b in blocks}
    order, knots = max(basis.order for basis in bases.values()), layout.quantile_basis.knots
    widest, plain = QuantileBasis(order, knots), raw_to_plain(order, len(knots))
    return widest, {block: basis.within(widest) @ plain for block, basis in bases.items()}


def _parts(count: int) -> list[slice]:
    return [slice(first, first + _ROWS_AT_ONCE) for first in range(0, count, _ROWS_AT_ONCE)]


def _cells_of(ranks: np.ndarray, side: Literal["left", "right"]) -> np.ndarray:
    """The cell of each of these rising ranks. One on a border goes up if `side` is "left"."""
    counts = np.diff(np.searchsorted(ranks, CELLS[1:-1], side), prepend=0, append=len(ranks))
    return np.repeat(np.arange(len(counts), dtype=np.int8), counts)


def _in_cells(edges: np.ndarray, index: np.ndarray) -> np.ndarray:
    """The share of each row's rank interval in each cell."""
    used, position = np.unique(index, return_inverse=True)
    intervals = np.stack([edges[used], edges[used + 1]], axis=1).ravel()
    return overlap(intervals, CELLS)[::2].T.take(position, axis=1)
