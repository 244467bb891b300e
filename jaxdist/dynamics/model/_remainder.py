"""The part of a block's measurements that lies outside the loadings.

It is independent of the part along them. For series j in period t, each of its coordinates is

    level_j + slope_j × own clock + shared trend + γ′ drivers_t + slow_t + fast_t,

read with sampling noise and the source's own error. `slow` is a random walk and `fast` an
autoregression. This is a small Gaussian regression in time, with a closed-form likelihood.
Coordinates of like degree form a bundle, and share their variances.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import block_diag, cho_factor, cho_solve

from jaxdist.dynamics.measure import Layout, Series, to_coefficients
from jaxdist.dynamics.model._trends import Clocks

PARTS = ("slow", "fast", "drivers", "slope", "bend", "source_slope", "level")
ALONG = -1  # in place of a bundle, for a coordinate that goes to the filter

_FAST_PERSISTENCE = 0.5  # from one year to the next


class Weights(NamedTuple):
    """The regression's weights, with the coefficients on the last axis."""

    movement: np.ndarray
    drivers: np.ndarray
    shared: np.ndarray
    levels: np.ndarray
    slopes: np.ndarray


@dataclass(frozen=True, eq=False)
class Design:
    """The regressors.

    Attributes:
        timing: Each wave's weights on the periods.
        series: The number of each wave's series.
        drivers: Known paths, a column for each of the last states.
    """

    timing: np.ndarray
    series: np.ndarray
    clocks: Clocks
    drivers: np.ndarray
    per_year: int

    @classmethod
    def of(
        cls, series: Sequence[Series], clocks: Clocks, drivers: np.ndarray, layout: Layout
    ) -> Self:
        number = np.repeat(np.arange(len(series)), [len(one.dates) for one in series])
        timing = np.vstack([one.timing(layout) for one in series])
        return cls(timing, number, clocks, drivers, layout.per_year)

    @property
    def sizes(self) -> list[int]:
        """How many weights of each kind there are."""
        return [*self.drivers.shape, self.clocks.shared.shape[1], *[len(self.clocks.own)] * 2]

    @cached_property
    def regressors(self) -> np.ndarray:
        """Each wave's loadings on the weights."""
        levels = np.eye(len(self.clocks.own))[self.series]
        paths = self.timing @ np.hstack([self.drivers, self.clocks.shared])
        return np.hstack([self.timing, paths, levels, self.timing @ self.clocks.own.T * levels])

    @cached_property
    def _processes(self) -> np.ndarray:
        """The covariances over time of the slow and the fast part, with unit average variance."""
        time = np.arange(len(self.drivers)) / self.per_year
        apart = np.abs(time[:, None] - time)
        walk = apart.mean(axis=0) + apart.mean(axis=1)[:, None] - apart - apart.mean()
        return np.stack([walk / apart.mean(), _FAST_PERSISTENCE**apart])

    def prior(self, variances: np.ndarray, present: np.ndarray | float = 1.0) -> np.ndarray:
        """The weights' covariance. A series that is not `present` keeps its own average."""
        slow, fast, driven, slope, bend, source_slope, level = variances
        _, drivers, shared, count, _ = self.sizes
        each = present * np.ones(count)
        rest: list[np.ndarray] = [
            np.full(drivers, driven / max(drivers, 1)),
            np.array([slope, *[bend] * shared][:shared]),
            level * each,
            source_slope * each,
        ]
        movement = slow * self._processes[0] + fast * self._processes[1]
        return block_diag(movement, np.diag(np.concatenate(rest)))

    @cached_property
    def kernels(self) -> np.ndarray:
        """The covariance between waves that each of the `PARTS` implies."""
        waves = self.regressors
        return np.stack([waves @ self.prior(one) @ waves.T for one in np.eye(len(PARTS))])


