"""A table's statistics as functions of a distribution, and the distribution that a row implies."""

from collections.abc import Callable, Sequence

import numpy as np

from jaxdist.bases import overlap
from jaxdist.data import Entry, Rows
from jaxdist.dynamics.measure._layout import RANKS

Function = Callable[[np.ndarray], np.ndarray]

_TOLERANCE = 1e-3  # what rounding and the like leave in a statistic free of units
_ROUNDS, _LONGEST_STEP, _NUDGE = 40, 1.5, 1e-6


class Gauge:
    """Statistics are `raw`: group means and percentiles over the overall mean, and the Gini.

    A table gives its amounts in units of its own, so only their ratios can be compared.
    """

    def __init__(self, entries: Sequence[Entry]) -> None:
        self.entries = entries
        self.amounts = np.array([entry.kind in ("mean", "percentile") for entry in entries])
        self.widths = np.array([entry.width or 1.0 for entry in entries])

    def weights(self, edges: np.ndarray = RANKS) -> np.ndarray:
        """The weight of each cell's mean in each raw statistic."""
        middle, widths, columns = (edges[1:] + edges[:-1]) / 2, np.diff(edges), []
        for kind, lower, upper in self.entries:
            if kind == "gini":
                columns.append(widths * (2 * middle - 1))
            elif kind == "percentile":
                columns.append([np.interp(lower, middle, row) for row in np.eye(len(middle))])
            else:
                columns.append(
                    overlap(edges, np.array([lower, upper]))[:, 0] * widths / (upper - lower)
                )
        return np.array(columns).T

    def published(self, rows: Rows) -> np.ndarray:
        """The table's values as raw statistics, but for the unit of its amounts."""
        return rows.values / np.where(self.amounts, 1, self.widths)

    def unit(self, raw: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """For the amounts, the typical size of those that are `seen`; one for the others."""
        weights = seen * self.amounts * np.array([entry.width or 0.1 for entry in self.entries])
        size = (np.abs(np.nan_to_num(raw)) * weights).sum(axis=-1) + ~weights.any(axis=-1)
        return np.where(
            self.amounts, (size / (weights.sum(axis=-1) + ~weights.any(axis=-1)))[..., None], 1
        )

    def free(self, raw: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """The statistics without units, on the scale of the coefficients; zero where not seen."""
        return np.where(seen, np.arcsinh(raw / self.unit(raw, seen)), 0)

    def jacobian(self, raw: Function, points: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """The free statistics' slopes over the tolerance, by point, direction and statistic."""
        return slopes(lambda x: self.free(raw(x), seen[:, None]), points) / _TOLERANCE

    def solve(self, raw: Function, published: np.ndarray, start: np.ndarray) -> np.ndarray:
        """For each row, the point nearest to `start` that has its statistics, by Gauss-Newton."""
        seen = ~np.isnan(published)
        target, points = self.free(published, seen), start.copy()
        for _ in range(_ROUNDS):
            rises = self.jacobian(raw, points, seen)
            gaps = (target - self.free(raw(points), seen)) / _TOLERANCE
            gaps += np.einsum("rd,rds->rs", points - start, rises)
            gram = rises.mT @ rises + np.eye(seen.shape[1])
            steps = start + (rises @ np.linalg.solve(gram, gaps[..., None]))[..., 0] - points
            lengths = np.linalg.norm(steps, axis=1, keepdims=True)
            points += steps / np.maximum(lengths / _LONGEST_STEP, 1)
            if lengths.max() < 1e-4:
                break
        return points

    def solve_in_time(self, raw: Function, rows: Rows, start: np.ndarray) -> np.ndarray:
        """The same for a table. A row with empty cells starts between its fullest neighbours."""
        published, dates = self.published(rows), rows.windows.mean(axis=1)
        counts = (~np.isnan(published)).sum(axis=1)
        full, points = counts == counts.max(), np.tile(start, (len(dates), 1))
        points[full] = self.solve(raw, published[full], points[full])
        if not full.all():
            between = np.array([np.interp(dates[~full], dates[full], x) for x in points[full].T])
            points[~full] = self.solve(raw, published[~full], between.T)
        return points


def slopes(function: Function, points: np.ndarray) -> np.ndarray:
    """Central differences of a function of rows, by point, direction and value."""
    nudges = _NUDGE * np.eye(points.shape[1])
    return (function(points[:, None] + nudges) - function(points[:, None] - nudges)) / (2 * _NUDGE)
