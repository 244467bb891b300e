"""Reading each survey once, wave by wave, and keeping only what the model needs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxdist._errors import InputError
from jaxdist._runtime import in_threads
from jaxdist.data import Study, Wave
from jaxdist.dynamics.measure._layout import Block, Layout
from jaxdist.dynamics.measure._portfolios import Portfolio, component_names, read_portfolio
from jaxdist.dynamics.measure._projection import MeanNotPositive, Projection
from jaxdist.dynamics.measure._replicates import sampling_errors

Progress = Callable[[str, int, int], None]

_FEWEST_HOUSEHOLDS = 20
_FEWEST_REPLICATES = 4


def silent(stage: str, done: int, total: int) -> None:
    """Show no progress."""


@dataclass(frozen=True, eq=False)
class Reading:
    """What one wave says about one block.

    `estimate` holds the coefficients, then any direct shares. `deviations` has a row for each
    replicate, scaled so that its Gram matrix is the sampling covariance of `estimate`.
    """

    source: str
    segment: int
    block: Block
    date: int
    window: tuple[int, int]
    size: float
    estimate: np.ndarray
    deviations: np.ndarray
    share_variances: np.ndarray
    cells: np.ndarray
    coefficients: int
    signed: bool


class Glance(NamedTuple):
    """What a wave sees, and when. `earliest` is the first period to which it refers."""

    date: int
    earliest: int
    segment: int
    variables: frozenset[str]
    split: frozenset[str] = frozenset()  # the variables whose components it has


def glance_at_waves(study: Study, layout: Layout) -> dict[str, list[Glance]]:
    """Check every wave before any work is done."""
    found: dict[str, list[Glance]] = {name: [] for name in study.surveys}
    for name, survey in study.surveys.items():
        for wave in study.waves(name):
            _check_wave(wave, survey.label, layout)
            earliest = min(_window(wave, (variable,))[0] for variable in wave.values)
            glance = Glance(
                wave.period.ordinal,
                earliest,
                wave.segment,
                frozenset(wave.values),
                frozenset(wave.components),
            )
            found[name].append(glance)
    return found


def read_surveys(
    study: Study, layout: Layout, glances: dict[str, list[Glance]], seed: int, progress: Progress
) -> tuple[list[Reading], list[Portfolio]]:
    """Project and bootstrap every wave. A survey's replicates are shared among its waves."""
    names = component_names(study.components, layout)

    def read(numbered: tuple[int, int, str, Wave]) -> tuple[list[Reading], list[Portfolio]]:
        number, order, name, wave = numbered
        # The waves that see a rare block must supply enough replicates by themselves.
        seen = set(wave.values)
        alike = sum(g.segment == wave.segment and g.variables >= seen for g in glances[name])
        count = max(-(-layout.settings.replicates // alike), _FEWEST_REPLICATES)
        rng = np.random.default_rng([seed, number, order])
        try:
            return _read_wave(name, sorted_wave := Projection(wave, layout), count, rng), [
                read_portfolio(name, sorted_wave, own, [part for v, part in names if v == own])
                for own in wave.components
            ]
        except MeanNotPositive as error:
            raise InputError(
                f"{study.surveys[name].label}: the mean of {error} in {wave.period} is so near "
                "zero that resampling or revaluing changes its sign, so its shares are not "
                "defined. Check the column for outliers and `missing` codes."
            ) from None

    waves = (
        (number, order, name, wave)
        for number, name in enumerate(glances)
        for order, wave in enumerate(study.waves(name))
    )
    readings, portfolios, total = [], [], sum(map(len, glances.values()))
    for done, found in enumerate(in_threads(read, waves), start=1):
        readings += found[0]
        portfolios += found[1]
        progress("bootstrap", done, total)
    return readings, portfolios


def _check_wave(wave: Wave, label: str, layout: Layout) -> None:
    if (households := wave.household.max() + 1) < _FEWEST_HOUSEHOLDS:
        raise InputError(
            f"{label}: the wave of {wave.period} has {households} households, and a distribution "
            f"needs at least {_FEWEST_HOUSEHOLDS}. Check the date and `household` columns, use a "
            "coarser frequency, or leave the wave out with `keep`."
        )
    for variable, values in wave.values.items():
        if values.min() == values.max():
            raise InputError(
                f"{label}: {variable} is {values[0]:g} for every household in {wave.period}. If "
                "that wave did not ask for it, leave it empty or list the value under `missing`."
            )
        if not values @ wave.weight > 0:
            raise InputError(
                f"{label}: the mean of {variable} in {wave.period} is not positive, so its shares "
                "are not defined. Check the column's sign and its `missing` codes."
            )
        if _window(wave, (variable,))[1] > layout.ordinals[-1]:
            raise InputError(f"{label}: the window of {variable} ends after the study. Move `end`.")


def _read_wave(
    name: str, sorted_wave: Projection, count: int, rng: np.random.Generator
) -> list[Reading]:
    wave, layout = sorted_wave.wave, sorted_wave.layout
    estimates = sorted_wave.estimates()
    spread, variances = sampling_errors(sorted_wave, estimates, count, rng)
    by_household = np.bincount(wave.household, wave.weight / wave.weight.max())
    readings = []
    for block, estimate in estimates.items():
        readings.append(
            Reading(
                source=name,
                segment=wave.segment,
                block=block,
                date=wave.period.ordinal,
                window=_window(wave, block),
                size=by_household.sum() ** 2 / (by_household**2).sum(),
                estimate=estimate,
                deviations=spread[block],
                share_variances=variances[block],
                cells=sorted_wave.cells(block),
                coefficients=len(layout.degrees(block)),
                signed=bool(wave.values[block[0]].min() < 0),
            )
        )
    return readings


def _window(wave: Wave, block: Block) -> tuple[int, int]:
    """The window that a block's variables share, or else the period midway between theirs."""
    windows = {tuple(p.ordinal for p in wave.windows.get(v, (wave.period,) * 2)) for v in block}
    if len(windows) == 1:
        first, last = windows.pop()
        return first, last
    middle = math.floor(np.mean(list(windows)) + 0.5)
    return middle, middle
