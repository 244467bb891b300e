"""All that is fixed before sampling."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from jaxdist import inference, statespace
from jaxdist._runtime import in_threads, one_blas_thread
from jaxdist.bases import along_axes, overlap
from jaxdist.dynamics.measure import (
    CELLS,
    INDEPENDENT,
    Block,
    Layout,
    Macro,
    Pair,
    Revaluation,
    Series,
    Sources,
    average_masses,
    coordinates,
    object_of,
)
from jaxdist.dynamics.model._arrangement import arranged, measurement_of
from jaxdist.dynamics.model._density import ModelData
from jaxdist.dynamics.model._drivers import choose_blend, drivers_of
from jaxdist.dynamics.model._loadings import Factors, choose_factors
from jaxdist.dynamics.model._pass_through import PassThrough, first_estimate
from jaxdist.dynamics.model._remainder import Remainder
from jaxdist.dynamics.model._split import Channels, Split, split
from jaxdist.dynamics.model._trends import Clocks

# A GPU gains from the parallel filter while launching kernels, not arithmetic, sets the pace.
_PARALLEL_FROM_PERIODS = 32
_PARALLEL_TO_STATES = 64
_SMOOTHEST = 4
_MOST_REMEMBERED = 100_000


@dataclass(frozen=True, eq=False)
class Structure:
    """The measurements, split along the loadings.

    Attributes:
        inputs: Those that the model saw. A counterfactual has others in `macro`.
        blend: Turns the inputs into the remainders' drivers.
        measurements: A name for each source and object; each has its own errors.
        passing: What the remainders say of the components' pass-through.
        constant: The part of the log density that no parameter changes.
        pinned: Whether the trends along the loadings and the sources' own errors are held at
            zero, and the aggregates' relevance at one. So it is in a fit saved in format 1.
    """

    layout: Layout
    macro: Macro
    revaluation: Revaluation
    inputs: np.ndarray
    blend: np.ndarray
    factors: Factors
    channels: dict[Series, Channels]
    remainders: dict[Block, Remainder]
    measurements: tuple[str, ...]
    passing: PassThrough
    constant: float
    method: statespace.Method
    pinned: bool = False

    @cached_property
    def series(self) -> list[Series]:
        return list(self.channels)

    def of_block(self, block: Block) -> list[Series]:
        return [one for one in self.series if one.block == block]

    def typical_error(self, one: Series) -> float:
        """The error of a series' smoothest terms in a typical wave, in its block's coordinates."""
        remainder, number = self.remainders[one.block], self.of_block(one.block).index(one)
        sampling = remainder.noise[:_SMOOTHEST, remainder.design.series == number].mean(axis=1)
        variances = sampling + remainder.errors[:_SMOOTHEST, number]
        return float(np.sqrt(variances.mean() if variances.size else np.mean(1 / one.sizes)))

    def to_factors(self, block: Block) -> np.ndarray:
        """What a unit in each of all channels adds to the factors of each of a block's series."""
        members = np.array(self.of_block(block))
        return np.concatenate(
            [
                own.to_factors[:, None] * (members == one)[:, None]
                for one, own in self.channels.items()
            ]
        )

    @cached_property
    def errors(self) -> list[tuple[str, int]]:
        """The measurement and the factor of each error along the loadings."""
        loaded = sorted({(object_of(block), factor) for block, factor in self._loaded})
        return [
            (name, factor)
            for name in self.measurements
            for thing, factor in loaded
            if name.endswith(f": {thing}")
        ]

    @cached_property
    def lasting_errors(self) -> list[tuple[Block, int]]:
        """The table's block and the factor of each lasting error."""
        return [error for error in self._loaded if error[0][0] not in self.layout.variables]

    def responses(self, block: Block) -> np.ndarray:
        """For each state, the number from one of a table's response and lasting error; or 0.

        Drifts have none: all sources follow them alike.
        """
        numbers = {error: k for k, error in enumerate(self.lasting_errors, start=1)}
        own = [numbers.get((block, factor), 0) for factor in range(len(self.factors.names))]
        return np.pad(own, (0, self.factors.drifting))

    @property
    def _loaded(self) -> list[tuple[Block, int]]:
        loadings = self.factors.loadings.items()
        return [(block, int(k)) for block, own in loadings for k in np.flatnonzero(own.any(axis=0))]

    @cached_property
    def drivers(self) -> np.ndarray:
        return drivers_of(self.macro.inputs, self.blend, self.layout.per_year)

    @cached_property
    def pairs(self) -> dict[Block, Pair]:
        """How each pair's copula changes. Without tail terms, it is relative to independence."""
        found: dict[Block, Pair] = {}
        for block in (block for block in self.remainders if len(block) == 2):
            basis = self.layout.copula_basis(block)
            masses = average_masses(basis, self.of_block(block)) if basis.knots else INDEPENDENT
            found[block] = Pair(basis, masses)
        return found

    def cell_terms(
        self, block: Block, edges: Sequence[np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        """What each of a copula's coefficients adds to these cells; then a pair's tilt alone."""
        key = block, *(own.tobytes() for own in edges)
        if key not in self._cell_terms:
            terms = reduce(np.kron, map(self.layout.copula_basis(block).integrals, edges))
            terms = terms.reshape(-1, *(len(own) - 1 for own in edges))
            tilt = np.zeros_like(terms)
            if len(block) == 2 and self.of_block(block)[0].detail.size:
                tilt += along_axes(self.pairs[block].tilt, [overlap(CELLS, own) for own in edges])
            if terms.size > _MOST_REMEMBERED:
                return terms + tilt, tilt
            self._cell_terms[key] = terms + tilt, tilt
        return self._cell_terms[key]

    @cached_property
    def _cell_terms(self) -> dict[tuple, tuple[np.ndarray, np.ndarray]]:
        return {}

    @cached_property
    def data(self) -> ModelData:
        return arranged(self)


@one_blas_thread()
def prepare(
    sources: Sources, seed: int, device: str | None = None, held: Structure | None = None
) -> Structure:
    """Find the loadings, unless those of `held` are kept, and split the measurements along them."""
    layout, series, names = sources.layout, sources.series, sources.revaluation.names
    members = {one.block: [s for s in series if s.block == one.block] for one in series}
    frames = {
        block: coordinates(own, layout, sources.revaluation) for block, own in members.items()
    }
    waves = [one for one in series if not one.ties]
    expected = first_estimate({one.block: frames[one.block] for one in waves}, names, layout)
    frames = {block: frame.net_of(expected) for block, frame in frames.items()}
    factors = _with_tables(
        held.factors if held else choose_factors(waves, frames, layout, seed), series
    )
    inputs = sources.macro.inputs
    blend = held.blend if held else choose_blend(inputs, layout.per_year)
    drivers = drivers_of(inputs, blend, layout.per_year)

    def of_block(block: Block) -> Split:
        clocks = Clocks.of(members[block], waves, layout)
        return split(frames[block], factors.loadings[block], clocks, drivers, layout)

    splits = dict(zip(members, in_threads(of_block, list(members)), strict=True))
    pull, stiffness = map(sum, zip(*(s.remainder.passing() for s in splits.values()), strict=True))
    return Structure(
        layout=layout,
        macro=sources.macro,
        revaluation=sources.revaluation,
        inputs=inputs,
        blend=blend,
        factors=factors,
        channels={one: splits[one.block].channels[one] for one in series},
        remainders={block: own.remainder for block, own in splits.items()},
        measurements=held.measurements
        if held
        else tuple(dict.fromkeys(map(measurement_of, series))),
        passing=PassThrough(expected, np.asarray(pull), np.asarray(stiffness)),
        constant=sum(own.constant for own in splits.values()),
        method=layout.settings.filter or _filter_for(device, series, factors, len(inputs)),
    )


def _with_tables(factors: Factors, series: list[Series]) -> Factors:
    """A table's loadings follow from those of the blocks to which it is tied."""
    tables = {
        one.block: sum(
            (t.reading.T @ factors.loadings[t.base.block] for t in one.ties), np.zeros(())
        )
        for one in series
        if one.ties
    }
    return dataclasses.replace(factors, loadings=factors.loadings | tables)


def _filter_for(
    device: str | None, series: list[Series], factors: Factors, periods: int
) -> statespace.Method:
    longest = max(np.diff(one.windows).max() for one in series)
    link = (len(factors.names) + factors.drifting) * max(longest, 1)
    on_gpu = inference.select_devices(device)[0].platform != "cpu"
    suits = periods >= _PARALLEL_FROM_PERIODS and link <= _PARALLEL_TO_STATES
    return "parallel" if on_gpu and suits else "sequential"
