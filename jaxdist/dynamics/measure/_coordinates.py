"""Coordinates for a block in which every source's sampling errors are nearly uncorrelated.

They come from a Cholesky factor of the typical sampling covariance, with the smoothest terms
first. A coordinate is then what a term adds to the smoother ones, and where it alone moves, the
rougher terms follow as they do from one sample to the next.
"""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jaxdist.dynamics.measure._layout import Layout
from jaxdist.dynamics.measure._pairs import Pair, average_masses
from jaxdist.dynamics.measure._revaluation import Revaluation
from jaxdist.dynamics.measure._series import Series

# Dividing by the mean ties the coefficients together almost exactly in one direction. Movements
# that are not small break that tie, so no direction may count as free of noise.
_LEAST_SHRINKAGE = 0.02
LEAST_VARIANCE = 0.02
_LARGEST_DECORRELATED = 500


@dataclass(frozen=True, eq=False)
class Coordinates:
    """coefficients = `root` @ coordinates, and each series in those coordinates.

    Attributes:
        root: A matrix, or the diagonal of one for a block too large to decorrelate.
        values: Each series' waves, less their average.
        deviations: Its replicates, at a size of one. Each is whitened as if it had been left
            out of `root`, so that their spread is honest however few they are.
        known: What each component's series would add to its waves, less the average.
    """

    root: np.ndarray
    values: dict[Series, np.ndarray]
    deviations: dict[Series, np.ndarray]
    known: dict[Series, np.ndarray]

    def net_of(self, passed: np.ndarray) -> "Coordinates":
        """The same, less what the components explain at this pass-through."""
        values = {s: own - np.tensordot(passed, self.known[s], 1) for s, own in self.values.items()}
        return dataclasses.replace(self, values=values)


def to_coefficients(root: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return rows * root if root.ndim == 1 else rows @ root.T


def to_coordinates(root: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return rows / root if root.ndim == 1 else np.linalg.solve(root, rows.mT).mT


def coordinates(
    series: Sequence[Series], layout: Layout, revaluation: Revaluation | None = None
) -> Coordinates:
    """The coordinates of one block, from all series that see it."""
    block, counts = series[0].block, [len(one.deviations) for one in series]
    shares = np.array([one.sizes.sum() for one in series])
    weights = np.repeat(np.sqrt(shares / shares.sum()), counts)[:, None]
    stacked = weights * np.vstack([one.deviations for one in series])
    if stacked.shape[1] > _LARGEST_DECORRELATED:
        root = _scale(stacked)
        white = stacked / root
    else:
        order = np.argsort(series[0].degrees(layout), kind="stable")
        guess = np.eye(len(order))
        if len(block) == 2:
            basis = layout.copula_basis(block)
            guess = Pair(basis, average_masses(basis, series)).covariance()[np.ix_(order, order)]
        root, white = _decorrelated(stacked[:, order], np.linalg.cholesky(guess))
        back = np.argsort(order)
        root, white = root[np.ix_(back, back)], white[:, back]
    known = (revaluation or Revaluation.empty(layout)).of_series
    return Coordinates(
        root,
        {one: to_coordinates(root, one.coefficients - one.average) for one in series},
        dict(zip(series, np.split(white / weights, np.cumsum(counts)[:-1]), strict=True)),
        {one: to_coordinates(root, one.timing(layout) @ known(one)[0]) for one in series},
    )


def _decorrelated(deviations: np.ndarray, guess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A triangular root of the Gram matrix, shrunk towards the shape of `guess`, and the rows'
    leave-one-out residuals in its coordinates."""
    turned = to_coordinates(guess, deviations)
    scale = _scale(turned)
    standard = turned / scale
    kept = 1 - _shrinkage(standard)
    root = np.linalg.cholesky(kept * standard.T @ standard + (1 - kept) * np.eye(len(scale)))
    white = to_coordinates(root, standard)
    leverage = kept * (np.cumsum(white**2, axis=1) - white**2)
    return (guess * scale) @ root, white / (1 - leverage)


def _scale(deviations: np.ndarray) -> np.ndarray:
    scale = np.linalg.norm(deviations, axis=0)
    return np.where(scale > 1e-9 * scale.max(), scale, scale.max())


def _shrinkage(standard: np.ndarray) -> float:
    """Schäfer and Strimmer's weight on the diagonal of a correlation matrix."""
    squares = standard**2
    off_diagonal = ((standard.T @ standard) ** 2).sum() - (squares.sum(axis=0) ** 2).sum()
    fourth = (squares.sum(axis=1) ** 2).sum() - (squares**2).sum()
    error = fourth - off_diagonal / len(standard)
    return 1.0 if error >= off_diagonal else max(error / off_diagonal, _LEAST_SHRINKAGE)
