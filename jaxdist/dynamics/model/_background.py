"""All of a block's movement that its factors do not carry, as a Gaussian regression.

For source j in period t, each decorrelated coefficient is

    level_j + slope × τ(t) + slope_j × τ_j(t) + γ′x_t + slow_t + fast_t,

read with sampling noise and, where surveys can be told apart, an error of the wave's own. τ is
time, held flat outside the waves, so a trend never runs away. x are the model's states, `slow` is
a random walk and `fast` an autoregression. The variance of each part is estimated, which shrinks
away what the data do not support.

Without states, the regression gives the trends that the factor model takes out. With them, it
gives the directions left out, the error in the loadings and levels, and the uncertainty of each.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from jaxdist.dynamics.model._components import inverse

_FAST_PERSISTENCE = 0.5  # from one year to the next


@dataclass(frozen=True, eq=False)
class Design:
    """The regression's weights are: T common values, a slope, J levels, J slopes, and γ.

    Attributes:
        timing: Each wave's weights on the periods.
        series: The number of each wave's series.
        clocks: τ for the block, then τ_j for each series; zero where there is no slope.
        states: The posterior mean of x.
    """

    timing: np.ndarray
    series: np.ndarray
    clocks: np.ndarray
    states: np.ndarray
    per_year: int

    @property
    def count(self) -> int:
        return len(self.clocks) - 1

    def fixed(self, mix: np.ndarray) -> np.ndarray:
        """The regressors for levels and slopes in each period, for an average of the series."""
        levels = np.broadcast_to(mix, (len(self.states), self.count))
        return np.hstack([self.clocks[:1].T, levels, self.clocks[1:].T * mix])

    @cached_property
    def regressors(self) -> np.ndarray:
        """Each wave's loadings on the weights."""
        own = np.stack([self.fixed(mix) for mix in np.eye(self.count)])[self.series]
        fixed = np.einsum("it,itk->ik", self.timing, own)
        return np.hstack([self.timing, fixed, self.timing @ self.states])

    @cached_property
    def processes(self) -> np.ndarray:
        """The covariances over time of the slow and the fast part, with unit average variance."""
        time = np.arange(len(self.states)) / self.per_year
        apart = np.abs(time[:, None] - time)
        walk = apart.mean(axis=0) + apart.mean(axis=1)[:, None] - apart - apart.mean()
        return np.stack([walk / apart.mean(), _FAST_PERSISTENCE**apart])

    @cached_property
    def beyond(self) -> np.ndarray:
        """What τ would add before and after the waves, if it ran on for as long as they last."""
        time, dates = np.arange(len(self.states)), self.timing @ np.arange(len(self.states))
        outside = np.clip([dates.min() - time, time - dates.max()], 0, np.ptp(dates))
        return outside * np.diff(self.clocks[0]).max(initial=0)

    def prior(self, variances: np.ndarray, present: np.ndarray) -> np.ndarray:
        """The weights' covariance. A series that is not `present` keeps its own average."""
        slow, fast, slope, own_slope, loading, _, level = variances
        states = self.states.shape[1]
        rest = [[slope], level * present, own_slope * present, [loading / max(states, 1)] * states]
        common = slow * self.processes[0] + fast * self.processes[1]
        return block_diag(common, np.diag(np.concatenate(rest)))

    @cached_property
    def kernels(self) -> np.ndarray:
        """The covariance between waves that each of the seven variances implies."""
        waves, everyone = self.regressors, np.ones(self.count)
        kernels = np.stack([waves @ self.prior(one, everyone) @ waves.T for one in np.eye(7)])
        kernels[5] = np.eye(len(waves)) * (self.count > 1)
        return kernels


@dataclass(frozen=True, eq=False)
class Background:
    """The fitted regression of one block.

    Attributes:
        centres: What was taken out of each series first, by period or for all periods.
        rotation: Turns decorrelated values back into coefficients; empty for the identity.
        values: The decorrelated values, a row for each wave.
        bundles: For each column, the bundle with which it shares its noise and variances.
        noise: Each bundle's sampling variance in each wave; infinite where it is not measured.
        variances: Each bundle's seven variances.
    """

    design: Design
    centres: np.ndarray
    rotation: np.ndarray
    values: np.ndarray
    bundles: np.ndarray
    noise: np.ndarray
    variances: np.ndarray

    @cached_property
    def mean(self) -> np.ndarray:
        """The posterior mean of the weights, with a column for each coefficient."""
        mean = np.zeros((self.design.regressors.shape[1], len(self.bundles)))
        for bundle, (rows, _, gain) in enumerate(self._gains()):
            columns = self.bundles == bundle
            mean[:, columns] = gain @ self.values[rows][:, columns]
        return self._rotated(mean)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Posterior draws of the weights, with axes (draw, weight, coefficient)."""
        errors = np.empty((len(self.bundles), count, len(self.mean)))
        for bundle, root in enumerate(self._roots):
            columns = np.flatnonzero(self.bundles == bundle)
            drawn = rng.standard_normal((len(columns) * count, len(root))) @ root
            errors[columns] = drawn.reshape(len(columns), count, -1)
        return self.mean + self._rotated(errors.transpose(1, 2, 0))

    def trend(self, weights: np.ndarray, mix: np.ndarray) -> np.ndarray:
        """Levels and slopes in each period, for an average of the series."""
        fixed, first = self.design.fixed(mix), len(self.design.states)
        centre = np.tensordot(mix, self.centres, axes=1)
        return centre + fixed @ weights[..., first : first + fixed.shape[1], :]

    def onward(self, weights: np.ndarray, paces: np.ndarray) -> np.ndarray:
        """The change if each draw's slope goes on, at its `paces` before and after the waves."""
        slope = weights[:, len(self.design.states), None]
        return (paces @ self.design.beyond)[..., None] * slope

    def split(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The slow and fast parts together in each period, and γ."""
        periods, states = self.design.states.shape
        return weights[..., :periods, :], weights[..., weights.shape[-2] - states :, :]

    @cached_property
    def _roots(self) -> list[np.ndarray]:
        """Symmetric roots of the posterior covariances. Unlike eigenvectors, they are unique, so
        rounding cannot change the draws."""
        roots = []
        for rows, prior, gain in self._gains():
            values, vectors = np.linalg.eigh(prior - gain @ (self.design.regressors[rows] @ prior))
            roots.append((vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T)
        return roots

    def _gains(self) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        design, found = self.design, []
        for noise, variances in zip(self.noise, self.variances, strict=True):
            rows = np.isfinite(noise)
            prior = design.prior(variances, np.isin(range(design.count), design.series[rows]))
            gain = prior @ design.regressors[rows].T
            if rows.any():
                signal = np.tensordot(variances, design.kernels, axes=1)[rows][:, rows]
                gain = gain @ inverse(signal + np.diag(noise[rows]))
            found.append((rows, prior, gain))
        return found

    def _rotated(self, weights: np.ndarray) -> np.ndarray:
        return weights @ self.rotation.T if self.rotation.size else weights
