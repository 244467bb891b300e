"""The mean and the central 90% of draws that arrive a few at a time, in bounded memory."""

from collections.abc import Iterable

import numpy as np

BAND = (0.05, 0.95)

_ROOM = 32  # draws between two sorts


def mean_and_band(parts: Iterable[np.ndarray], count: int) -> np.ndarray:
    """The mean, lower and upper bound of `count` draws, given in parts with draws first.

    Only the extremes are kept, which is all that these quantiles depend on.
    """
    place = BAND[0] * (count - 1)
    keep, total, filled, held = int(place) + 2, np.zeros(()), 0, np.zeros(0)
    for part in parts:
        total = total + part.sum(axis=0)
        if not held.size:
            held = np.empty((*part.shape[1:], min(2 * keep + max(_ROOM, len(part)), count)))
        if filled + len(part) > held.shape[-1]:
            held[..., :filled].sort()
            held[..., keep : 2 * keep], filled = held[..., filled - keep : filled], 2 * keep
        held[..., filled : (filled := filled + len(part))] = np.moveaxis(part, 0, -1)
    held = held[..., :filled]
    held.sort()
    near, far, weight = keep - 2, min(keep, count) - 1, place % 1
    lower, upper = (
        own[..., near] + weight * (own[..., far] - own[..., near])
        for own in (held, held[..., ::-1])
    )
    mean = total / count
    return np.stack([mean, np.minimum(lower, mean), np.maximum(upper, mean)])
