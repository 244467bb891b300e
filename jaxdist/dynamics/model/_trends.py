"""The shapes that a trend can take. All are flat before the first wave and after the last."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from jaxdist.dynamics.measure import Layout, Series

_MOST_BENDS = 16
_KEPT_TREND = 0.2
_YEARS_PER_SWING, _MOST_SWINGS = 3, 12


@dataclass(frozen=True, eq=False)
class Clocks:
    """A block's regressors in time.

    Attributes:
        shared: The trend that all sources share: a column for the line, then for each bend.
            There is none for a constant trend. A table beside a survey always has a line, and
            its bends are its lasting error.
        own: For each series, a line of its own; zero if it has none.
        beyond: What the shared line would add before and after the waves, if it ran on for as
            long as they last.
    """

    shared: np.ndarray
    own: np.ndarray
    beyond: np.ndarray

    @classmethod
    def of(cls, series: Sequence[Series], everything: Sequence[Series], layout: Layout) -> Self:
        """The clocks of some series. `everything` gives them a unit and bends that blocks share."""
        time = np.arange(len(layout.ordinals))
        dates = [one.timing(layout) @ time for one in series]
        together = np.concatenate(dates)
        every = np.concatenate([one.timing(layout) @ time for one in everything])
        tied = bool(series[0].ties)
        pace = (tied or layout.settings.trend != "constant") / every.std()
        lines = [pace * (np.clip(time, d.min(), d.max()) - d.mean()) for d in (together, *dates)]
        shared = np.array(lines[: int(pace > 0)]).reshape(-1, len(time)).T
        if tied:
            shared = np.column_stack([shared, *_swings(time, together, layout)])
        elif layout.settings.trend == "hp":
            inside = np.clip(time, together.min(), together.max())
            bends = [np.interp(inside, *bend) for bend in _bends(every, layout)]
            shared = np.column_stack([shared, *bends])
        return cls(shared, np.array(lines[1:]) * (len(series) > 1), pace * outside(time, together))


def outside(time: np.ndarray, dates: np.ndarray) -> np.ndarray:
    """The time before the dates and after them, up to as long as they last."""
    return np.clip([dates.min() - time, time - dates.max()], 0, np.ptp(dates))


def _swings(time: np.ndarray, dates: np.ndarray, layout: Layout) -> list[np.ndarray]:
    """The slowest shapes of a random walk of unit variance: a table's lasting error."""
    span = max(np.ptp(dates), 1)
    count = min(int(span / layout.per_year / _YEARS_PER_SWING) + 1, len(dates) - 1, _MOST_SWINGS)
    angle = np.pi * np.clip((time - dates.min()) / span, 0, 1)
    return [np.sqrt(12) / (np.pi * k) * np.cos(k * angle) for k in range(1, count + 1)]


def _bends(dates: np.ndarray, layout: Layout) -> list[tuple[np.ndarray, np.ndarray]]:
    """The principal shapes of Hodrick and Prescott's trend, for a cycle of unit variance.

    That trend's second differences are white noise of variance 1/λ. A shape is kept if their
    filter would give the trend more than half of it. Each comes with its periods.
    """
    periods = np.arange(np.floor(dates.min()), np.ceil(dates.max()) + 1)
    smoothing = layout.settings.smoothing * (layout.per_year / 4) ** 4
    second = np.diff(np.eye(len(periods)), 2, axis=0)
    _, roughness, shapes = np.linalg.svd(second, full_matrices=False)
    sizes = 1 / (roughness[::-1][:_MOST_BENDS] * np.sqrt(smoothing))
    found = zip(sizes[sizes > 1], shapes[::-1], strict=False)
    return [(periods, size * shape * np.sign(shape[0])) for size, shape in found]


def detrended(
    values: np.ndarray, one: Series, layout: Layout, kept: float = _KEPT_TREND
) -> tuple[np.ndarray, int]:
    """A series' centred values around its own line, and the degrees of freedom left to them.

    This serves only to find directions of movement. A distribution tends to cycle in the
    directions in which it trends, so part of the line is `kept`.
    """

    dates = one.windows.mean(axis=1)
    dates = dates - np.average(dates, weights=one.sizes)
    if layout.settings.trend == "constant" or len(dates) < 3 or not np.ptp(dates):
        return values, max(len(dates) - 1, 1)
    slope = (one.sizes * dates) @ values / (one.sizes @ dates**2)
    return values - (1 - kept) * np.outer(dates, slope), len(dates) - 2
