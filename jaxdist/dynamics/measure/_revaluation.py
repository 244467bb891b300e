"""The known path m: what the components' series alone would do to the coefficients.

With x the series' logs, a wave's derivatives J and H give the gradient J + H (x_t − x_wave). The
gradients of the waves before and after a period are blended, and summed along the path of x. Each
component's part of that sum is a path of its own.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from jaxdist.bases import overlap
from jaxdist.data import REST, Components
from jaxdist.dynamics.measure._layout import Block, Layout
from jaxdist.dynamics.measure._portfolios import HOLDING_CELLS, Portfolio
from jaxdist.dynamics.measure._series import Series, window_weights

_REACH = 0.6  # in logs; further from a wave, its second derivatives are not believed


@dataclass(frozen=True, eq=False)
class Revaluation:
    """The components of all variables, with their series and the waves' portfolios.

    Attributes:
        names: Each component's variable and name.
        logs: The series, by period of the timeline and component.
        changes: What a scenario adds to them.
        imposed: The pass-through of those changes, if it is not the estimated one.
    """

    layout: Layout
    names: tuple[tuple[str, str], ...]
    logs: np.ndarray
    portfolios: tuple[Portfolio, ...]
    changes: np.ndarray
    imposed: float | None = None
    _known: dict[Block, np.ndarray] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def empty(cls, layout: Layout) -> "Revaluation":
        nothing = np.zeros((len(layout.ordinals), 0))
        return cls(layout, (), nothing, (), nothing)

    @property
    def labels(self) -> list[str]:
        return [f"{variable}: {name}" for variable, name in self.names]

    def columns(self, variable: str) -> np.ndarray:
        """The places of a variable's components."""
        return np.flatnonzero([own == variable for own, _ in self.names])

    def paths(self, block: Block) -> np.ndarray:
        """The fitted path, then the scenario's addition: each by component, period, coefficient."""
        if block not in self._known:
            size = len(self.layout.degrees(block))
            found = np.zeros((2, len(self.names), len(self.logs), size))
            for variable in block:
                own = [p for p in self.portfolios if p.variable == variable and block in p.slopes]
                if own:
                    found[:, self.columns(variable)] = self._integrated(own, block)
            self._known[block] = found
        return self._known[block]

    def of_series(self, one: Series) -> np.ndarray:
        """The same in a series' own coefficients, with the fitted path centred on its waves."""
        tied = (self.paths(tie.base.block) @ tie.reading for tie in one.ties)
        paths = sum(tied, np.zeros(())) if one.ties else self.paths(one.block)
        centre = one.sizes @ one.timing(self.layout) @ paths[0] / one.sizes.sum()
        return np.stack([paths[0] - centre[:, None], paths[1]])

    def growth(self, variable: str) -> np.ndarray:
        """The factor by which the scenario changes the variable's total in each period."""
        own = [one for one in self.portfolios if one.variable == variable]
        columns, blend = self.columns(variable), self._blend(own)
        moved = np.exp(self._distances(own, self._relative[:, columns]))
        parts = np.einsum("wt,wtc,wc->tc", blend, moved, [one.weights for one in own])
        return (parts * np.exp(self.changes[:, columns])).sum(axis=1) / parts.sum(axis=1)

    def holdings(
        self, variable: str, by: str, edges: np.ndarray, passed: np.ndarray, noise: np.ndarray
    ) -> np.ndarray:
        """Parts of the variable's total by draw, period, component and cell of `edges`.

        The waves' holdings are revalued at each draw's pass-through, and keep their ranks. `noise`
        is standard normal, by draw, portfolio, component and one of the `HOLDING_CELLS`.
        """
        used = [
            k for k, p in enumerate(self.portfolios) if p.variable == variable and by in p.holdings
        ]
        own, columns = [self.portfolios[k] for k in used], self.columns(variable)
        means, errors = np.stack([one.holdings[by] for one in own], axis=1)
        cells = (means + errors * noise[:, used][:, :, columns]) @ overlap(HOLDING_CELLS, edges)
        passed, changes = passed[:, None, None, columns], self.changes[:, columns]
        moved = passed * self._distances(own, self._relative[:, columns])
        moved += (passed if self.imposed is None else self.imposed) * _beside_median(changes)
        parts = np.einsum(
            "wt,dwtc,dwcg->dtcg", self._blend(own), np.exp(moved), cells, optimize=True
        )
        return parts / parts.sum(axis=(2, 3), keepdims=True)

    @cached_property
    def _relative(self) -> np.ndarray:
        """The logs, less the median growth of each variable's series. Inflation drops out."""
        steps = np.diff(self.logs, axis=0, prepend=self.logs[:1])
        for columns in map(self.columns, {variable for variable, _ in self.names}):
            steps[:, columns] = _beside_median(steps[:, columns])
        return steps.cumsum(axis=0)

    def _integrated(self, own: list[Portfolio], block: Block) -> np.ndarray:
        columns, blend = self.columns(own[0].variable), self._blend(own)
        logs, changes = self._relative[:, columns], _beside_median(self.changes[:, columns])
        slopes, bends = (np.array([getattr(p, k)[block] for p in own]) for k in ("slopes", "bends"))

        def along(step: np.ndarray, offset: np.ndarray) -> np.ndarray:
            apart = np.clip(self._distances(own, logs) + offset, -_REACH, _REACH) * blend[..., None]
            gradient = np.tensordot(blend, slopes, (0, 0)) + np.tensordot(
                apart, bends, ((0, 2), (0, 1))
            )
            return (gradient * step[..., None]).swapaxes(0, 1)

        steps = np.diff(logs, axis=0, prepend=logs[:1])
        return np.stack([along(steps, -steps / 2).cumsum(axis=1), along(changes, changes / 2)])

    def _distances(self, own: list[Portfolio], logs: np.ndarray) -> np.ndarray:
        """How far the logs are from those of each wave, by wave, period and component."""
        windows = np.array([one.window for one in own])
        return logs - (window_weights(windows, self.layout) @ logs)[:, None]

    def _blend(self, own: list[Portfolio]) -> np.ndarray:
        """Each wave's weight in each period: straight lines within a survey, and surveys alike."""
        sources, dates = np.array([p.source for p in own]), np.mean([p.window for p in own], axis=1)
        rows = [
            np.interp(self.layout.ordinals, dates[same], np.flatnonzero(same) == k)
            for k, same in enumerate(sources[:, None] == sources)
        ]
        return np.array(rows) / len(set(sources))


def _beside_median(logs: np.ndarray) -> np.ndarray:
    return logs - np.median(logs, axis=1, keepdims=True)


def read_logs(
    table: Components, names: list[str], ordinals: np.ndarray, layout: Layout
) -> np.ndarray:
    """The logs of the named series. A rest without a series grows as the median of the others."""
    logs = np.log(table.table(layout.dated(ordinals)))
    if REST not in logs:
        logs[REST] = logs.diff().median(axis=1).fillna(0).cumsum()
    return logs[names].to_numpy()
