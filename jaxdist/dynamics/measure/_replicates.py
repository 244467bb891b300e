"""A wave's sampling error, from resampled or replicate weights and Rubin's rule.

With m implicates, the variance is the mean sampling variance of a single implicate, plus
(1 + 1/m) times the variance between implicates. The pooled rows' own sampling variance would be
too small, since pooling averages the imputations' noise away.
"""

import dataclasses
from collections.abc import Iterator

import numpy as np

from jaxdist.data import Wave
from jaxdist.dynamics.measure._layout import Block
from jaxdist.dynamics.measure._projection import Projection

Estimates = dict[Block, np.ndarray]
Replicate = tuple[int, np.ndarray, float]

_ENOUGH_PAIRS = 400  # of a replicate weight and an implicate
_MOST_WHOLE, _SUBSAMPLE = 40_000, 10_000  # households


def sampling_errors(
    pooled: Projection, estimates: Estimates, count: int, rng: np.random.Generator
) -> tuple[Estimates, Estimates]:
    """Rows whose Gram matrix is the covariance of the `estimates`, and the shares' variances.

    `count` bootstrap replicates are drawn, unless the wave has replicate weights.
    """
    wave, layout = pooled.wave, pooled.layout
    copies = 1 if wave.implicate is None else wave.implicate.max() + 1
    singles, centres, between = [pooled], [estimates], []

    def apart(found: Estimates, centre: Estimates, factor: float) -> Estimates:
        return {block: (found[block] - centre[block]) * np.sqrt(factor) for block in found}

    if copies > 1:
        singles = [
            Projection(_rows(wave, np.asarray(wave.implicate) == k), layout) for k in range(copies)
        ]
        centres = [one.estimates() for one in singles]
        mean = {block: np.mean([own[block] for own in centres], axis=0) for block in estimates}
        between = [apart(own, mean, (1 + 1 / copies) / (copies - 1)) for own in centres]

    resampled, chances = singles, None
    if wave.replicate_weights is not None:
        replicates = _given([one.wave for one in singles])
    else:
        if wave.household.max() >= _MOST_WHOLE:
            resampled, chances = zip(*(_subsample(one, rng) for one in singles), strict=True)  # type: ignore[assignment]
            centres = [one.estimates() for one in resampled]
        replicates = _drawn([one.wave for one in resampled], chances, count, rng)

    def deviation(replicate: Replicate) -> Estimates:
        k, weights, factor = replicate
        return apart(resampled[k].estimates(weights), centres[k], factor)

    rows = [*map(deviation, replicates), *between]
    deviations = {block: np.array([row[block] for row in rows]) for block in estimates}
    variances = {}
    for block, own in deviations.items():
        squares = own[:, len(layout.degrees(block)) :] ** 2
        if wave.replicate_weights is None:
            within = np.mean([one.share_variances(block) for one in singles], axis=0)
            squares = np.vstack([within, squares[count:]])
        variances[block] = squares.sum(axis=0)
    return deviations, variances


def _rows(wave: Wave, rows: np.ndarray) -> Wave:
    replicates = wave.replicate_weights
    return dataclasses.replace(
        wave,
        values={variable: own[rows] for variable, own in wave.values.items()},
        weight=wave.weight[rows],
        household=np.unique(wave.household[rows], return_inverse=True)[1],
        implicate=None,
        replicate_weights=None if replicates is None else replicates[rows],
    )


def _subsample(whole: Projection, rng: np.random.Generator) -> tuple[Projection, np.ndarray]:
    """Some households that stand for all, and the chance with which each was kept.

    Those that can move an estimate most, by their weight, amounts or rank, are likeliest.
    """
    wave, pull = whole.wave, np.zeros(())
    for variable, values in wave.values.items():
        index, edges = whole.ranks(variable)
        above = np.maximum(1 - edges[index], 1 / len(values))
        pull = pull + np.abs(values) / np.average(values, weights=wave.weight) + above**-0.5
    pulls = np.bincount(wave.household, wave.weight * pull)
    chances = np.minimum(_SUBSAMPLE * pulls / pulls.sum(), 1)
    kept = rng.random(len(chances)) < chances
    part = _rows(wave, kept[wave.household])
    part = dataclasses.replace(part, weight=part.weight / chances[kept][part.household])
    return Projection(part, whole.layout), chances[kept]


def _drawn(
    singles: list[Wave], chances: list[np.ndarray] | None, count: int, rng: np.random.Generator
) -> Iterator[Replicate]:
    """An implicate, other weights for its rows, and f: variance = Σ f × squared deviation.

    The implicates take turns. A household kept with the chance p stands for 1 / p others, whose
    average multiplier has the variance p.
    """
    copies = len(singles)
    for k in (np.arange(count) + (rng.integers(copies) if copies > 1 else 0)) % copies:
        wave, households = singles[k], singles[k].household.max() + 1
        drawn: np.ndarray
        if chances is None:
            drawn = np.bincount(rng.integers(households, size=households), minlength=households)
        else:
            drawn = rng.gamma(1 / chances[k], chances[k])
        yield k, wave.weight * drawn[wave.household], 1 / count


def _given(singles: list[Wave]) -> Iterator[Replicate]:
    """The same from replicate weights. Each serves several implicates if such weights are few."""
    given = [one.replicate_weights for one in singles if one.replicate_weights is not None]
    columns, copies, scale = given[0].shape[1], len(singles), singles[0].replicate_scale
    assert scale is not None
    each = min(-(-_ENOUGH_PAIRS // columns), copies)
    for turn in range(columns * each):
        yield turn % copies, given[turn % copies][:, turn // each], scale / each