@dataclass(frozen=True, eq=False)
class Remainder:
    """The fitted regression of one block.

    Attributes:
        centres: The prior mean of each series' coefficients, by period or for all periods.
        root: Turns coordinates into coefficients, once `mirrors` have turned them back.
        mirrors: Householder reflections that lay each direction of the loadings on an axis.
        values: The coordinates, a row for each wave.
        known: What a unit of each component's pass-through adds to the `values`.
        bundles: Each coordinate's bundle, or `ALONG`.
        noise: Each bundle's sampling variance in each wave; infinite where it is not measured.
        errors: Each bundle's variance beyond sampling in each series.
        variances: Each bundle's variances of the `PARTS`.
        measured: If not, the weights follow their prior.
    """

    design: Design
    centres: np.ndarray
    root: np.ndarray
    mirrors: np.ndarray
    values: np.ndarray
    known: np.ndarray
    bundles: np.ndarray
    noise: np.ndarray
    errors: np.ndarray
    variances: np.ndarray
    measured: bool = True

    def log_likelihood(self) -> float:
        """The log density of the coordinates outside the loadings."""
        total = 0.0
        for bundle in range(len(self.variances)):
            rows, covariance = self._covariance(bundle)
            values, factor = self.values[rows][:, self.bundles == bundle], cho_factor(covariance)
            log_det = 2 * np.log(np.sqrt(2 * np.pi) * np.diag(factor[0])).sum()
            total -= ((values * cho_solve(factor, values)).sum() + values.shape[1] * log_det) / 2
        return total

    def passing(self) -> tuple[np.ndarray, np.ndarray]:
        """The slope and the curvature of that log density in the pass-through."""
        products = np.zeros((len(self.known), 1 + len(self.known)))
        for bundle in range(len(self.variances) if len(self.known) else 0):
            rows, covariance = self._covariance(bundle)
            own = self._responses[:, rows][:, :, self.bundles == bundle]
            products += np.tensordot(np.linalg.inv(covariance) @ own[1:], own, ((1, 2), (1, 2)))
        return products[:, 0], products[:, 1:]

    def weights(
        self, excess: np.ndarray, periods: np.ndarray, rng: np.random.Generator | None = None
    ) -> Weights:
        """A posterior draw for each row of the pass-through's `excess` over the expected one.

        Without `rng`, the posterior mean. The movement is that of the `periods`.
        """
        time, *others = self.design.sizes
        kept = np.append(periods, time + np.arange(sum(others)))
        means = self._means[:, kept]
        found = means[0] - np.tensordot(excess, means[1:], 1)
        if rng is not None:
            found += mirrored(partial(self._errors, kept), len(excess), rng)
        return Weights(*np.split(found, np.cumsum([len(periods), *others[:-1]]), 1))

    def _errors(self, kept: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
        errors = np.zeros((len(self.bundles), count, len(kept)))
        for bundle, root in enumerate(self._roots(kept)):
            columns = np.flatnonzero(self.bundles == bundle)
            drawn = rng.standard_normal((len(columns) * count, len(root))) @ root
            errors[columns] = drawn.reshape(len(columns), count, len(root))
        return self.coefficients(errors.transpose(1, 2, 0))

    def wave_errors(
        self, series: int, shape: tuple[int, ...], rng: np.random.Generator
    ) -> np.ndarray:
        """Draws of a series' error beyond sampling, as coefficients."""
        spread = np.sqrt(np.append(self.errors[:, series], 0))[self.bundles]
        return self.coefficients(spread * rng.standard_normal((*shape, len(spread))))

    def new_slopes(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draws of a trend that no wave sees, as large as the movement that they do see."""
        moving = self.variances[:, [PARTS.index(part) for part in ("slow", "fast", "drivers")]]
        spread = np.sqrt(np.append(moving.sum(axis=1), 0))[self.bundles]
        return self.coefficients(spread * rng.standard_normal((count, 2, len(spread))))

    def loading_errors(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draws of the error in the loadings of as many factors as the block has directions.

        It is that of a regression of the waves on a factor of unit variance.
        """
        precision = (1 / (self.noise + self.errors[:, self.design.series])).sum(axis=1)
        spread = np.append(precision**-0.5, 0)[self.bundles]
        return self.coefficients(
            spread * rng.standard_normal((count, len(self.mirrors), len(spread)))
        )

    def coefficients(self, rows: np.ndarray) -> np.ndarray:
        """The coefficients that have these coordinates."""
        if self.root.ndim == 1:
            return reflected(rows, self.mirrors[::-1]) * self.root
        return rows @ to_coefficients(
            self.root, reflected(np.eye(len(self.root)), self.mirrors[::-1])
        )

    @cached_property
    def _responses(self) -> np.ndarray:
        return np.concatenate([self.values[None], self.known])

    @cached_property
    def _means(self) -> np.ndarray:
        means = np.zeros((len(self._responses), sum(self.design.sizes), len(self.bundles)))
        for bundle in range(len(self.variances)):
            (rows, _, gain), columns = self._gain(bundle), self.bundles == bundle
            means[..., columns] = gain @ self._responses[:, rows][..., columns]
        return self.coefficients(means)

    def _roots(self, kept: np.ndarray) -> list[np.ndarray]:
        """Symmetric roots of some weights' posterior covariances. Unlike eigenvectors, they are
        unique, so rounding cannot change the draws."""
        if kept.tobytes() not in self._known_roots:
            roots = []
            for rows, prior, gain in map(self._gain, range(len(self.variances))):
                left = prior[kept] - gain[kept] @ (self.design.regressors[rows] @ prior)
                values, vectors = np.linalg.eigh(left[:, kept])
                roots.append((vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T)
            self._known_roots[kept.tobytes()] = roots
        return self._known_roots[kept.tobytes()]

    @cached_property
    def _known_roots(self) -> dict[bytes, list[np.ndarray]]:
        return {}

    def _covariance(self, bundle: int) -> tuple[np.ndarray, np.ndarray]:
        """The waves that measure a bundle, and their covariance."""
        rows = np.isfinite(self.noise[bundle]) & self.measured
        white = self.noise[bundle] + self.errors[bundle, self.design.series]
        signal = np.tensordot(self.variances[bundle], self.design.kernels, axes=1)
        return rows, signal[np.ix_(rows, rows)] + np.diag(white[rows])

    def _gain(self, bundle: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        design, (rows, covariance) = self.design, self._covariance(bundle)
        present = np.isin(range(len(design.clocks.own)), design.series[rows])
        prior = design.prior(self.variances[bundle], present)
        return rows, prior, cho_solve(cho_factor(covariance), design.regressors[rows] @ prior).T


def reflected(rows: np.ndarray, mirrors: np.ndarray) -> np.ndarray:
    """The rows, reflected in the plane normal to each unit vector in turn."""
    for mirror in mirrors:
        rows = rows - 2 * (rows @ mirror)[..., None] * mirror
    return rows


def mirrored(draw: Callable[..., np.ndarray], count: int, rng: np.random.Generator) -> np.ndarray:
    """Draws of an error in pairs of opposite sign, so that they leave the mean alone."""
    half = draw(-(-count // 2), rng)
    return np.concatenate([half, -half])[:count]
