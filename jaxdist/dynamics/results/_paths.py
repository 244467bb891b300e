"""Each series' coefficients in every period, for a batch of draws."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from jaxdist._arrays import cumulated
from jaxdist.dynamics.measure import Block, Series
from jaxdist.dynamics.model import Estimate, Weights, mirrored

_REACH_BESIDE_DRIFT = 0.9
_UNRESOLVED_ALIKE, _UNRESOLVED_PERSISTENCE = 0.8, 0.8  # of its variance; from year to year


class Motion(NamedTuple):
    """Drawn paths of the states, the remainders' drivers, and a weight on each component."""

    states: np.ndarray
    drivers: np.ndarray
    revalued: np.ndarray | float


class Paths:
    """The draws in `rows` of `motion`, or the posterior mean if that is None.

    `calm` paths leave out the remainders' own shocks. Only some `periods` of the timeline are
    drawn, if they are given.
    """

    def __init__(
        self,
        estimate: Estimate,
        motion: Motion,
        rows: slice | None = None,
        calm: bool = False,
        periods: np.ndarray | None = None,
    ) -> None:
        self.estimate, self._rows, self._calm = estimate, rows, calm
        self.periods = np.arange(len(motion.drivers)) if periods is None else periods
        self._states = self._chosen(motion.states)[:, self.periods]
        self._drivers = motion.drivers[self.periods]
        self.passed, self._revalued = self._chosen(estimate.offsets.passed), motion.revalued
        self._weights: dict[Block, Weights] = {}
        self._shared: dict[Block, np.ndarray] = {}
        self._details: dict[Series, np.ndarray] = {}

    def __call__(self, members: Sequence[Series], shares: np.ndarray | None = None) -> np.ndarray:
        """The average of these series' coefficients, by draw and period."""
        block, structure = members[0].block, self.estimate.structure
        remainder, weights = structure.remainders[block], self._drawn(block)
        if block not in self._shared:
            self._shared[block] = self._common(block)
        shares = np.full(len(members), 1 / len(members)) if shares is None else shares
        mix = shares @ [[one is other for other in structure.of_block(block)] for one in members]
        path = (remainder.design.clocks.own.T[self.periods] * mix) @ weights.slopes
        centres = np.tensordot(mix, remainder.centres, axes=1)
        path += centres[self.periods] if len(centres) > 1 else centres
        path += (mix @ weights.levels)[:, None]
        path += self._shared[block]
        return path + self._known(members, shares) if structure.revaluation.names else path

    def _common(self, block: Block) -> np.ndarray:
        """What all of a block's series share."""
        structure, weights = self.estimate.structure, self._drawn(block)
        clocks, factors = structure.remainders[block].design.clocks, structure.factors
        drivers = np.broadcast_to(self._drivers, (len(self._states), *self._drivers.shape))
        moving = np.concatenate([self._states, drivers], axis=2)
        path = moving[..., moving.shape[2] - weights.drivers.shape[1] :] @ weights.drivers
        seen = self._states * self._chosen(self.estimate.responses(block))[:, None]
        path += seen @ factors.on_states(factors.loadings[block]).T
        path += self._misloaded(block)
        trend = np.repeat(clocks.shared[None, self.periods], len(path), axis=0)
        if not self._calm:
            beyond = clocks.beyond[:, self.periods]
            trend[..., :1] += (self._paces @ beyond)[..., None]
            path += weights.movement
            unseen = len(block) > 1 and not structure.pinned and beyond.any()
            if self._rows is not None and unseen:
                rng = self.random(list(structure.remainders).index(block), 7)
                path += beyond.T @ mirrored(structure.remainders[block].new_slopes, len(path), rng)
        return path + trend @ weights.shared

    def _known(self, members: Sequence[Series], shares: np.ndarray) -> np.ndarray:
        """What the components' series add."""
        known = self.estimate.structure.revaluation
        imagined = (
            self.passed if known.imposed is None else np.full_like(self.passed, known.imposed)
        )
        weights = np.stack([self.passed, imagined], axis=1) * self._revalued
        paths = np.average([known.of_series(one) for one in members], 0, shares)
        return np.tensordot(weights, paths[:, :, self.periods])

    def unresolved(self, one: Series) -> np.ndarray | None:
        """Draws of what a table that stands in leaves open. Most of it is alike in all years."""
        if self._rows is None or one.table is None:
            return None
        layout, roots = self.estimate.structure.layout, one.table.unresolved
        rng = self.random(layout.variables.index(one.table.variable), 6)
        noise = rng.standard_normal((len(layout.ordinals) + 1, len(self._states), roots.shape[1]))
        rho = _UNRESOLVED_PERSISTENCE ** (1 / layout.per_year)
        noise[2:] *= np.sqrt(1 - rho**2)
        moving = cumulated(noise[1:], rho)
        weights = np.sqrt(_UNRESOLVED_ALIKE) * noise[0] + np.sqrt(1 - _UNRESOLVED_ALIKE) * moving
        dates = one.table.windows.mean(axis=1)
        blend = np.array([np.interp(layout.ordinals, dates, row) for row in np.eye(len(dates))])
        return (weights @ np.tensordot(blend, roots, (0, 0)))[self.periods].swapaxes(0, 1)

    def _misloaded(self, block: Block) -> np.ndarray | float:
        """What the factors' movements would add, given how far a copula's loadings may be off.

        Unlike those of a quantile function, they are not shrunk, and keep all their noise.
        """
        structure = self.estimate.structure
        if self._rows is None or len(block) == 1:
            return 0.0
        rng = self.random(list(structure.remainders).index(block), 4)
        errors = mirrored(structure.remainders[block].loading_errors, len(self._states), rng)
        loaded = np.flatnonzero(structure.factors.loadings[block].any(axis=0))[: errors.shape[1]]
        picks = structure.factors.on_states(np.eye(len(structure.factors.names))[loaded])
        centre = self.estimate.states[self._rows].mean(axis=1, keepdims=True)
        return (self._states - centre) @ picks.T @ errors

    def wave_errors(self, one: Series, count: int) -> np.ndarray:
        """For each draw, the errors beyond sampling in `count` new waves of a series."""
        structure, shape = self.estimate.structure, (len(self._states), count)
        rng = self.random(structure.series.index(one), 3)
        design = structure.channels[one].to_factors @ structure.factors.loadings[one.block].T
        number = structure.of_block(one.block).index(one)
        errors = structure.remainders[one.block].wave_errors(number, shape, rng)
        data, parameters = structure.data, self.estimate.parameters
        variances = data.own_variances({k: self._chosen(v) for k, v in parameters.items()})
        channels = np.unique(data.channel[data.series == structure.series.index(one)])
        sizes = np.sqrt(variances[..., None, channels])
        return errors + sizes * rng.standard_normal((*shape, len(design))) @ design

    def detail(self, one: Series) -> np.ndarray:
        """A copula's fine detail, with an axis for draws. A pair's gets its sampling error."""
        if self._rows is None or len(one.block) > 2:
            return one.detail[None]
        structure = self.estimate.structure
        if one not in self._details:
            rng = self.random(structure.series.index(one), 1)
            errors = mirrored(
                partial(structure.pairs[one.block].errors, one), len(self._states), rng
            )
            self._details[one] = one.detail + errors
        return self._details[one]

    def _chosen(self, draws: np.ndarray) -> np.ndarray:
        return draws.mean(axis=0, keepdims=True) if self._rows is None else draws[self._rows]

    def random(self, *stream: int) -> np.random.Generator:
        first = 0 if self._rows is None else self._rows.start
        return np.random.default_rng([self.estimate.seed, first, *stream])

    @property
    def _drifts(self) -> bool:
        return bool(self.estimate.structure.factors.drifting and not self.estimate.structure.pinned)

    @cached_property
    def _paces(self) -> np.ndarray:
        """How each draw's trends go on before and after the waves: 1 as within, −1 in reverse.

        The arcsine law stays within those bounds, yet its central 90% all but reaches them. The
        draws are stratified, so that they barely move the mean. A drift supplies part of the range.
        """
        if self._rows is None:
            return np.zeros((1, 2))
        rng, count = self.random(0, 2), len(self._states)
        strata = np.stack([rng.permutation(count), rng.permutation(count)], axis=1)
        reach = _REACH_BESIDE_DRIFT if self._drifts else 1.0
        return reach * np.cos(np.pi * (strata + rng.random(strata.shape)) / count)

    def _drawn(self, block: Block) -> Weights:
        """The remainder's weights, with the levels and trends along the loadings added."""
        if block in self._weights:
            return self._weights[block]
        structure = self.estimate.structure
        remainder, loadings = structure.remainders[block], structure.factors.loadings[block].T
        number, excess = (
            list(structure.remainders).index(block),
            self.passed - structure.passing.expected,
        )
        rng = None if self._rows is None else self.random(number, 0)
        own = remainder.weights(excess, self.periods, rng)
        levels, slopes, shared, _ = map(self._chosen, self.estimate.offsets)
        to_factors = structure.to_factors(block)
        self._weights[block] = own._replace(
            levels=own.levels + np.tensordot(levels, to_factors, axes=1) @ loadings,
            slopes=own.slopes + np.tensordot(slopes, to_factors, axes=1) @ loadings,
            shared=own.shared + shared[:, number, : own.shared.shape[1]] @ loadings,
        )
        return self._weights[block]
