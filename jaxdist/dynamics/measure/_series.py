"""One source's readings of one block over time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from jaxdist.bases import along_axes
from jaxdist.data import Entry
from jaxdist.dynamics.measure._layout import CELLS, Block, Layout
from jaxdist.dynamics.measure._readings import Reading

_ENOUGH_REPLICATES = 30


class Tie(NamedTuple):
    """How a table's rows depend on one block of the survey beside it, the `base`.

    A row reads (coefficients − `reference`) @ `reading`. A change y in its values is carried out
    by the smooth change `gain` @ y in the coefficients.
    """

    base: "Series"
    reference: np.ndarray
    reading: np.ndarray
    gain: np.ndarray


@dataclass(frozen=True, eq=False)
class Published:
    """What a table measures. One without `ties` stands in for a survey.

    Attributes:
        windows: Those of all its rows, if it stands in.
        unresolved: For each of those rows, a root of the covariance of the coefficients, given
            the row's statistics.
    """

    variable: str
    by: str
    entries: tuple[Entry, ...]
    ties: tuple[Tie, ...]
    windows: np.ndarray = field(default_factory=lambda: np.zeros((0, 2), int))
    unresolved: np.ndarray = field(default_factory=lambda: np.zeros((0, 0, 0)))

    @staticmethod
    def shown(entries: Sequence[Entry]) -> list[int]:
        """The entries that results show. A mean shows as its group's share, if that says more."""
        places = {(e.kind == "gini", *e[1:]): k for k, e in reversed(list(enumerate(entries)))}
        return sorted(k for key, k in places.items() if key != (False, 0, 1))


@dataclass(frozen=True, eq=False)
class Series:
    """The waves of one survey, or rows of one table, that see a block between two redesigns.

    Attributes:
        dates: The periods of the interviews.
        windows: The first and last period that each wave averages.
        sizes: Kish's effective numbers of households.
        coefficients: A row for each wave.
        deviations: Replicates whose Gram matrix is the sampling covariance at a size of one.
            A saved fit does not keep them.
        detail: What the basis misses of the survey's average shape, on a fine grid. It is added
            back in every period.
        direct: Statistics straight from the microdata: shares, after a pair's rank correlation.
        direct_sd: Their standard errors.
        signed: Whether the variable is ever negative.
        zeros: The start and stop of the cells of `RANKS` that hold zero in every wave.
        table: What it measures, if the source is a table.
    """

    source: str
    segment: int
    block: Block
    dates: np.ndarray
    windows: np.ndarray
    sizes: np.ndarray
    coefficients: np.ndarray
    deviations: np.ndarray
    detail: np.ndarray
    direct: np.ndarray
    direct_sd: np.ndarray
    signed: bool
    zeros: tuple[int, int]
    table: Published | None = None

    @property
    def ties(self) -> tuple[Tie, ...]:
        """Those of a table beside a survey. Its block is its own, and no part of the consensus."""
        return self.table.ties if self.table else ()

    @property
    def stands_in(self) -> bool:
        return self.table is not None and not self.table.ties

    def degrees(self, layout: Layout) -> np.ndarray:
        """How rough each coefficient is."""
        return np.arange(self.coefficients.shape[1]) if self.ties else layout.degrees(self.block)

    def timing(self, layout: Layout) -> np.ndarray:
        """Each wave's weights on the periods of the timeline."""
        return window_weights(self.windows, layout)

    @property
    def average(self) -> np.ndarray:
        """The coefficients of all waves together."""
        return np.average(self.coefficients, 0, self.sizes)

    @property
    def label(self) -> str:
        """The source, and its design if that is not the first."""
        return f"{self.source} (design {self.segment + 1})" if self.segment else self.source


def window_weights(windows: np.ndarray, layout: Layout) -> np.ndarray:
    inside = (windows[:, :1] <= layout.ordinals) & (layout.ordinals <= windows[:, 1:])
    return inside / inside.sum(axis=1, keepdims=True)


def pool(readings: Iterable[Reading], layout: Layout) -> list[Series]:
    """Gather readings by block, survey and segment."""
    grouped: dict[tuple[Block, str, int], list[Reading]] = {}
    for reading in readings:
        grouped.setdefault((reading.block, reading.source, reading.segment), []).append(reading)
    order = layout.blocks(layout.variables)
    return [_pooled(grouped[k], layout) for k in sorted(grouped, key=lambda k: order.index(k[0]))]


def _pooled(waves: list[Reading], layout: Layout) -> Series:
    first = waves[0]
    sizes = np.array([wave.size for wave in waves])
    estimates = np.array([wave.estimate for wave in waves])
    counts = np.array([len(wave.deviations) for wave in waves])
    shares = sizes * counts / counts.sum()
    deviations = np.vstack([w.deviations * s**0.5 for w, s in zip(waves, shares, strict=True)])
    coefficients = estimates[:, : first.coefficients]
    # A copula's first coefficient is the rank correlation.
    direct = np.r_[: int(len(first.block) == 2), first.coefficients : estimates.shape[1]]
    cells = np.average([wave.cells for wave in waves], axis=0, weights=sizes)
    return Series(
        source=first.source,
        segment=first.segment,
        block=first.block,
        dates=np.array([wave.date for wave in waves]),
        windows=np.array([wave.window for wave in waves]),
        sizes=sizes,
        coefficients=coefficients,
        deviations=deviations[:, : first.coefficients],
        detail=_detail(first.block, cells, np.average(coefficients, 0, sizes), layout),
        direct=estimates[:, direct],
        direct_sd=np.hstack(
            [
                _standard_errors(waves, direct[direct < 1]),
                np.sqrt([wave.share_variances for wave in waves]),
            ]
        ),
        signed=any(wave.signed for wave in waves),
        zeros=_zeros(waves) if len(first.block) == 1 and layout.faithful else (0, 0),
    )


def _standard_errors(waves: list[Reading], columns: np.ndarray) -> np.ndarray:
    """From each wave's own replicates, and from its nearest neighbours' if those are too few."""
    dates, sizes, counts = np.array([(w.date, w.size, len(w.deviations)) for w in waves]).T
    at_unit_size = np.array([w.size * (w.deviations[:, columns] ** 2).sum(axis=0) for w in waves])
    variances = []
    for date in dates:
        nearest = np.argsort(np.abs(dates - date), kind="stable")
        used = nearest[: np.searchsorted(counts[nearest].cumsum(), _ENOUGH_REPLICATES) + 1]
        variances.append(np.average(at_unit_size[used], axis=0, weights=counts[used]))
    return np.sqrt(np.array(variances) / sizes[:, None])


def _zeros(waves: list[Reading]) -> tuple[int, int]:
    cells = np.flatnonzero(np.abs([wave.cells for wave in waves]).max(axis=0) < 1e-12)
    return (int(cells[0]), int(cells[-1]) + 1) if cells.size else (0, 0)


def _detail(
    block: Block, cells: np.ndarray, coefficients: np.ndarray, layout: Layout
) -> np.ndarray:
    if not layout.faithful or not cells.size:
        return np.zeros(0)
    if len(block) == 1:
        return layout.transform(cells) - coefficients @ layout.quantile_terms
    basis = layout.copula_basis(block)
    tensor = coefficients.reshape((basis.size,) * len(block))
    fitted = np.asarray(along_axes(tensor, [np.asarray(basis.integrals(CELLS))] * len(block)))
    return cells.reshape(fitted.shape) - fitted
