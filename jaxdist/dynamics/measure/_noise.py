"""The sampling covariance of a block's coefficients, shrunk towards its diagonal."""

from dataclasses import dataclass
from typing import Self

import numpy as np

# Dividing by the mean ties the coefficients together almost exactly in one direction. Movements
# that are not small break that tie, so no direction may count as free of noise.
_LEAST_SHRINKAGE = 0.02


@dataclass(frozen=True, eq=False)
class Noise:
    """Σ = D (λ I + V′ diag(e) V) D, with D = diag(`scale`), λ `shrinkage` and e `variances`.

    The rows of V, `directions`, are orthonormal. There are no more of them than replicates, so
    a large block never needs its full matrix.
    """

    scale: np.ndarray
    shrinkage: float
    directions: np.ndarray
    variances: np.ndarray

    @classmethod
    def from_deviations(cls, deviations: np.ndarray) -> Self:
        """Shrink the Gram matrix of the rows, by Schäfer and Strimmer's rule for correlations."""
        scale = np.linalg.norm(deviations, axis=0)
        scale = np.where(scale > 1e-9 * scale.max(), scale, scale.max())
        standard = deviations / scale
        _, singular, directions = np.linalg.svd(standard, full_matrices=False)
        squares = standard**2
        off_diagonal = (singular**4).sum() - (squares.sum(axis=0) ** 2).sum()
        fourth = (squares.sum(axis=1) ** 2).sum() - (squares**2).sum()
        error = fourth - off_diagonal / len(standard)
        shrinkage = 1.0 if error >= off_diagonal else max(error / off_diagonal, _LEAST_SHRINKAGE)
        return cls(scale, float(shrinkage), directions, (1 - shrinkage) * singular**2)

    @property
    def size(self) -> int:
        return len(self.scale)

    def whiten(self, rows: np.ndarray) -> np.ndarray:
        """Rows with covariance Σ, turned into rows with covariance I."""
        return self._power(rows / self.scale, -0.5)

    def colour(self, rows: np.ndarray) -> np.ndarray:
        """Rows with covariance I, turned into rows with covariance Σ."""
        return self._power(rows, 0.5) * self.scale

    def covariance(self) -> np.ndarray:
        root = self.colour(np.eye(self.size))
        return root.T @ root

    def _power(self, rows: np.ndarray, power: float) -> np.ndarray:
        rest = self.shrinkage**power
        extra = (self.shrinkage + self.variances) ** power - rest
        return rows * rest + (rows @ self.directions.T * extra) @ self.directions
