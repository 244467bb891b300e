"""A pair's copula on the grid of `CELLS`, and how it changes with its coefficients.

Polynomials spread a change over the whole square, though closely tied variables leave most of it
empty. Masses there would turn negative, and their repair would pull towards independence. So a
change in the coefficients is carried out by the smallest change in the cells' masses, measured
relative to the masses that are there, that has the same coefficients and keeps the margins.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jaxdist.bases import CopulaBasis
from jaxdist.dynamics.measure._layout import CELLS
from jaxdist.dynamics.measure._series import Series

_WIDTHS = np.diff(CELLS)
INDEPENDENT = np.outer(_WIDTHS, _WIDTHS)
_LEAST_DENSITY = 0.01  # an empty cell may yet gain households


def average_masses(basis: CopulaBasis, series: Sequence[Series]) -> np.ndarray:
    """The cells' masses over these series' waves; those of independence if no detail is kept."""
    if not series[0].detail.size:
        return INDEPENDENT
    terms = basis.integrals(CELLS)
    own = [terms.T @ one.average.reshape(basis.size, -1) @ terms + one.detail for one in series]
    return np.maximum(INDEPENDENT + np.average(own, 0, [one.sizes.sum() for one in series]), 0)


@dataclass(frozen=True, eq=False)
class Pair:
    """The basis of a pair's copula, and the masses relative to which changes are measured."""

    basis: CopulaBasis
    reference: np.ndarray

    @cached_property
    def tilt(self) -> np.ndarray:
        """For each coefficient, its change in the cells' masses less that of its polynomials."""
        plain = np.kron(*[self.basis.integrals(CELLS)] * 2).reshape(-1, *INDEPENDENT.shape)
        return -self.beyond_basis(plain)

    def beyond_basis(self, changes: np.ndarray) -> np.ndarray:
        """The part of some changes in the masses that moves no coefficient and no margin."""
        span, root = self._span, self._root
        relative = changes.reshape(len(changes), -1) / root
        return ((relative - relative @ span @ span.T) * root).reshape(changes.shape)

    def errors(self, one: Series, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draws of the sampling error in a series' `detail`: a multinomial's, beyond the basis."""
        spread = np.sqrt(average_masses(self.basis, [one]) / one.sizes.sum())
        return self.beyond_basis(spread * rng.standard_normal((count, *spread.shape)))

    def covariance(self) -> np.ndarray:
        """The coefficients' sampling covariance for one household drawn from the reference."""
        terms, margins = self._features
        terms = terms - terms @ np.linalg.pinv(margins) @ margins
        within_cells = np.eye(len(terms)) - np.kron(*[self._on_grid] * 2)
        return terms @ terms.T + within_cells

    @property
    def _on_grid(self) -> np.ndarray:
        return self.basis.averages(CELLS) @ self.basis.integrals(CELLS).T

    @cached_property
    def _root(self) -> np.ndarray:
        return np.sqrt(self.reference + _LEAST_DENSITY * INDEPENDENT).ravel()

    @property
    def _features(self) -> tuple[np.ndarray, np.ndarray]:
        """Each term and each margin's indicator in every cell, times the root of its weight."""
        eye, ones = np.eye(len(_WIDTHS)), np.ones(len(_WIDTHS))
        margins = np.vstack([np.kron(eye, ones), np.kron(ones, eye)[1:]])
        return np.kron(*[self.basis.averages(CELLS)] * 2) * self._root, margins * self._root

    @cached_property
    def _span(self) -> np.ndarray:
        return np.linalg.qr(np.vstack(self._features).T)[0]
