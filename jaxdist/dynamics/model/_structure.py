"""All that is fixed before sampling, and its arrangement for the NumPyro model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment

from jaxdist import inference, statespace
from jaxdist._runtime import in_threads, one_blas_thread
from jaxdist.dynamics.measure import (
    INDEPENDENT,
    Block,
    Layout,
    Macro,
    Pair,
    Series,
    Sources,
    average_masses,
    coordinates,
    object_of,
    pool,
)
from jaxdist.dynamics.model._density import ModelData
from jaxdist.dynamics.model._drivers import choose_blend, drivers_of
from jaxdist.dynamics.model._loadings import Factors, choose_factors
from jaxdist.dynamics.model._priors import prior_facts
from jaxdist.dynamics.model._remainder import Remainder
from jaxdist.dynamics.model._split import Channels, Split, split
from jaxdist.dynamics.model._trends import Clocks
from jaxdist.dynamics.model._variances import level_variance

# A GPU gains from the parallel filter while launching kernels, not arithmetic, sets the pace.
_PARALLEL_FROM_PERIODS = 32
_PARALLEL_TO_STATES = 64
_SLOPE = 0.5  # a prior standard deviation, in those of a factor over those of the dates


@dataclass(frozen=True, eq=False)
class Structure:
    """The measurements, split along the loadings.

    Attributes:
        inputs: Those that the model saw. A counterfactual has others in `macro`.
        blend: Turns the inputs into the remainders' drivers.
        measurements: A name for each source and object; each has its own errors.
        constant: The part of the log density that no parameter changes.
        pinned: Whether the trends along the loadings and the sources' own errors are held at
            zero, and the aggregates' relevance at one. So it is in a fit saved in format 1.
    """

    layout: Layout
    macro: Macro
    inputs: np.ndarray
    blend: np.ndarray
    factors: Factors
    channels: dict[Series, Channels]
    remainders: dict[Block, Remainder]
    measurements: tuple[str, ...]
    constant: float
    method: statespace.Method
    pinned: bool = False

    @cached_property
    def series(self) -> list[Series]:
        return list(self.channels)

    def of_block(self, block: Block) -> list[Series]:
        return [one for one in self.series if one.block == block]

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
        loaded = {
            (object_of(block), factor)
            for block, loadings in self.factors.loadings.items()
            for factor in np.flatnonzero(loadings.any(axis=0))
        }
        return [
            (name, int(factor))
            for name in self.measurements
            for thing, factor in sorted(loaded)
            if name.endswith(f": {thing}")
        ]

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

    @cached_property
    def data(self) -> ModelData:
        layout, factors = self.layout, self.factors
        own = [self._readings(one) for one in self.series]
        values, sampling, channel, windows, clocks, levels, slopes = map(
            list, zip(*own, strict=True)
        )
        firsts = np.cumsum([0, *map(len, levels)])
        channels = np.concatenate([c + first for c, first in zip(channel, firsts, strict=False)])
        design = factors.on_states(np.vstack([one.design for one in self.channels.values()]))
        shared = [self._trend_spreads(block).ravel() for block in self.remainders]
        spreads = np.concatenate([*levels, *slopes, *shared])
        blocks = [list(self.remainders).index(one.block) for one in self.series]
        return ModelData(
            readings=statespace.Readings.of(design, channels, np.vstack(windows), len(self.inputs)),
            values=np.concatenate(values),
            sampling=np.concatenate(sampling),
            channel=channels,
            series=np.repeat(np.arange(len(own)), list(map(len, values))),
            block=np.repeat(blocks, np.diff(firsts)),
            clocks=np.vstack(clocks),
            spreads=spreads,
            free=np.flatnonzero(spreads * (not self.pinned)),
            measurement=np.array([self.measurements.index(measurement_of(s)) for s in self.series]),
            exposure=np.vstack([self._exposure(one) for one in self.series]),
            compared=np.array([self._compared(name) for name, _ in self.errors]),
            rest=np.array([one.rest for one in self.channels.values()]),
            constant=np.array(self.constant),
            inputs=self.inputs,
            facts=prior_facts(self.inputs, factors, layout.per_year, self.pinned),
            blocks=len(self.remainders),
            measurements=len(self.measurements),
            prior=layout.settings.prior,
            method=self.method,
        )

    def _compared(self, measurement: str) -> bool:
        blocks = {one.block for one in self.series if measurement_of(one) == measurement}
        return len({one.source for one in self.series if one.block in blocks}) > 1

    def _exposure(self, one: Series) -> np.ndarray:
        """Each channel takes the error of the factor that it reads most, as far as it can."""
        design, name = self.channels[one].design, measurement_of(one)
        own = [factor for measurement, factor in self.errors if measurement == name]
        exposure = np.zeros((len(design), len(self.errors)))
        for channel, k in zip(*linear_sum_assignment(-(design[:, own] ** 2)), strict=True):
            exposure[channel, self.errors.index((name, own[k]))] = 1
        return exposure

    def _trend_spreads(self, block: Block) -> np.ndarray:
        """The prior of a block's trend, by clock and factor.

        A slope's grows with the movement that the waves show beyond their noise.
        """
        moved, weights = np.zeros(len(self.factors.names)), np.zeros(len(self.factors.names))
        for one in self.of_block(block):
            own = self.channels[one]
            sampling = own.noise / one.sizes[:, None]
            weight = 1 / (1 + sampling) ** 2
            moved += (weight * (own.values**2 - sampling)).sum(axis=0) @ own.design**2
            weights += weight.sum(axis=0) @ own.design**2
        loaded = self.factors.loadings[block].any(axis=0)
        slope = _SLOPE * np.sqrt(np.maximum(moved / np.where(loaded, weights, 1), 1))
        bends = np.arange(self.remainders[block].design.clocks.shared.shape[1])[:, None]
        return np.where(bends, 1.0, slope) * loaded

    def _readings(self, one: Series) -> tuple[np.ndarray, ...]:
        """A series' readings, wave by wave, and the priors of its channels' levels and slopes."""
        channels, clocks = self.channels[one], self.remainders[one.block].design.clocks
        own_clock, count = clocks.own[self.of_block(one.block).index(one)], len(channels.noise)
        sampling = channels.noise / one.sizes[:, None]
        paths = np.column_stack([own_clock, clocks.shared])
        return (
            channels.values.ravel(),
            sampling.ravel(),
            np.tile(np.arange(count), len(one.dates)),
            (one.windows - self.layout.ordinals[0]).repeat(count, axis=0),
            (one.timing(self.layout) @ paths).repeat(count, axis=0),
            np.sqrt(
                [level_variance(*c) for c in zip(channels.values.T, 1 + sampling.T, strict=True)]
            ),
            np.full(count, _SLOPE * own_clock.any()),
        )


def measurement_of(one: Series) -> str:
    return f"{one.label}: {object_of(one.block)}"


@one_blas_thread()
def prepare(
    sources: Sources, seed: int, device: str | None = None, held: Structure | None = None
) -> Structure:
    """Find the loadings, unless those of `held` are kept, and split the measurements along them."""
    layout, series = sources.layout, pool(sources.readings, sources.layout)
    members = {one.block: [s for s in series if s.block == one.block] for one in series}
    frames = {block: coordinates(own, layout) for block, own in members.items()}
    factors = held.factors if held else choose_factors(series, frames, layout, seed)
    inputs = sources.macro.inputs
    blend = held.blend if held else choose_blend(inputs, layout.per_year)
    drivers = drivers_of(inputs, blend, layout.per_year)

    def of_block(block: Block) -> Split:
        clocks = Clocks.of(members[block], series, layout)
        return split(frames[block], factors.loadings[block], clocks, drivers, layout)

    splits = dict(zip(members, in_threads(of_block, list(members)), strict=True))
    return Structure(
        layout=layout,
        macro=sources.macro,
        inputs=inputs,
        blend=blend,
        factors=factors,
        channels={one: splits[one.block].channels[one] for one in series},
        remainders={block: own.remainder for block, own in splits.items()},
        measurements=held.measurements
        if held
        else tuple(dict.fromkeys(map(measurement_of, series))),
        constant=sum(own.constant for own in splits.values()),
        method=layout.settings.filter or _filter_for(device, series, factors, len(inputs)),
    )


def _filter_for(
    device: str | None, series: list[Series], factors: Factors, periods: int
) -> statespace.Method:
    longest = max(np.diff(one.windows).max() for one in series)
    link = (len(factors.names) + factors.drifting) * max(longest, 1)
    on_gpu = inference.select_devices(device)[0].platform != "cpu"
    suits = periods >= _PARALLEL_FROM_PERIODS and link <= _PARALLEL_TO_STATES
    return "parallel" if on_gpu and suits else "sequential"
