"""The variances of a block's remainder, from Laplace's approximation to their posterior.

A few waves say little about any one variance, so their logs share a prior. Each is the sum of a
size for the block, one for the bundle, one for the part, and a term of its own. Bundles then
agree on how movement divides into slow and fast, unless their waves show otherwise.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, cho_factor, cho_solve, lapack

from jaxdist.dynamics.model._remainder import PARTS, Design

_LEVEL_VARIANCE = 100.0  # in units of the data's variance: in effect, no prior
_MOST_ROUNDS = 60
_LONGEST_STEP = 2.0
_SETTLED = 0.01  # a gain in log density
# The smoothest bundle's log variances, over its sampling variance. Rougher bundles move less.
_CENTRES = {
    "slow": 1,
    "fast": 0,
    "drivers": 0,
    "slope": 1,
    "bend": 1,
    "source_slope": -1,
    "error": -1,
    "no error": -25,
}
_BLOCK_SD, _BUNDLE_SD, _OWN_SD, _SCALE_SD = 2.0, 1.5, 0.7, 0.35
_MOST_DOUBT = 2.0  # in a log variance; the posterior's upper tail is lighter than a lognormal's
_NEIGHBOURS = 0.7  # the correlation of one bundle's size with the next


class Variances(NamedTuple):
    """`parts` by bundle, `errors` by bundle and series, and a scale for each series' sampling
    variance with the standard error of its log."""

    parts: np.ndarray
    errors: np.ndarray
    scales: np.ndarray
    scale_errors: np.ndarray


def level_variance(values: np.ndarray, noise: np.ndarray) -> float:
    """The prior variance of a level, for values that have been centred."""
    return _LEVEL_VARIANCE * float(np.mean(values**2) + noise.max())


def fit_variances(
    design: Design, values: list[np.ndarray], noise: np.ndarray, scores: np.ndarray, exact: bool
) -> Variances:
    """`values` has a matrix of waves by coordinates for each bundle, and `noise` a row.

    The loadings have absorbed whatever moves like the factors' `scores`, noise included. As in
    restricted maximum likelihood, such movement is therefore left out of account. An `exact`
    source has next to no error beyond sampling.
    """
    shapes = np.linalg.qr(scores)[0]
    flat = design.kernels[-1] + len(shapes) * shapes @ shapes.T
    count, free = len(design.clocks.own), len(PARTS) - 1
    if not values:
        nothing = np.zeros((0, len(PARTS))), np.zeros((0, count))
        return Variances(*nothing, np.ones(count), np.full(count, _SCALE_SD))
    centre, covariance = _prior(1 / np.mean(1 / noise, axis=1), count, exact)
    precision = np.linalg.inv(covariance)
    levels = np.array([level_variance(*own) for own in zip(values, noise, strict=True)])
    own_count = len(values) * (free + count)
    places = [
        np.r_[own, own_count : len(centre)]
        for own in np.arange(own_count).reshape(-1, free + count)
    ]

    def evaluate(logs: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        slope, curvature = precision @ (centre - logs), precision.copy()
        value = slope @ (logs - centre) / 2
        for place, *given in zip(places, values, noise, levels[:, None, None] * flat, strict=True):
            own = _bundle(design, np.exp(logs[place]), *given)
            value += own[0]
            slope[place] += own[1]
            curvature[np.ix_(place, place)] += own[2]
        return value, slope, curvature

    # Start with what the data show beyond their noise, or the first steps would be short.
    excess = [
        np.log(np.mean(v**2) * np.mean(1 / n) / 3 + 0.3) for v, n in zip(values, noise, strict=True)
    ]
    logs = centre + np.append(np.repeat(excess, free + count), np.zeros(count))
    (value, slope, curvature), length = evaluate(logs), 1.0
    for _ in range(_MOST_ROUNDS):
        step = np.linalg.solve(curvature, slope)
        if length * step @ slope < _SETTLED:
            break
        trial = logs + length * step / max(np.abs(step).max() / _LONGEST_STEP, 1)
        if (found := evaluate(trial))[0] > value:
            logs, (value, slope, curvature), length = trial, found, min(2 * length, 1)
        else:
            length /= 3
    # A prediction needs a variance's mean, which lies above its mode if the waves say little.
    doubts = np.diag(np.linalg.inv(curvature))
    table = np.exp(logs[:own_count]).reshape(-1, free + count)
    means = table * np.exp(np.minimum(doubts[:own_count], _MOST_DOUBT) / 2).reshape(table.shape)
    return Variances(
        parts=np.column_stack([means[:, :free], levels]),
        errors=table[:, free:],
        scales=np.exp(logs[own_count:]),
        scale_errors=np.sqrt(doubts[own_count:]),
    )


def _prior(noise: np.ndarray, count: int, exact: bool) -> tuple[np.ndarray, np.ndarray]:
    """The mean and covariance of the log variances, bundle by bundle, then of the log scales."""
    error = _CENTRES["no error" if exact else "error"]
    parts = np.array([*(_CENTRES[part] for part in PARTS[:-1]), *[error] * count])
    order, eye = np.arange(len(noise)), np.eye(len(parts))
    sizes = _BLOCK_SD**2 + _BUNDLE_SD**2 * _NEIGHBOURS ** np.abs(order[:, None] - order)
    # Several sources can show that one of them errs. For one alone, the prior decides.
    spread = np.append(np.ones(len(PARTS) - 1), [2.0 if count > 1 else 1.0] * count)
    splits = np.kron(np.ones_like(sizes), np.diag(spread**2))
    own = np.kron(np.eye(len(noise)), np.diag(_OWN_SD * spread) ** 2)
    together = np.kron(sizes, np.ones_like(eye)) + splits + own
    centres = (np.log(noise) - 2 * np.log1p(order))[:, None] + parts
    return np.append(centres, np.zeros(count)), block_diag(together, _SCALE_SD**2 * np.eye(count))


def _bundle(
    design: Design, variances: np.ndarray, values: np.ndarray, noise: np.ndarray, known: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """A bundle's log likelihood, with its gradient and average information in the log variances."""
    kernels, member = design.kernels[:-1], np.eye(len(design.clocks.own))[design.series].T
    parts, white = variances[: len(kernels)], variances[len(kernels) :]
    diagonals = np.vstack([member, member * noise]) * white[:, None]
    signal = known + np.tensordot(parts, kernels, axes=1)
    factor = cho_factor(signal + np.diag(diagonals.sum(axis=0)), lower=True, check_finite=False)
    lower = np.tril(lapack.dpotri(factor[0], lower=True)[0])
    precision = lower + np.tril(lower, -1).T
    scores, columns = cho_solve(factor, values, check_finite=False), values.shape[1]
    value = -(scores * values).sum() / 2 - columns * np.log(np.diag(factor[0])).sum()
    pulls = np.concatenate(
        [parts[:, None, None] * (kernels @ scores), diagonals[..., None] * scores]
    )
    traces = np.append(parts * np.tensordot(kernels, precision), diagonals @ np.diag(precision))
    information = np.tensordot(pulls, precision @ pulls, axes=((1, 2), (1, 2))) / 2
    return value, (np.tensordot(pulls, scores) - columns * traces) / 2, information
