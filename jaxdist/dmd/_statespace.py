"""The recovered state-space model, with labels, checks and decompositions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxdist._errors import InputError, warn
from jaxdist.dmd._checks import check_count, check_size, check_stable, is_definite, some
from jaxdist.dmd._kalman import States, estimate_states
from jaxdist.dmd._modes import eigenvalues, mode_index
from jaxdist.dmd._panel._table import Table, as_panel
from jaxdist.dmd._recover import StateSpaceModel
from jaxdist.dmd._svd import above_noise, numerical_rank, singular_values
from jaxdist.dmd._var import ReducedRankVAR, sandwich_diagonal
from jaxdist.statespace import prediction_cov, stationary_cov

_ROUNDING = 1e-9


@dataclass(frozen=True, repr=False, eq=False)
class StateSpace:
    """x_{t+1} = A x_t + C w_{t+1} and y_t − μ = G x_t + v_t, with Cov(v_t) = R.

    `model` holds the bare arrays, and `truncation` is how many eigenvalues of Ω were inverted.
    """

    model: StateSpaceModel
    truncation: int
    _panel: pd.DataFrame
    _var: ReducedRankVAR

    def __repr__(self) -> str:
        series, states = self.model.design.shape
        return f"StateSpace({states} states, {series:,} series, truncation {self.truncation})"

    @property
    def transition(self) -> pd.DataFrame:
        """A."""
        return self._square(self.model.transition)

    @property
    def design(self) -> pd.DataFrame:
        """G."""
        return pd.DataFrame(self.model.design, self._panel.columns, self.transition.index)

    @property
    def gain(self) -> pd.DataFrame:
        """The Kalman gain K."""
        return pd.DataFrame(self.model.gain, self.transition.index, self._panel.columns)

    @property
    def prediction_cov(self) -> pd.DataFrame:
        """Σ∞, the covariance of the state given all earlier data."""
        return self._square(self.model.prediction_cov)

    @property
    def shock_cov(self) -> pd.DataFrame:
        """CC′."""
        return self._square(self.model.shock_cov)

    @property
    def measurement_variance(self) -> pd.Series:
        """The diagonal of R."""
        return pd.Series(self.model.measurement_variance(), self._panel.columns, name="measurement")

    def measurement_cov(self) -> pd.DataFrame:
        """R in full, with a row and a column for every series."""
        series = self._panel.columns
        check_size("The full matrix R", len(series) ** 2, "Use measurement_variance.")
        return pd.DataFrame(self.model.measurement_cov(), series, series)

    def variance_decomposition(self) -> pd.DataFrame:
        """Each series' variance due to the `modes` and to `measurement`, and the modes' `share`."""
        check_stable(np.asarray(eigenvalues(self.model.transition)), "A variance decomposition")
        return self._split(stationary_cov(self.model.transition, self.model.shock_cov))

    def spectral_decomposition(self, cycles: Sequence[float] = (32, 80)) -> pd.DataFrame:
        """The same split of 2π times the spectral density, at cycles of these many periods."""
        check_stable(np.asarray(eigenvalues(self.model.transition)), "A spectral decomposition")
        lengths = np.atleast_1d(cycles).tolist()
        if not lengths or not all(length >= 2 for length in lengths):
            raise InputError(f"Every cycle must last at least 2 periods, not {cycles!r}.")
        parts = {n: self._split(self.model.state_spectrum(2 * np.pi / n)) for n in lengths}
        return pd.concat(parts, names=["cycle"])

    def filter(self, table: Table | None = None) -> States:
        """The states given the data so far: the fitted table, or another that may have gaps."""
        return self._states(table, smooth=False)

    def smooth(self, table: Table | None = None) -> States:
        """The states given all the data: the fitted table, or another that may have gaps."""
        return self._states(table, smooth=True)

    def approximation_error(self) -> float:
        """‖A − KG‖ for this model's exact Kalman gain. Algorithm 1 takes it to be zero."""
        model = self.model
        information = model.design.T * self._precision() @ model.design
        predicted = prediction_cov(model.transition, model.shock_cov, information)
        remainder = np.linalg.inv(np.eye(len(predicted)) + predicted @ information)
        return float(np.linalg.norm(model.transition @ remainder))

    def _square(self, matrix: object) -> pd.DataFrame:
        modes = mode_index(len(self.model.transition))
        return pd.DataFrame(np.asarray(matrix), modes, modes)

    def _split(self, state_cov: object) -> pd.DataFrame:
        common = sandwich_diagonal(self.model.design, np.asarray(state_cov))
        table = pd.DataFrame({"modes": common, "measurement": self.measurement_variance})
        return table.assign(share=table["modes"] / table.sum(axis=1))

    def _precision(self) -> np.ndarray:
        """Inverse error variances, from the form of R whose diagonal cannot be negative."""
        if not is_definite(np.asarray(self.model.shock_cov)):
            raise InputError(
                "The Kalman filter needs a positive definite CC′. Lower the rank or the truncation."
            )
        model = StateSpaceModel.recover(self._var, self.truncation, semidefinite=True)
        error, total = model.measurement_variance(), self._var.innovation_variance()
        if len(exact := self._panel.columns[(error <= 1e-20 * total) & (total > 0)]):
            raise InputError(
                f"The Kalman filter needs measurement error, and {some(exact)} have none. The "
                "modes are then the states themselves: use them, or lower the rank."
            )
        return np.divide(1, error, out=np.zeros(len(error)), where=total > 0)

    def _states(self, table: Table | None, smooth: bool) -> States:
        panel = self._panel if table is None else as_panel(table, gaps=True)
        if len(unknown := panel.columns.difference(self._panel.columns)):
            raise InputError(f"The model was fitted without {some(unknown)}. Leave them out.")
        panel = panel.reindex(columns=self._panel.columns)
        mean = np.asarray(self._var.mean)
        return estimate_states(self.model, self._precision(), mean, panel, smooth)


def recover(
    panel: pd.DataFrame, var: ReducedRankVAR, truncation: int | None, semidefinite: bool
) -> StateSpace:
    """Choose the truncation, run Algorithm 1, and warn of any covariance that is not one."""
    factor, rank = np.asarray(var.innovation_factor), len(var.transition)
    if truncation is None:
        truncation = max(rank, above_noise(factor))
    else:
        most = numerical_rank(singular_values(factor), factor.shape)
        check_count("truncation", truncation, rank, most)
    result = StateSpace(
        StateSpaceModel.recover(var, truncation, semidefinite), truncation, panel, var
    )
    if not is_definite(np.asarray(result.model.shock_cov)):
        warn(
            "The recovered shock covariance CC′ is not positive definite, which invalidates the "
            "variance and spectral decompositions and rules out the Kalman filter. The modes, "
            "forecasts and impulse responses stand. Lower the rank or the truncation."
        )
    negative = result.model.measurement_variance() < -_ROUNDING * var.innovation_variance()
    if negative.any():
        warn(
            f"The recovered measurement variance is negative for {some(panel.columns[negative])}, "
            "which invalidates their variance and spectral decompositions and casts doubt on the "
            "other series'. Leave 'semidefinite' on for a form of R that cannot be negative."
        )
    return result
