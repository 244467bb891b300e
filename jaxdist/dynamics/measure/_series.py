"""One survey's readings of one block over time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from jaxdist.bases import along_axes
from jaxdist.dynamics.measure._layout import CELLS, RANKS, Block, Layout
from jaxdist.dynamics.measure._noise import Noise
from jaxdist.dynamics.measure._readings import Reading

_ENOUGH_REPLICATES = 30


@dataclass(frozen=True, eq=False)
class Series:
    """The waves of one survey, between two redesigns, that see a block.

    Attributes:
        dates: The periods of the interviews.
        windows: The first and last period that each wave averages.
        sizes: Kish's effective numbers of households.
        coefficients: A row for each wave.
        noise: The sampling covariance at a size of one, of the leading coefficients that the
            survey can measure.
        detail: What the basis misses of the survey's average shape, on a fine grid. It is added
            back in every period.
        direct: Statistics straight from the microdata: shares, or the rank correlation.
        direct_sd: Their standard errors.
        signed: Whether the variable is ever negative.
        zeros: The start and stop of the cells of `RANKS` that hold zero in every wave.
    """

    source: str
    segment: int
    block: Block
    dates: np.ndarray
    windows: np.ndarray
    sizes: np.ndarray
    coefficients: np.ndarray
    noise: Noise
    detail: np.ndarray
    direct: np.ndarray
    direct_sd: np.ndarray
    signed: bool
    zeros: tuple[int, int]

    def timing(self, layout: Layout) -> np.ndarray:
        """Each wave's weights on the periods of the timeline."""
        return window_weights(self.windows, layout)

    def detail_errors(self, layout: Layout, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draws of the sampling error in a pair's `detail`: a multinomial's, beyond the basis."""
        basis, widths = layout.copula_basis(self.block), np.diff(CELLS)
        integrals, averages = basis.integrals(CELLS), basis.averages(CELLS)
        average = np.average(self.coefficients, 0, self.sizes).reshape(basis.order, basis.order)
        masses = np.outer(widths, widths) + along_axes(average, [integrals] * 2) + self.detail
        spread = np.sqrt(np.maximum(masses, 0) / self.sizes.sum())
        errors = spread * rng.standard_normal((count, *masses.shape))
        errors = along_axes(errors, [np.eye(len(widths)) - widths] * 2)
        return errors - along_axes(errors, [averages.T @ integrals] * 2)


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
    direct = slice(first.coefficients, None) if len(first.block) == 1 else slice(1)
    cells = np.average([wave.cells for wave in waves], axis=0, weights=sizes)
    return Series(
        source=first.source,
        segment=first.segment,
        block=first.block,
        dates=np.array([wave.date for wave in waves]),
        windows=np.array([wave.window for wave in waves]),
        sizes=sizes,
        coefficients=coefficients,
        noise=Noise.from_deviations(deviations[:, : int(np.median([w.measured for w in waves]))]),
        detail=_detail(first.block, cells, np.average(coefficients, 0, sizes), layout),
        direct=estimates[:, direct],
        direct_sd=_standard_errors(waves, direct),
        signed=any(wave.signed for wave in waves),
        zeros=_zeros(waves) if len(first.block) == 1 and layout.faithful else (0, 0),
    )


def _standard_errors(waves: list[Reading], columns: slice) -> np.ndarray:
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
        return layout.transform(cells) - coefficients @ layout.quantile_basis.averages(RANKS)
    basis = layout.copula_basis(block)
    tensor = coefficients.reshape((basis.order,) * len(block))
    fitted = np.asarray(along_axes(tensor, [np.asarray(basis.integrals(CELLS))] * len(block)))
    return cells.reshape(fitted.shape) - fitted


def noise_root(series: Sequence[Series]) -> np.ndarray:
    """A root of one block's typical sampling covariance.

    It is triangular, so that the tail terms that a survey cannot measure stay out of the earlier
    directions.
    """
    most = max(one.noise.size for one in series)
    fullest = [
        one.noise.covariance() / one.sizes.mean() for one in series if one.noise.size == most
    ]
    root = np.eye(series[0].coefficients.shape[1])
    root[:most, :most] = np.linalg.cholesky(np.mean(fullest, axis=0))
    return root
