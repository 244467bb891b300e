"""Hodrick and Prescott's trend, for complete series and for irregular waves."""

import numpy as np


def hp_trend(
    values: np.ndarray, per_year: int, smoothing: float = 1600.0, timing: np.ndarray | None = None
) -> np.ndarray:
    """The trend in every period of values that average the periods as the rows of `timing` do.

    `smoothing` is for quarterly data. Ravn and Uhlig's fourth power carries it to other
    frequencies, and it falls with the share of periods observed, so that the same cycles are
    removed. Before the first reading and after the last, the trend is flat.
    """
    timing = np.eye(len(values)) if timing is None else timing
    first, last = np.flatnonzero(timing.any(axis=0))[[0, -1]]
    inside, length = timing[:, first : last + 1], last + 1 - first
    if np.ptp(inside @ np.arange(length)) == 0:
        return np.repeat(values.mean(axis=0, keepdims=True), timing.shape[1], axis=0)
    bends = np.diff(np.eye(length), 2, axis=0)
    penalty = smoothing * (per_year / 4) ** 4 * len(values) / length
    trend = np.linalg.solve(inside.T @ inside + penalty * bends.T @ bends, inside.T @ values)
    return trend[np.clip(np.arange(timing.shape[1]) - first, 0, length - 1)]
