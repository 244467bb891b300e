"""From one wave's households to coefficients, under any weighting of its rows."""

from collections.abc import Iterator

import numpy as np

from jaxdist import inequality
from jaxdist.bases import mean_product, overlap
from jaxdist.data import Wave
from jaxdist.dynamics.measure._groups import DIRECT
from jaxdist.dynamics.measure._layout import CELLS, RANKS, Block, Layout

_LARGEST_DETAILED = 3
_FEWEST_IN_TAIL = 10
_ROWS_AT_ONCE = 50_000


class Projection:
    """A wave, sorted once so that each bootstrap replicate can rank it again in linear time."""

    def __init__(self, wave: Wave, layout: Layout) -> None:
        self.wave, self.layout = wave, layout
        self.blocks = layout.blocks(wave.values)
        self._distinct = {v: np.unique(x, return_inverse=True) for v, x in wave.values.items()}

    def estimates(self, weights: np.ndarray) -> dict[Block, np.ndarray]:
        """Each block's coefficients, followed by the statistics that it estimates directly."""
        steps = {variable: self._steps(variable, weights) for variable in self._distinct}
        found: dict[Block, np.ndarray] = {}
        terms: dict[tuple[str, int], np.ndarray] = {}
        for block in self.blocks:
            if len(block) == 1:
                relative, edges = steps[block[0]]
                fitted = self.layout.quantile_basis.project(self.layout.transform(relative), edges)
                direct = DIRECT.totals(inequality.lorenz(relative, np.diff(edges), DIRECT.edges))
                found[block] = np.concatenate([fitted, direct])
                continue
            basis = self.layout.copula_basis(block)
            for variable in block:
                if (variable, basis.order) not in terms:
                    averages = basis.averages(steps[variable][1])
                    terms[variable, basis.order] = averages.take(
                        self._distinct[variable][1], axis=1
                    )
            found[block] = mean_product([terms[v, basis.order] for v in block], weights).ravel()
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

    def tail_terms(self, variable: str) -> int:
        """How many tail terms have enough different households above their knot to be measured."""
        _, edges = self._steps(variable, self.wave.weight)
        copies = 1 if self.wave.implicate is None else self.wave.implicate.max() + 1
        knots = self.layout.quantile_basis.knots
        return sum(int((edges > knot).sum() >= _FEWEST_IN_TAIL * copies) for knot in knots)

    def deviations(
        self, count: int, rng: np.random.Generator
    ) -> Iterator[tuple[np.ndarray, float]]:
        """Other weights for the rows, each with a factor f: variance = Σ f × squared deviation."""
        wave = self.wave
        if wave.replicate_weights is not None and wave.replicate_scale is not None:
            for weights in wave.replicate_weights.T:
                yield weights, wave.replicate_scale
        else:
            households = wave.household.max() + 1
            for _ in range(count):
                drawn = np.bincount(rng.integers(households, size=households), minlength=households)
                yield wave.weight * drawn[wave.household], 1 / count
        if wave.implicate is not None and (copies := wave.implicate.max() + 1) > 1:
            for implicate in range(copies):
                # Rubin's rule: (1 + 1/m) times the variance between implicates.
                yield wave.weight * (wave.implicate == implicate), (1 + 1 / copies) / (copies - 1)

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
