"""Fit a table, and read the results as labelled tables."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from jaxdist._errors import InputError, warn
from jaxdist.data import Reportable, pack, unpack
from jaxdist.dmd import _bootstrap, _regressions, _statespace
from jaxdist.dmd._checks import (
    check_count,
    check_horizon,
    check_size,
    check_stable,
    is_definite,
    is_stable,
)
from jaxdist.dmd._modes import describe_roots, eigenvalues, mode_index
from jaxdist.dmd._panel._dates import following
from jaxdist.dmd._panel._table import Table, as_panel
from jaxdist.dmd._responses import Responses, Targets, mode_paths
from jaxdist.dmd._svd import numerical_rank
from jaxdist.dmd._var import ReducedRankVAR
from jaxdist.statespace import stationary_cov

_COLLINEAR = 1e6
_STORED = {
    "mean": ("series",),
    "transition": ("mode", "earlier_mode"),
    "loadings": ("series", "mode"),
    "projection": ("mode", "series"),
    "innovation_factor": ("time", "series"),
    "singular_values": ("mode",),
}


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Responses, Reportable):
    """A dynamic mode decomposition of `panel`. `model` holds the bare arrays.

    A complex pair fills two neighbouring modes, for the real and imaginary parts of its loadings.
    """

    panel: pd.DataFrame
    model: ReducedRankVAR

    _kind = "dynamic mode decomposition"

    def _headline(self) -> str:
        first, last = self.panel.index[[0, -1]]
        return f"The dynamic modes of {len(self.series):,} series, {first} to {last}:"

    def summary(self) -> pd.DataFrame:
        """The `eigenvalues`, with a column for the mode."""
        return self.eigenvalues.reset_index()

    def _stored(self) -> xr.DataTree:
        arrays = {k: xr.Variable(dims, getattr(self.model, k)) for k, dims in _STORED.items()}
        return pack({"panel": self.panel, "model": arrays})

    @classmethod
    def _restored(cls, estimate: xr.DataTree, posterior: xr.DataTree, version: int) -> Self:
        parts = unpack(estimate)
        return cls(parts["panel"], ReducedRankVAR(**parts["model"]))

    @property
    def series(self) -> pd.Index:
        """The names of the series."""
        return self.panel.columns

    @property
    def rank(self) -> int:
        """The number of modes."""
        return len(self.model.transition)

    @property
    def eigenvalues(self) -> pd.DataFrame:
        """Each mode's `real` and `imag` parts, `modulus`, `half_life` and `period` of cycle."""
        return describe_roots(self._roots)

    @property
    def loadings(self) -> pd.DataFrame:
        """Φ: how each series moves with each mode."""
        return pd.DataFrame(self.model.loadings, self.series, mode_index(self.rank))

    @property
    def modes(self) -> pd.DataFrame:
        """Φ⁺(y_t − μ) in every period."""
        paths = self.model.modes(self.panel.to_numpy())
        return pd.DataFrame(paths, self.panel.index, mode_index(self.rank))

    @property
    def residuals(self) -> pd.DataFrame:
        """The errors of the one-step forecasts, from the second period on."""
        errors = self.model.innovation_factor * np.sqrt(len(self.panel) - 2)
        return pd.DataFrame(errors, self.panel.index[1:], self.series)

    def coefficients(self) -> pd.DataFrame:
        """The VAR's ΦΛΦ⁺ in full, with a row for every equation and a column for every lag."""
        check_size("The full matrix B", len(self.series) ** 2, "Use the loadings and eigenvalues.")
        full = self.model.loadings @ self.model.transition @ self.model.projection
        return pd.DataFrame(full, self.series, self.series)

    def forecast(self, horizon: int = 8) -> pd.DataFrame:
        """The `estimate` and `se` of each series in the next periods, given the parameters."""
        check_horizon(horizon)
        check_size("The forecasts", 4 * horizon * len(self.series), "Shorten the horizon.")
        columns = {
            "estimate": self.model.forecast(self.panel.to_numpy()[-1], horizon).ravel(),
            "se": np.sqrt(self.model.forecast_variance(horizon)).ravel(),
        }
        index = pd.MultiIndex.from_product([following(self.panel.index, horizon), self.series])
        return pd.DataFrame(columns, index).reset_index()

    def mode_cov(self, horizon: int | None = None) -> pd.DataFrame:
        """The covariance of the modes `horizon` periods ahead, or else the unconditional one."""
        if horizon is None:
            check_stable(self._roots, "An unconditional covariance")
            cov = stationary_cov(self.model.transition, self.model.mode_shock_cov())
        else:
            check_horizon(horizon)
            cov = self.model.mode_forecast_cov(horizon)[-1]
        return pd.DataFrame(cov, mode_index(self.rank), mode_index(self.rank))

    def forecast_cov(self, horizon: int = 1) -> pd.DataFrame:
        """The full covariance of the series `horizon` periods ahead. One period ahead it is Ω."""
        check_size("The full covariance", len(self.series) ** 2, "forecast() has its diagonal.")
        inherited = (self.mode_cov(horizon) - self.mode_cov(1)).to_numpy()
        factor, loadings = self.model.innovation_factor, self.model.loadings
        cov = factor.T @ factor + loadings @ inherited @ loadings.T
        return pd.DataFrame(cov, self.series, self.series)

    def betas(self) -> pd.DataFrame:
        """Each series' slope on its variable's average, in the `model` and in the `sample`."""
        check_stable(self._roots, "An aggregate beta")
        loadings, cov = np.asarray(self.model.loadings), self.mode_cov().to_numpy()
        return _regressions.aggregate_betas(self.panel, loadings, cov)

    def inequality_variance(self, periods: int = 1000, *, seed: int = 0) -> pd.DataFrame:
        """The paper's Table 6: how much each shock alone moves each variable's inequality.

        The modes are simulated with one orthogonalised shock. Inequality is the standard deviation
        across a variable's series, and the table has its variance over time.
        """
        check_count("periods", periods, 10, 100_000)
        check_count("seed", seed, 0)
        check_stable(self._roots, "A simulation")
        self._check_shocks("A simulation")
        return _regressions.inequality_variance(self.model, self.series, periods, seed)

    def regress(self, outcomes: Table, lags: int | None = None) -> pd.DataFrame:
        """Regress each outcome on each mode in turn, with Newey–West errors over `lags` lags."""
        return _regressions.regress_on_modes(as_panel(outcomes), self.modes, lags)

    def state_space(
        self, truncation: int | None = None, *, semidefinite: bool = True
    ) -> _statespace.StateSpace:
        """Recover A, G, K, Σ∞, R and CC′ by Sargent and Selvakumar's Algorithm 1.

        `truncation` is how many eigenvalues of Ω to invert: by default those that stand above the
        noise, and at least the rank. R is a covariance, unless `semidefinite` is false: the
        paper's form can have negative variances.
        """
        self._check_shocks("A state-space model")
        return _statespace.recover(self.panel, self.model, truncation, semidefinite)

    def bootstrap(
        self, draws: int = 1000, *, seed: int = 0, level: float = 0.9, correct_bias: bool = True
    ) -> _bootstrap.Bootstrap:
        """Bands from the recursive residual bootstrap, with modes aligned across draws.

        Least squares underestimates persistence. Without `correct_bias` the bands are the paper's,
        which repeat that bias.
        """
        self._check_shocks("The bootstrap")
        return _bootstrap.bootstrap(self.panel, self.model, draws, seed, level, correct_bias)

    @property
    def _roots(self) -> np.ndarray:
        return np.asarray(eigenvalues(self.model.transition))

    def _check_shocks(self, what: str) -> None:
        if not is_definite(np.asarray(self.model.mode_shock_cov()), self.modes.var().max()):
            raise InputError(
                f"{what} needs {self.rank} independent shocks, but the modes are predicted without "
                "error in some direction. Lower the rank, or use more periods."
            )

    def _respond(
        self, targets: Targets | None, horizon: int, cumulative: bool
    ) -> dict[str, np.ndarray]:
        self._check_shocks("An impulse response")
        transition, cov = np.asarray(self.model.transition), np.asarray(self.model.mode_shock_cov())
        paths = mode_paths(transition, cov, horizon, cumulative)
        loadings = np.asarray(self.model.loadings)
        return {"estimate": paths if targets is None else targets.rows(loadings) @ paths}


