"""Joint distributions in every period, for a batch of draws."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from jaxdist.bases import along_axes, never_falling, overlap
from jaxdist.dynamics.measure import CELLS, CONSENSUS, RANKS, Block, Series
from jaxdist.dynamics.model import Estimate
from jaxdist.dynamics.results._masses import independent, mended, positive
from jaxdist.dynamics.results._paths import Motion, Paths

_PERIODS_AT_ONCE = 4_000
_TAIL = int(np.searchsorted(RANKS, 0.95))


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
        self._masses: dict[tuple, np.ndarray] = {}
        self._coefficients: dict[tuple[str, Block], np.ndarray] = {}

    def members(self, source: str, block: Block) -> list[Series]:
        """The series that speak for a source about a block."""
        if table := self._table(source):
            return [tie.base for tie in table.ties if tie.base.block == block]
        latest = {one.source: one for one in self.estimate.structure.of_block(block)}
        return [one for name, one in latest.items() if source in (name, CONSENSUS)]

    def coefficients(self, source: str, block: Block) -> np.ndarray:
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
        path = self.paths(members)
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
        fitted = coefficients @ self.layout.quantile_basis.averages(RANKS)
        return self.layout.restore(fitted + one.detail if one.detail.size else fitted)

    def mended_quantiles(self, one: Series, coefficients: np.ndarray) -> np.ndarray:
        """Cell means that never fall, average one, and are negative only if the data can be."""
        raw = self.raw_quantiles(one, coefficients)
        start, stop = one.zeros
        if stop:
            raw[..., :stop] = np.minimum(raw[..., :stop], 0)
            raw[..., start:] = np.maximum(raw[..., start:], 0)
        # The top cells hold few households, so a fall there must not pull the others down.
        raw[..., _TAIL:] = np.maximum.accumulate(raw[..., _TAIL:], axis=-1)
        rising = np.asarray(never_falling(raw))
        rising = rising if one.signed else np.maximum(rising, 0)
        return rising / (rising @ np.diff(RANKS))[..., None]

    def _refined(self, one: Series, coefficients: np.ndarray) -> np.ndarray:
        """The mended quantiles, with the detail drawn that a table leaves open within its groups."""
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
        if (source, variable) not in self._quantiles:
            members = self.members(source, (variable,))
            names = [one.source if source == CONSENSUS else source for one in members]
            paths = (self.coefficients(name, (variable,)) for name in names)
            own = map(self._refined, members, paths)
            self._quantiles[source, variable] = sum(own, np.zeros(())) / len(members)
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
        names = list(edges)
        if names and not self.observed(source, names):
            return self._assumed_masses(source, edges)
        blocks = [block for block in self.layout.blocks(names) if len(block) > 1]
        total = independent(edges)
        if not blocks:
            return total[None, None]
        terms = []
        for block in blocks:
            basis, members = self.layout.copula_basis(block), self.members(source, block)
            units = np.eye(basis.size ** len(block)).reshape(-1, *[basis.size] * len(block))
            terms.append(_spread(units, {v: basis.integrals(edges[v]) for v in block}, edges))
            if not members[0].detail.size:
                continue
            merge = {v: overlap(CELLS, edges[v]) for v in block}
            detail = np.mean([self.paths.detail(one) for one in members], axis=0)
            total = total + _spread(detail, merge, edges)[:, None]
            if len(block) == 2:
                tilt = _spread(self.estimate.structure.pairs[block].tilt, merge, edges)
                terms[-1] = terms[-1] + tilt
                total = total - np.tensordot(np.mean([m.average for m in members], 0), tilt, 1)
        coefficients = np.concatenate([self.coefficients(source, b) for b in blocks], axis=2)
        return total + np.tensordot(coefficients, np.concatenate(terms), axes=1)

    def mended_masses(self, source: str, edges: Mapping[str, np.ndarray]) -> np.ndarray:
        """The same, positive and with the margins fitted again."""
        key = source, *((variable, own.tobytes()) for variable, own in edges.items())
        if key not in self._masses:
            self._masses[key] = mended(self.masses(source, edges), edges)
        return self._masses[key]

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


def _spread(
    tensors: np.ndarray, matrices: Mapping[str, np.ndarray], edges: Mapping[str, np.ndarray]
) -> np.ndarray:
    """Carry a block's tensors to its cells, and spread them evenly over the other variables."""
    others = {v: own for v, own in edges.items() if v not in matrices}
    cells = np.multiply.outer(along_axes(tensors, list(matrices.values())), independent(others))
    order = [*matrices, *others]
    return cells.transpose(0, *(1 + order.index(v) for v in edges))


def fitted_motion(estimate: Estimate) -> Motion:
    return Motion(estimate.states, estimate.structure.drivers, 1.0)


def batches(estimate: Estimate, motion: Motion | None = None) -> Iterator[Batch]:
    """All draws, a few at a time.

    Another `motion` meets the same draws of trends and loadings, without the remainders' shocks.
    """
    paths, periods, _ = estimate.states.shape
    size, calm = max(_PERIODS_AT_ONCE // periods, 1), motion is not None
    for first in range(0, paths, size):
        rows = slice(first, first + size)
        yield Batch(Paths(estimate, motion or fitted_motion(estimate), rows, calm))


def at_mean(estimate: Estimate, motion: Motion | None = None) -> Batch:
    """The distribution at the posterior mean of the coefficients."""
    return Batch(Paths(estimate, motion or fitted_motion(estimate)))
