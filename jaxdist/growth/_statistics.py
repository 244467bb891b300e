"""The income dynamics of appendix C.1, and the tails of the stationary distribution."""

import os
from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd
from scipy import stats

from jaxdist._errors import InputError
from jaxdist.data import staged_folder, write_csv
from jaxdist.growth._distribution import Variable, stationary
from jaxdist.growth._model import RandomGrowth

_YEARS = 5
_FEWEST_PAIRS = 50


@dataclass(frozen=True)
class PanelStatistics:
    """What the appendix reports of a simulated panel, for one concept of income y.

    Attributes:
        conditional_mean: Table OA.2. log y(t+h) on log y(t) and its square, for h = 1 and 4.
        serial_correlation: Table OA.3. Later growth on Δlog y(t) and its square.
        residual_moments: Table OA.4. Of the residual at h = 1; kurtosis is 3 for a normal.
        heteroskedasticity: Figure OA.2. The residual's standard deviation, by quintile of y(t).
        cohort_variance: Figure OA.4. Variances of log income and log consumption, by age.
        nonpositive_share: The share of incomes that have no logarithm and are left out.
    """

    conditional_mean: pd.DataFrame
    serial_correlation: pd.DataFrame
    residual_moments: pd.Series
    heteroskedasticity: pd.Series
    cohort_variance: pd.DataFrame
    nonpositive_share: float

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write each table as a CSV file named after it."""
        with staged_folder(folder) as stage:
            for name, table in vars(self).items():
                if not isinstance(table, float):
                    write_csv(table.reset_index(), stage / f"{name}.csv")


def panel_statistics(panel: pd.DataFrame, income: str = "income") -> PanelStatistics:
    """Tables OA.2 to OA.4 and Figures OA.2 and OA.4, from a panel laid out as by `simulate`."""
    needed = ["household", "year", "age", "consumption", income]
    if absent := [name for name in needed if name not in panel]:
        raise InputError(f"The panel has no column {absent[0]!r}. It needs {needed}.")
    if panel.duplicated(["household", "year"]).any():
        raise InputError("A household appears twice in one year. Keep one row for each.")
    levels = panel[[income, "consumption"]].set_axis(["income", "consumption"], axis=1)
    logs = np.log(levels.where(levels > 0))
    series = logs["income"].set_axis(pd.MultiIndex.from_frame(panel[["household", "year"]]))
    years = range(panel["year"].min(), panel["year"].max() + _YEARS) if len(panel) else range(0)
    wide = series.unstack().reindex(columns=years).to_numpy()
    y = [wide[:, lead : len(years) - _YEARS + 1 + lead].ravel() for lead in range(_YEARS)]

    ahead = {horizon: _quadratic(y[horizon], y[0]) for horizon in (1, 4)}
    spans = {"t to t+1": (1, 2), "t+1 to t+2": (2, 3), "t+2 to t+3": (3, 4), "t to t+3": (1, 4)}
    later = {name: _quadratic(y[j] - y[i], y[1] - y[0]) for name, (i, j) in spans.items()}
    residuals = ahead[1][1]
    paired = np.isfinite(y[0] + y[1])
    now, then = y[0][paired], y[1][paired]
    quintile = pd.qcut(now, 5, labels=False)
    spread = [_quadratic(then[quintile == q], now[quintile == q])[1].std() for q in range(5)]
    moments = [residuals.std(), stats.skew(residuals), stats.kurtosis(residuals, fisher=False)]
    names = pd.Index(["sd", "skewness", "kurtosis"], name="moment")
    return PanelStatistics(
        conditional_mean=_coefficients(ahead, "horizon"),
        serial_correlation=_coefficients(later, "growth"),
        residual_moments=pd.Series(moments, names, name="residual"),
        heteroskedasticity=pd.Series(spread, pd.RangeIndex(1, 6, name="quintile"), name="sd"),
        cohort_variance=logs.groupby(panel["age"].to_numpy()).var().rename_axis("age"),
        nonpositive_share=float((levels["income"].dropna() <= 0).mean()),
    )


def _quadratic(outcome: np.ndarray, regressor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients and residuals of a regression on a constant, a regressor and its square."""
    usable = np.isfinite(outcome + regressor)
    if usable.sum() < _FEWEST_PAIRS:
        raise InputError(
            f"Too few households have a positive income over {_YEARS} years in a row. "
            f"Simulate more households, for at least {_YEARS} years."
        )
    design = np.vander(regressor[usable], 3, increasing=True)
    coefficients = np.linalg.lstsq(design, outcome[usable])[0]
    return coefficients, outcome[usable] - design @ coefficients


def _coefficients(fits: dict, name: str) -> pd.DataFrame:
    rows = [coefficients for coefficients, _ in fits.values()]
    return pd.DataFrame(rows, pd.Index(list(fits), name=name), ["intercept", "linear", "quadratic"])


def tails(model: RandomGrowth) -> pd.DataFrame:
    """Figure OA.3: each variable from its 90th to its 99.9th percentile.

    The columns are `variable`, `share_above`, `value` and `exponent`, which is minus the slope of
    log `share_above` on log `value` over that range.
    """
    distribution, above = stationary(model), np.geomspace(0.1, 0.001, 21)
    parts = []
    for variable in get_args(Variable):
        values = np.asarray(distribution.quantiles(1 - above, variable))
        if values[0] <= 0:
            raise InputError(
                f"The 90th percentile of {variable} is not positive, so its tail has no "
                "logarithm. Lower sigma or the borrowing limit."
            )
        slope = np.polyfit(np.log(values), np.log(above), 1)[0]
        part = {"variable": variable, "share_above": above, "value": values, "exponent": -slope}
        parts.append(pd.DataFrame(part))
    return pd.concat(parts, ignore_index=True)
