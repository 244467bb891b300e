"""What is estimated, over which periods, and in which bases.

The joint distribution is cut into blocks, one for each set of variables. A block of one variable
is its quantile function. A larger block is the part of the copula that involves exactly those
variables. A wave measures every block whose variables it sees.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from jaxdist.bases import TAIL_KNOTS, CopulaBasis, QuantileBasis
from jaxdist.dynamics.measure._settings import ModelSettings

Block = tuple[str, ...]

CONSENSUS = "consensus"
# Edges of the cells on which quantile functions are held, finer towards both ends.
RANKS = np.concatenate(
    [
        np.array([0, 5, 10, 20, 30, 50, 70, 100, 125, 150, 200, 250]) / 10_000,
        np.arange(3, 90) / 100,
        np.arange(180, 194) / 200,
        np.arange(388, 396) / 400,
        1 - np.logspace(-2, -5, 19),
        [1.0],
    ]
)
# Edges of the cells on which copulas are held.
CELLS = np.concatenate([[0, 0.01], np.arange(1, 20) / 20, [0.975, 0.99, 0.995, 0.999, 0.9999, 1]])
# Where the tail terms of a pair's copula start.
CORNER_KNOTS = (0.9, 0.99)

_PER_YEAR = {"annual": 1, "quarterly": 4, "monthly": 12}
_CODES = {"annual": "Y", "quarterly": "Q", "monthly": "M"}


@dataclass(frozen=True, eq=False)
class Layout:
    """The study's variables and span. The timeline starts `lead` periods before the span, so that
    it holds the windows of flows that the first waves report."""

    variables: tuple[str, ...]
    frequency: str
    start: int
    length: int
    lead: int
    settings: ModelSettings
    corner_knots: tuple[float, ...] = CORNER_KNOTS

    @property
    def per_year(self) -> int:
        return _PER_YEAR[self.frequency]

    @property
    def ordinals(self) -> np.ndarray:
        """The timeline, as pandas numbers its periods."""
        return np.arange(self.start - self.lead, self.start + self.length)

    @property
    def periods(self) -> pd.PeriodIndex:
        """The periods for which results are given."""
        return self.dated(self.ordinals[self.lead :])

    @property
    def faithful(self) -> bool:
        """Whether the representation keeps tails and each survey's average shape."""
        return self.settings.representation == "tails"

    @cached_property
    def quantile_basis(self) -> QuantileBasis:
        return QuantileBasis(self.settings.order, TAIL_KNOTS if self.faithful else ())

    @cached_property
    def quantile_terms(self) -> np.ndarray:
        """Each term's mean on the cells of `RANKS`."""
        return self.quantile_basis.averages(RANKS)

    def copula_basis(self, block: Block) -> CopulaBasis:
        order = self.settings.copula_order or min(max(self.settings.order - 1, 1), 20)
        if len(block) > 2:
            return CopulaBasis(self.settings.higher_order or min(order, 5 if self.faithful else 10))
        return CopulaBasis(order, self.corner_knots if self.faithful else ())

    def degrees(self, block: Block) -> np.ndarray:
        """For each of a block's coefficients, the place of its roughest term in the basis."""
        size = (self.quantile_basis if len(block) == 1 else self.copula_basis(block)).size
        return np.indices((size,) * len(block)).max(axis=0).ravel()

    def dated(self, ordinals: np.ndarray) -> pd.PeriodIndex:
        return pd.PeriodIndex.from_ordinals(ordinals, freq=_CODES[self.frequency], name="period")

    def block(self, variables: Iterable[str]) -> Block:
        """The variables in the study's order."""
        chosen = set(variables)
        return tuple(variable for variable in self.variables if variable in chosen)

    def blocks(self, variables: Iterable[str]) -> list[Block]:
        """Every block within these variables, the smallest first."""
        names = self.block(variables)
        return [block for size in range(len(names)) for block in combinations(names, size + 1)]

    def transform(self, relative: np.ndarray) -> np.ndarray:
        """Values over their mean, on the scale on which they are projected."""
        return np.arcsinh(relative) if self.faithful else relative

    def cell_means(self, coefficients: np.ndarray, detail: np.ndarray) -> np.ndarray:
        """A quantile function's means on the cells of `RANKS`, before any repair."""
        fitted = coefficients @ self.quantile_terms
        return self.restore(fitted + detail if detail.size else fitted)

    def restore(self, transformed: np.ndarray) -> np.ndarray:
        return np.sinh(transformed) if self.faithful else transformed


def object_of(block: Block) -> str:
    """The paper's object: a variable's quantile function, or the copula."""
    return block[0] if len(block) == 1 else "copula"


def block_name(block: Block) -> str:
    return "+".join(block)
