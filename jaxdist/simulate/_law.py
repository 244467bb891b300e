"""The parametric law from which simulated households come. It shares nothing with the estimator.

Each variable has debt on the lowest ranks, then a mass at zero, then the power-Pareto quantile
function v^a / (1 − v)^ξ, whose tail has the Pareto exponent 1/ξ. Ranks are tied by a mixture
of two Gaussian copulas, in which each variable loads on one common trait.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

VARIABLES = ("consumption", "income", "wealth")
TIED_LOADING = 0.985

_DEEPEST_DEBT = 0.25  # in units of the mean of the positive values


@dataclass(frozen=True)
class Marginal:
    """One variable's law with mean one. Each field has a row for each period."""

    spread: np.ndarray
    tail: np.ndarray
    debtors: np.ndarray
    zeros: np.ndarray

    def at(self, period: int) -> "Marginal":
        return Marginal(*(field[period] for field in vars(self).values()))

    def quantile(self, ranks: np.ndarray) -> np.ndarray:
        v, depth = self._positions(ranks)
        positive = v**self.spread / (1 - v) ** self.tail / special.beta(*self._shapes)
        return (positive - _DEEPEST_DEBT * depth**3) / self._total

    def lorenz(self, ranks: np.ndarray) -> np.ndarray:
        v, depth = self._positions(ranks)
        positive = (1 - self.debtors - self.zeros) * special.betainc(*self._shapes, v)
        return (positive - _DEEPEST_DEBT * self.debtors * (1 - depth**4) / 4) / self._total

    @property
    def _shapes(self) -> tuple[np.ndarray, np.ndarray]:
        return 1 + self.spread, 1 - self.tail

    @property
    def _total(self) -> np.ndarray:
        return 1 - self.debtors - self.zeros - _DEEPEST_DEBT * self.debtors / 4

    def _positions(self, ranks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rank among positive values, and the depth into debt from zero to one."""
        first = self.debtors + self.zeros
        depth = np.maximum(self.debtors - ranks, 0) / np.maximum(self.debtors, 1e-12)
        return np.clip((ranks - first) / (1 - first), 0, 1), depth


def cells_given_trait(loading: np.ndarray, edges: np.ndarray, traits: np.ndarray) -> np.ndarray:
    """The probability of each cell of ranks, with axes (period, trait, cell)."""
    loading = loading[:, :, None]
    standard = (special.ndtri(edges) - loading * traits[:, None]) / np.sqrt(1 - loading**2)
    return np.diff(special.ndtr(standard))
