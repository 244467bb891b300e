"""A wave's sampling error, from resampled or replicate weights and Rubin's rule.

With m implicates, the variance is the mean sampling variance of a single implicate, plus
(1 + 1/m) times the variance between implicates. The pooled rows' own sampling variance would be
too small, since pooling averages the imputations' noise away.
"""

import dataclasses
from collections.abc import Iterator

import numpy as np

from jaxdist._runtime import in_threads
from jaxdist.data import Wave
from jaxdist.dynamics.measure._layout import Block
from jaxdist.dynamics.measure._projection import Projection

Estimates = dict[Block, np.ndarray]

_ROWS_WORTH_THREADS = 15_000
_ENOUGH_PAIRS = 400  # of a replicate weight and an implicate


def deviations(
    pooled: Projection, estimates: Estimates, count: int, rng: np.random.Generator
) -> Estimates:
    """For each block, rows whose Gram matrix is the covariance of the pooled `estimates`.

    `count` bootstrap replicates are drawn, unless the wave has replicate weights.
    """
    wave = pooled.wave
    copies = 1 if wave.implicate is None else wave.implicate.max() + 1
    singles, centres = [pooled], [estimates]
    if copies > 1:
        singles = [Projection(_implicate(wave, k), pooled.layout) for k in range(copies)]
        centres = [one.estimates(one.wave.weight) for one in singles]

    def apart(found: Estimates, centre: Estimates, factor: float) -> Estimates:
        return {block: (found[block] - centre[block]) * np.sqrt(factor) for block in found}

    def deviation(replicate: tuple[int, np.ndarray, float]) -> Estimates:
        k, weights, factor = replicate
        return apart(singles[k].estimates(weights), centres[k], factor)

    replicates = _replicates([one.wave for one in singles], count, rng)
    large = len(singles[0].wave.weight) >= _ROWS_WORTH_THREADS
    rows = list(in_threads(deviation, replicates) if large else map(deviation, replicates))
    if copies > 1:
        mean = {block: np.mean([own[block] for own in centres], axis=0) for block in estimates}
        rows += [apart(own, mean, (1 + 1 / copies) / (copies - 1)) for own in centres]
    return {block: np.array([row[block] for row in rows]) for block in estimates}


def _implicate(wave: Wave, number: int) -> Wave:
    rows, replicates = wave.implicate == number, wave.replicate_weights
    return dataclasses.replace(
        wave,
        values={variable: own[rows] for variable, own in wave.values.items()},
        weight=wave.weight[rows],
        household=np.unique(wave.household[rows], return_inverse=True)[1],
        implicate=None,
        replicate_weights=None if replicates is None else replicates[rows],
    )


def _replicates(
    singles: list[Wave], count: int, rng: np.random.Generator
) -> Iterator[tuple[int, np.ndarray, float]]:
    """An implicate, other weights for its rows, and f: variance = Σ f × squared deviation.

    The implicates take turns. A replicate weight serves several of them if such weights are few.
    """
    first, copies = singles[0], len(singles)
    if first.replicate_weights is None or first.replicate_scale is None:
        for k in (np.arange(count) + (rng.integers(copies) if copies > 1 else 0)) % copies:
            wave, households = singles[k], singles[k].household.max() + 1
            drawn = np.bincount(rng.integers(households, size=households), minlength=households)
            yield k, wave.weight * drawn[wave.household], 1 / count
        return
    given = [one.replicate_weights for one in singles if one.replicate_weights is not None]
    columns = given[0].shape[1]
    each = min(-(-_ENOUGH_PAIRS // columns), copies)
    for turn in range(columns * each):
        yield turn % copies, given[turn % copies][:, turn // each], first.replicate_scale / each