def fit(table: Table, rank: int) -> Fit:
    """Decompose a table with a row for each period and a column for each series into `rank` modes.

    The series are centred and otherwise used as they are; `prepare` makes growth rates.
    """
    panel = as_panel(table)
    _check_rank(panel, rank)
    result = Fit(panel, ReducedRankVAR.estimate(panel.to_numpy(), rank))
    _check_modes(result)
    return result


def _check_rank(panel: pd.DataFrame, rank: int) -> None:
    check_count("rank", rank, 1)
    periods, series = panel.shape
    span = f"{periods} periods ({panel.index[0]} to {panel.index[-1]})"
    if periods < 3:
        raise InputError(f"A fit needs at least 3 periods, and the table has {span}.")
    if rank > (most := min(series, periods - 1)):
        raise InputError(
            f"A rank of {rank} is more than {series:,} series over {span} allow. "
            f"Choose at most {most}."
        )


def _check_modes(result: Fit) -> None:
    found = numerical_rank(np.asarray(result.model.singular_values), result.panel.shape)
    if found < result.rank:
        remedy = f"Choose at most {found}." if found else "Every series is constant."
        raise InputError(
            f"A rank of {result.rank} is more than the data allow: the series move in only "
            f"{found} independent directions. {remedy}"
        )
    sizes = np.linalg.svd(result.model.loadings, compute_uv=False)
    if sizes[-1] * _COLLINEAR <= sizes[0]:
        warn(
            "The loadings are zero or collinear, as when two eigenvalues coincide. The eigenvalues "
            "stand, but the modes and all that is built on them do not. Lower the rank."
        )
    if not is_stable(result._roots):
        warn(
            f"Mode 1 is explosive or a unit root (modulus {abs(result._roots[0]):.4g}). Long "
            "forecasts and responses are unreliable, and unconditional variances, spectra, betas, "
            "the Kalman filter and the bootstrap are unavailable. Fit growth rates, not levels."
        )
