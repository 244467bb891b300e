"""Joint distributions in every period, for a batch of draws."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from jaxdist.bases import along_axes, never_falling, overlap
from jaxdist.dynamics.measure import CELLS, CONSENSUS, RANKS, Block, Series
from jaxdist.dynamics.model import Estimate
from jaxdist.dynamics.results._masses import held, independent, positive, summed
from jaxdist.dynamics.results._paths import Motion, Paths
from jaxdist.dynamics.results._quantiles import mended_quantiles

_PERIODS_AT_ONCE = 4_000


class Batch:
    """The distributions that some paths stand for. Arrays start with (draw, period).

    A survey is described as its latest design sees the world. The consensus is the average of
    the surveys' quantile functions, and of their copulas block by block. A table is described as
    the survey beside it, changed smoothly to have the table's statistics.
    """

    def __init__(self, paths: Paths) -> None:
        self.paths, self.estimate = paths, paths.estimate
        self.layout = paths.estimate.structure.layout
        self._quantiles: dict[tuple[str, str], np.ndarray] = {}
        self._held: dict[tuple, tuple[np.ndarray, np.ndarray]] = {}
        self._coefficients: dict[tuple[str, Block], np.ndarray] = {}

    def members(self, source: str, block: Block) -> list[Series]:
        """The series that speak for a source about a block."""
        if table := self._table(source):
            return [tie.base for tie in table.ties if tie.base.block == block]
        latest = {one.source: one for one in self.estimate.structure.of_block(block)}
        return [one for name, one in latest.items() if source in (name, CONSENSUS)]

    def weights(self, members: Sequence[Series]) -> np.ndarray:
        """Their weights in an average: equal, or the inverse of a typical wave's standard error."""
        structure, sizes = self.estimate.structure, np.ones(len(members))
        if self.layout.settings.consensus == "precision":
            sizes = np.array([structure.typical_error(one) for one in members]) ** -1.0
        return sizes / sizes.sum()

    def _speaker(self, source: str, variables: Collection[str]) -> str:
        """The consensus of one survey is that survey, and is worked out only once."""
        if source != CONSENSUS or not self.observed(source, list(variables)):
            return source
        heard = {m.source for b in self.layout.blocks(variables) for m in self.members(source, b)}
        return heard.pop() if len(heard) == 1 else source

    def coefficients(self, source: str, block: Block) -> np.ndarray:
        source = self._speaker(source, block)
        if (source, block) in self._coefficients:
            return self._coefficients[source, block]
        if table := self._table(source):
            moves = {t.base: self._read([t.base]) - t.base.average for t in table.ties}
            gap = self._read([table]) - sum(moves[t.base] @ t.reading for t in table.ties)
            for base, reference, _, gain in table.ties:
                self._coefficients[source, base.block] = reference + moves[base] + gap @ gain.T
        else:
            self._coefficients[source, block] = self._read(self.members(source, block))
        return self._coefficients[source, block]

    def _table(self, source: str) -> Series | None:
        """The latest design of a source, if it is a table beside a survey."""
        own = [one for one in self.estimate.structure.series if one.source == source and one.ties]
        return own[-1] if own else None

    def _read(self, members: Sequence[Series]) -> np.ndarray:
        path = self.paths(members, self.weights(members))
        if members[0].stands_in:
            # Nothing else can show the size of a table's breaks, so each design keeps its periods.
            designs = self.estimate.structure.of_block(members[0].block)
            for earlier, later in reversed(list(pairwise(designs))):
                before = self.layout.ordinals < later.windows.min()
                path[:, before] = self.paths([earlier])[:, before]
        return self._timed(path)

    def _timed(self, path: np.ndarray) -> np.ndarray:
        return path[:, self.layout.lead :]

    def raw_quantiles(self, one: Series, coefficients: np.ndarray) -> np.ndarray:
        """Cell means over the mean, before any repair."""
        return self.layout.cell_means(coefficients, one.detail)

    def mended_quantiles(self, one: Series, coefficients: np.ndarray) -> np.ndarray:
        return mended_quantiles(one, coefficients, self.layout)

    def _refined(self, one: Series, coefficients: np.ndarray) -> np.ndarray:
        """The mended quantiles, with draws of what a table leaves open within its groups."""
        smooth, open_ = self.mended_quantiles(one, coefficients), self.paths.unresolved(one)
        if open_ is None or one.table is None:
            return smooth
        drawn = self.mended_quantiles(one, coefficients + self._timed(open_))
        bounds = [bound for entry in one.table.entries if entry.width for bound in entry[1:]]
        inside = overlap(RANKS, np.union1d(bounds, [0.0, 1.0]))
        totals = np.diff(RANKS)[:, None] * inside
        sizes = np.abs(drawn)
        gaps = (smooth - drawn) @ totals / np.maximum(sizes @ totals, 1e-300)
        rising = np.asarray(never_falling(drawn + sizes * (gaps @ inside.T)))
        return rising / (rising @ np.diff(RANKS))[..., None]

    def quantiles(self, source: str, variable: str) -> np.ndarray:
        """A variable's means on the cells of `RANKS`, relative to its overall mean."""
        source = self._speaker(source, [variable])
        if (source, variable) not in self._quantiles:
            members = self.members(source, (variable,))
            if source == CONSENSUS:
                parts = zip(self.weights(members), members, strict=True)
                found = sum(
                    (w * self.quantiles(m.source, variable) for w, m in parts), np.zeros(())
                )
            else:
                found = self._refined(members[0], self.coefficients(source, (variable,)))
            self._quantiles[source, variable] = found
        return self._quantiles[source, variable]

    def cell_means(self, source: str, variable: str, edges: np.ndarray) -> np.ndarray:
        """The same, between other ranks."""
        shares = overlap(RANKS, edges) * np.diff(RANKS)[:, None]
        return self.quantiles(source, variable) @ (shares / shares.sum(axis=0))

    def observed(self, source: str, variables: Sequence[str]) -> bool:
        """Whether the source sees these variables together."""
        return bool(self.members(source, self.layout.block(variables)))

    def describes(self, source: str, variables: Sequence[str]) -> bool:
        """The same, and the first by itself: a table may use a variable only to rank by."""
        return self.observed(source, variables) and self.observed(source, variables[:1])

    def masses(self, source: str, edges: Mapping[str, np.ndarray]) -> np.ndarray:
        """The copula's mass in each cell, before any repair, with an axis for each variable."""
        parts = self._parts(source, edges) or [np.zeros((1,) * (2 + len(edges)))]
        return summed(parts, np.ix_(*map(np.diff, edges.values())))

    def _parts(self, source: str, edges: Mapping[str, np.ndarray]) -> list[np.ndarray]:
        """What each block adds to the masses under independence."""
        if edges and not self.observed(source, list(edges)):
            return [self._assumed_masses(source, edges) - independent(edges)]
        return [
            np.expand_dims(
                self._block_masses(source, block, {v: edges[v] for v in edges if v in block}),
                [2 + k for k, variable in enumerate(edges) if variable not in block],
            )
            for block in self.layout.blocks(edges)
            if len(block) > 1
        ]

    def _block_masses(
        self, source: str, block: Block, edges: Mapping[str, np.ndarray]
    ) -> np.ndarray:
        """What a block adds to the masses of its own variables' cells, in the order of `edges`."""
        structure, members = self.estimate.structure, self.members(source, block)
        order = [0, *(1 + block.index(variable) for variable in edges)]
        terms, tilt = structure.cell_terms(block, [edges[v] for v in block])
        found = np.tensordot(self.coefficients(source, block), terms.transpose(order), axes=1)
        if members[0].detail.size:
            mix, merge = self.weights(members), [overlap(CELLS, edges[v]) for v in block]
            details = np.average([self.paths.detail(one) for one in members], 0, mix)
            average = mix @ [one.average for one in members]
            constant = along_axes(details, merge) - np.tensordot(average, tilt, 1)
            found += constant.transpose(order)[:, None]
        return found

    def held(
        self, source: str, edges: Mapping[str, np.ndarray], coarse: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Mended masses and parts of the first variable's total, in its `coarse` cells."""
        source = self._speaker(source, edges)
        key = source, coarse.tobytes(), *((v, own.tobytes()) for v, own in edges.items())
        if key not in self._held:
            variable = next(iter(edges))
            parts, quantiles = self._parts(source, edges), self.quantiles(source, variable)
            self._held[key] = held(parts, quantiles, edges, overlap(edges[variable], coarse))
        return self._held[key]

    def _assumed_masses(self, source: str, edges: Mapping[str, np.ndarray]) -> np.ndarray:
        """p(a, b, g) = p(a, g) p(b, g) / p(g), on fine cells of g, then summed as asked."""
        assumed = self.layout.settings.independence
        assert assumed is not None
        fine = {v: np.union1d(CELLS, edges.get(v, CELLS)) for v in assumed.given}
        label = {v: 2 + self.layout.variables.index(v) for v in self.layout.variables}

        def labelled(cells: Mapping[str, np.ndarray], power: int) -> list:
            masses = self.masses(source, cells)
            # A floor biases the product, and is needed only where p(g) can come near zero.
            masses = positive(masses, cells) if len(fine) > 1 else masses
            return [masses**power, [0, 1, *(label[v] for v in cells)]]

        operands = labelled(fine, -1)
        for side in assumed.between:
            operands += labelled({v: edges[v] for v in side if v in edges} | fine, 1)
        masses = np.einsum(*operands, [0, 1, *(label[v] for v in edges)], optimize=True)
        merged = [overlap(fine.get(v, own), own) for v, own in edges.items()]
        return np.asarray(along_axes(masses, merged))


def fitted_motion(estimate: Estimate) -> Motion:
    return Motion(estimate.states, estimate.structure.drivers, 1.0)


def batches(
    estimate: Estimate, motion: Motion | None = None, periods: np.ndarray | None = None
) -> Iterator[Batch]:
    """All draws, a few pairs at a time.

    Another `motion` meets the same draws of trends and loadings, without the remainders' shocks.
    """
    paths, length, _ = estimate.states.shape
    size = 2 * max(_PERIODS_AT_ONCE // 2 // (length if periods is None else len(periods)), 1)
    for first in range(0, paths, size):
        rows = slice(first, first + size)
        yield Batch(
            Paths(estimate, motion or fitted_motion(estimate), rows, motion is not None, periods)
        )


def at_mean(estimate: Estimate, motion: Motion | None = None) -> Batch:
    """The distribution at the posterior mean of the coefficients."""
    return Batch(Paths(estimate, motion or fitted_motion(estimate)))
