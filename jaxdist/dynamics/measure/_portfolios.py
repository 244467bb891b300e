"""How a wave's coefficients answer when its households' components are revalued.

Each component in turn is raised and lowered, and each pair is raised together. Households are
ranked again every time, so the copula answers too.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from jaxdist.data import REST, Components, Wave
from jaxdist.dynamics.measure._layout import CELLS, Block, Layout
from jaxdist.dynamics.measure._projection import Projection

# Holdings are kept on these cells, too wide to show any one household's.
HOLDING_CELLS = np.append(CELLS[CELLS < 0.9995], 1.0)

_STEP = 0.25  # in logs: large enough to move many ranks, and like the swings of asset prices


@dataclass(frozen=True, eq=False)
class Portfolio:
    """The components of one variable in one wave. The last component is the rest.

    Attributes:
        window: The first and last period to which the variable refers.
        slopes: For each block, the coefficients' derivatives in the log of each component.
        bends: Their second derivatives, by component and component.
        holdings: For each ranking variable, each component's part of the variable's total in each
            of the `HOLDING_CELLS`; then the standard errors of those.
    """

    source: str
    date: int
    variable: str
    window: tuple[int, int]
    slopes: dict[Block, np.ndarray]
    bends: dict[Block, np.ndarray]
    holdings: dict[str, np.ndarray]

    @property
    def weights(self) -> np.ndarray:
        """Each component's part of the total."""
        return self.holdings[self.variable][0].sum(axis=1)


def component_names(
    tables: Mapping[str, Components], layout: Layout
) -> tuple[tuple[str, str], ...]:
    """Each component's variable and name, with the rest last."""
    return tuple(
        (variable, name)
        for variable in layout.block(tables)
        for name in (*(name for name in tables[variable].names if name != REST), REST)
    )


def read_portfolio(
    source: str, sorted_wave: Projection, variable: str, names: Sequence[str]
) -> Portfolio:
    """`names` are the study's components of the variable. One that the survey lacks is zero."""
    wave = sorted_wave.wave
    total, own = wave.values[variable], wave.components[variable]
    parts = np.array([own.get(name, np.zeros(len(total))) for name in names if name != REST])
    parts = np.vstack([parts, total - parts.sum(axis=0)])
    blocks = [block for block in sorted_wave.blocks if variable in block]
    eye = _STEP * np.eye(len(parts))

    def revalued(logs: np.ndarray) -> np.ndarray:
        other = sorted_wave.with_values(variable, total + np.expm1(logs) @ parts)
        return np.concatenate([*other.coefficients(blocks).values()])

    centre = revalued(0 * eye[0])
    up, down = (np.array([revalued(sign * row) - centre for row in eye]) for sign in (1, -1))
    bends = np.eye(len(eye))[..., None] * (up + down)
    for i, j in combinations(range(len(eye)), 2):
        bends[i, j] = bends[j, i] = revalued(eye[i] + eye[j]) - centre - up[i] - up[j]
    cuts = np.cumsum([len(sorted_wave.layout.degrees(block)) for block in blocks])[:-1]
    first, last = wave.windows.get(variable, (wave.period,) * 2)
    return Portfolio(
        source=source,
        date=wave.period.ordinal,
        variable=variable,
        window=(first.ordinal, last.ordinal),
        slopes=dict(zip(blocks, np.split((up - down) / (2 * _STEP), cuts, -1), strict=True)),
        bends=dict(zip(blocks, np.split(bends / _STEP**2, cuts, -1), strict=True)),
        holdings={
            by: _holdings(parts / (total @ wave.weight), wave, *sorted_wave.ranks(by))
            for by in wave.values
        },
    )


def _holdings(parts: np.ndarray, wave: Wave, index: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Totals by cell, and their standard errors. Tied households are spread over their ranks."""

    def by_cell(amounts: np.ndarray) -> np.ndarray:
        below = np.append(0, np.bincount(index, amounts, len(edges) - 1).cumsum())
        return np.diff(np.interp(HOLDING_CELLS, edges, below))

    weight, cell = wave.weight, np.searchsorted(HOLDING_CELLS[1:-1], edges[index], "right")
    totals = np.array([by_cell(weight * part) for part in parts])
    means = totals / by_cell(weight)
    copies = len(weight) / (wave.household.max() + 1)
    squares = [by_cell((weight * own) ** 2) for own in parts - means[:, cell]]
    return np.stack([totals, np.sqrt(copies * np.maximum(squares, 0))])
