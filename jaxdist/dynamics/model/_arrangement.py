"""A structure's channels, laid out as the arrays that the NumPyro model takes."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import linear_sum_assignment

from jaxdist import statespace
from jaxdist.dynamics.measure import Block, Series, object_of
from jaxdist.dynamics.model._density import ModelData
from jaxdist.dynamics.model._pass_through import pass_through_prior
from jaxdist.dynamics.model._priors import prior_facts
from jaxdist.dynamics.model._variances import level_variance

if TYPE_CHECKING:
    from jaxdist.dynamics.model._structure import Structure

_SLOPE = 0.5  # a prior standard deviation, in those of a factor over those of the dates
# The degrees of freedom and the scale of an own error's prior, in standard deviations of a factor.
# Only other sources can show a large error. Without them, movement is taken to be true.
# Where a survey and a table disagree, the table has another concept, and gives way.
_COMPARED, _LONE, _TABLED, _EXACT = (1.0, 0.3), (50.0, 0.3), (50.0, 0.15), (50.0, 0.005)


def measurement_of(one: Series) -> str:
    return f"{one.label}: {object_of(one.block)}"


def arranged(structure: "Structure") -> ModelData:
    layout, factors, series = structure.layout, structure.factors, structure.series
    width = max(own.design.clocks.shared.shape[1] for own in structure.remainders.values())
    own = [_readings(structure, one, width) for one in series]
    values, known, sampling, channel, windows, clocks, levels, slopes = zip(*own, strict=True)
    firsts = np.cumsum([0, *map(len, levels)])
    channels = np.concatenate([c + first for c, first in zip(channel, firsts, strict=False)])
    design = factors.on_states(np.vstack([one.design for one in structure.channels.values()]))
    shared, lasting = np.stack([_trends(structure, b, width) for b in structure.remainders], axis=1)
    spreads = np.concatenate([*levels, *slopes, shared.ravel()])
    blocks = [list(structure.remainders).index(one.block) for one in series]
    periods = len(structure.inputs)
    return ModelData(
        readings=statespace.Readings.of(design, channels, np.vstack(windows), periods),
        values=np.concatenate(values),
        sampling=np.concatenate(sampling),
        channel=channels,
        series=np.repeat(np.arange(len(own)), list(map(len, values))),
        block=np.repeat(blocks, np.diff(firsts)),
        clocks=np.vstack(clocks),
        known=np.vstack(known),
        spreads=spreads,
        lasting=np.pad(lasting.ravel().astype(int), (2 * len(design), 0)),
        responding=np.repeat(
            [structure.responses(one.block) for one in series], np.diff(firsts), 0
        ),
        free=np.flatnonzero(spreads * (not structure.pinned)),
        measurement=np.array([structure.measurements.index(measurement_of(s)) for s in series]),
        exposure=np.vstack([_exposure(structure, one) for one in series]),
        error_prior=np.array([_error_prior(series, name) for name, _ in structure.errors]).T,
        passing_prior=pass_through_prior(structure.revaluation.names),
        passing=structure.passing,
        rest=np.array([one.rest for one in structure.channels.values()]),
        constant=np.array(structure.constant),
        inputs=structure.inputs,
        facts=prior_facts(structure.inputs, factors, layout.per_year, structure.pinned),
        blocks=len(structure.remainders),
        measurements=len(structure.measurements),
        lasting_errors=len(structure.lasting_errors),
        prior=layout.settings.prior,
        method=structure.method,
    )


def _error_prior(series: list[Series], measurement: str) -> tuple[float, float]:
    own = [one for one in series if measurement_of(one) == measurement]
    if any(one.stands_in for one in own):
        return _EXACT
    sources = {one.source for one in series if one.block in {mine.block for mine in own}}
    if len(sources) > 1 or any(one.ties for one in own):
        return _COMPARED
    return _TABLED if any(tie.base in own for one in series for tie in one.ties) else _LONE


def _exposure(structure: "Structure", one: Series) -> np.ndarray:
    """Each channel takes the error of the factor that it reads most, as far as it can."""
    design, name, errors = structure.channels[one].design, measurement_of(one), structure.errors
    own = [factor for measurement, factor in errors if measurement == name]
    exposure = np.zeros((len(design), len(errors)))
    for channel, k in zip(*linear_sum_assignment(-(design[:, own] ** 2)), strict=True):
        exposure[channel, errors.index((name, own[k]))] = 1
    return exposure


def _trends(structure: "Structure", block: Block, width: int) -> np.ndarray:
    """The prior of a block's trend, by clock and factor; then the lasting error that scales it.

    A slope's grows with the movement that the waves show beyond their noise.
    """
    count, members = len(structure.factors.names), structure.of_block(block)
    moved, weights = np.zeros(count), np.zeros(count)
    for one in members:
        own = structure.channels[one]
        sampling = own.noise / one.sizes[:, None]
        weight = 1 / (1 + sampling) ** 2
        moved += (weight * (own.values**2 - sampling)).sum(axis=0) @ own.design**2
        weights += weight.sum(axis=0) @ own.design**2
    loaded = structure.factors.loadings[block].any(axis=0)
    slope = _SLOPE * np.sqrt(np.maximum(moved / np.where(weights > 0, weights, 1), 1))
    clock = np.arange(width)[:, None]
    used = clock < structure.remainders[block].design.clocks.shared.shape[1]
    lasting = structure.responses(block)[:count]
    return np.stack([np.where(clock, 1.0, slope) * loaded * used, (clock > 0) * lasting])


def _readings(structure: "Structure", one: Series, width: int) -> tuple[np.ndarray, ...]:
    """A series' readings, wave by wave, and the priors of its channels' levels and slopes."""
    channels, clocks = structure.channels[one], structure.remainders[one.block].design.clocks
    own_clock, count = clocks.own[structure.of_block(one.block).index(one)], len(channels.noise)
    sampling, layout = channels.noise / one.sizes[:, None], structure.layout
    paths = np.pad(np.c_[own_clock, clocks.shared], ((0, 0), (0, width - clocks.shared.shape[1])))
    return (
        channels.values.ravel(),
        channels.known.reshape(len(channels.known), sampling.size).T,
        sampling.ravel(),
        np.tile(np.arange(count), len(one.dates)),
        (one.windows - layout.ordinals[0]).repeat(count, axis=0),
        (one.timing(layout) @ paths).repeat(count, axis=0),
        np.sqrt([level_variance(*c) for c in zip(channels.values.T, 1 + sampling.T, strict=True)]),
        np.full(count, _SLOPE * own_clock.any()),
    )
