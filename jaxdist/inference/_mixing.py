"""R-hat and effective sizes of many parameters at once, for draws with axes (chain, draw, entry).

They follow Vehtari, Gelman, Simpson, Carpenter and Bürkner, "Rank-normalization, folding, and
localization", and give ArviZ's numbers. ArviZ takes the entries one at a time, which is too slow
for judging a run as it goes.
"""

from collections.abc import Callable

import numpy as np
from jaxtyping import Float
from scipy import fft, special

Draws = Float[np.ndarray, "chain draw entry"]
_Halves = Float[np.ndarray, "entry half draw"]

_NUMBERS_AT_ONCE = 100_000


def rhat(draws: Draws) -> Float[np.ndarray, " entry"]:
    """The larger of the split R-hats of the ranks and of the ranks' distance from the median."""

    def of(halves: _Halves) -> np.ndarray:
        folded = np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True))
        return np.fmax(*(_scale_reduction(_normal_scores(own)) for own in (halves, folded)))

    return _by_entry(of, draws)


def bulk_ess(draws: Draws) -> Float[np.ndarray, " entry"]:
    """The effective size of the ranks' normal scores."""
    return _by_entry(lambda halves: _effective_size(_normal_scores(halves)), draws)


def mean_ess(draws: Draws) -> Float[np.ndarray, " entry"]:
    """The effective size of the draws as they are, for estimating their mean."""
    return _by_entry(_effective_size, draws)


def _by_entry(statistic: Callable[[_Halves], np.ndarray], draws: Draws) -> np.ndarray:
    half, width = draws.shape[1] // 2, max(_NUMBERS_AT_ONCE // draws[..., 0].size, 1)
    found = np.full(draws.shape[2], np.nan)
    for first in range(0, len(found) * (half > 1), width):
        own = np.moveaxis(draws[..., first : first + width], 2, 0)
        halves = np.ascontiguousarray(np.hstack([own[..., :half], own[..., -half:]]), float)
        # A chain that never moved has no variance; its R-hat is then rightly infinite.
        with np.errstate(divide="ignore", invalid="ignore"):
            found[first : first + width] = statistic(halves)
    return np.where(np.isnan(draws).any(axis=(0, 1)), np.nan, found)


def _normal_scores(halves: _Halves) -> _Halves:
    """Blom's scores. Tied draws share their mean rank."""
    flat = halves.reshape(len(halves), -1)
    order, count = flat.argsort(axis=1), flat.shape[1]
    rises = np.diff(np.take_along_axis(flat, order, 1), prepend=np.nan) != 0
    firsts = np.flatnonzero(rises)
    lengths = np.diff(firsts, append=rises.size)
    table = special.ndtri((np.arange(2 * count - 1) / 2 + 5 / 8) / (count + 1 / 4))
    rising = table[2 * (firsts % count) + lengths - 1].repeat(lengths).reshape(flat.shape)
    np.put_along_axis(scores := np.empty_like(flat), order, rising, 1)
    return scores.reshape(halves.shape)


def _scale_reduction(halves: _Halves) -> np.ndarray:
    within = halves.var(axis=2, ddof=1).mean(axis=1)
    return np.sqrt(halves.mean(axis=2).var(axis=1, ddof=1) / within + 1 - 1 / halves.shape[2])


def _effective_size(halves: _Halves) -> np.ndarray:
    """From Geyer's initial monotone sequence of the sums of neighbouring autocorrelations."""
    means, length, size = halves.mean(axis=2), halves.shape[2], halves[0].size
    padded = fft.next_fast_len(2 * length, real=True)
    power = (np.abs(fft.rfft(halves - means[..., None], padded)) ** 2).mean(axis=1)
    covariances = fft.irfft(power, padded)[:, :length] / length
    within, total = covariances[:, :1] * length / (length - 1), covariances[:, :1]
    rho = 1 - (within - covariances) / (total + means.var(axis=1, ddof=1, keepdims=True))
    rho[:, 0], count = 1, max((length - 1) // 2, 1)
    even, pairs = rho[:, : 2 * count : 2], rho[:, : 2 * count].reshape(-1, count, 2).sum(axis=2)
    kept = np.logical_and.accumulate(pairs[:, :-1] > 0, axis=1)
    following = np.arange(len(rho)), kept.sum(axis=1)
    last = np.where(pairs[following] >= 0, even[following], np.maximum(even[following], 0))
    time = 2 * (np.minimum.accumulate(pairs[:, :-1], axis=1) * kept).sum(axis=1) - 1 + last
    constant = np.ptp(halves, axis=(1, 2)) < np.finfo(float).resolution
    return np.where(constant, size, size / np.maximum(time, 1 / np.log10(size)))
