"""What helps to name the modes: their links to each variable's average and to its spread."""

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxdist._errors import InputError
from jaxdist.dmd._checks import check_count
from jaxdist.dmd._modes import mode_index
from jaxdist.dmd._panel._names import positions_by_variable
from jaxdist.dmd._var import ReducedRankVAR


def aggregate_betas(
    panel: pd.DataFrame,
    loadings: Float[np.ndarray, "series mode"],
    mode_cov: Float[np.ndarray, "mode mode"],
) -> pd.DataFrame:
    """Cov(y_i, ȳ) / Var(ȳ), where ȳ averages the series of y_i's variable."""
    values = panel.to_numpy()
    betas = np.full((len(loadings), 2), np.nan)
    for members in positions_by_variable(panel.columns).values():
        average = values[:, members].mean(axis=1)
        implied = loadings[members] @ mode_cov @ loadings[members].mean(axis=0)
        observed = (average - average.mean()) @ values[:, members]
        if np.ptp(average) > 1e-12 * abs(values[:, members]).max():
            betas[members] = np.column_stack([implied / implied.mean(), observed / observed.mean()])
    return pd.DataFrame(betas, panel.columns, ["model", "sample"])


def inequality_variance(
    model: ReducedRankVAR, series: pd.Index, periods: int, seed: int
) -> pd.DataFrame:
    """The variance over time of each variable's cross-sectional standard deviation, by shock."""
    impact, loadings = np.linalg.cholesky(model.mode_shock_cov()), np.asarray(model.loadings)
    modes = np.random.default_rng(seed).standard_normal((periods, 1, 1)) * impact
    for t in range(1, periods):
        modes[t] += model.transition @ modes[t - 1]
    found = {}
    for variable, members in positions_by_variable(series).items():
        spread = np.atleast_2d(np.cov(loadings[members].T, ddof=0))
        variances = np.einsum("tis,ij,tjs->ts", modes, spread, modes)
        found[variable] = np.sqrt(np.maximum(variances, 0)).var(axis=0)
    return pd.DataFrame(found, mode_index(len(impact), "shock")).rename_axis(columns="variable")


def regress_on_modes(outcomes: pd.DataFrame, modes: pd.DataFrame, lags: int | None) -> pd.DataFrame:
    """One regression on a constant and a mode for each outcome and mode, over shared dates."""
    dates = modes.index.intersection(outcomes.index)
    if len(dates) < 4:
        raise InputError(
            f"The outcomes ({outcomes.index[0]} to {outcomes.index[-1]}) share {len(dates)} dates "
            f"with the modes ({modes.index[0]} to {modes.index[-1]}). A regression needs four."
        )
    lags = int(4 * (len(dates) / 100) ** (2 / 9)) if lags is None else lags
    check_count("lags", lags, 0, len(dates) - 1)
    outcomes, modes = outcomes.loc[dates], modes.loc[dates]
    if len(flat := outcomes.columns[np.ptp(outcomes.to_numpy(), axis=0) == 0]):
        raise InputError(f"'{flat[0]}' never changes, so no mode can explain it. Leave it out.")
    rows = [
        (name, mode, *_least_squares(outcome.to_numpy(), path.to_numpy(), lags))
        for name, outcome in outcomes.items()
        for mode, path in modes.items()
    ]
    columns = ["outcome", "mode", "constant", "slope", "constant_se", "slope_se", "r_squared"]
    return pd.DataFrame(rows, columns=columns)


def _least_squares(outcome: np.ndarray, mode: np.ndarray, lags: int) -> tuple[float, ...]:
    """Coefficients, their Newey–West standard errors, and R²."""
    design = np.column_stack([np.ones_like(mode), mode])
    solver = np.linalg.pinv(design)
    coefficients = solver @ outcome
    errors = outcome - design @ coefficients
    influence = solver * errors
    variance = (influence**2).sum(axis=1)
    for lag in range(1, lags + 1):
        overlap = (influence[:, lag:] * influence[:, :-lag]).sum(axis=1)
        variance += 2 * (1 - lag / (lags + 1)) * overlap
    return *coefficients, *np.sqrt(variance), 1 - errors.var() / outcome.var()
