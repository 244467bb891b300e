"""Evidence on how many modes to keep."""

import numpy as np
import pandas as pd

from jaxdist._errors import InputError
from jaxdist.dmd._checks import check_count
from jaxdist.dmd._modes import mode_index, regress_on_components
from jaxdist.dmd._panel._table import Table, as_panel
from jaxdist.dmd._svd import above_noise, compress, numerical_rank, singular_values

_FOLDS = 10
_SLIGHT = 0.01
_FEWEST_PERIODS = 8


def compare_ranks(table: Table, most: int = 10) -> pd.DataFrame:
    """One row for each rank up to `most`, or as far as the data allow.

    - `variance_share`: the share of variance in that many principal components.
    - `eigenvalue_ratio`: the last component's variance over the next one's. Look for a peak.
    - `above_noise`: whether the last component passes Gavish and Donoho's threshold.
    - `forecast_error`: the squared one-step error in held-out blocks, relative to the mean's.
    - `suggested`: of the ranks above the noise, the lowest whose error is within 1% or one
      standard error of the best. It is one if none is above the noise.
    """
    check_count("most", most, 1)
    panel = as_panel(table)
    if len(panel) < _FEWEST_PERIODS:
        raise InputError(
            f"Comparing ranks needs {_FEWEST_PERIODS} periods, and the table has {len(panel)}. "
            "Choose the rank yourself."
        )
    values = panel.to_numpy() - panel.to_numpy()[0]
    values -= values.mean(axis=0)
    data = compress(values)
    sizes, shape = singular_values(data[:-1]), (len(panel) - 1, panel.shape[1])
    most = min(most, numerical_rank(sizes, shape), len(panel) // 2)
    if most == 0:
        raise InputError("Every series is constant, so there are no modes to find.")
    errors = _held_out_errors(data, most)
    clear = above_noise(values[:-1])
    variances = pd.Series(sizes**2, mode_index(len(sizes), "rank"))
    columns = {
        "variance_share": variances.cumsum() / variances.sum(),
        "eigenvalue_ratio": variances / variances.shift(-1),
        "above_noise": variances.index <= clear,
    }
    result = pd.DataFrame(columns).head(most)
    return result.assign(
        forecast_error=errors[1:].sum(axis=1) / errors[0].sum(),
        suggested=result.index == _simplest(errors[1 : max(clear, 1) + 1]),
    )


def _held_out_errors(data: np.ndarray, most: int) -> np.ndarray:
    """Squared errors by rank and period. Rank zero forecasts the mean."""
    steps = np.arange(len(data) - 1)
    errors = np.empty((most + 1, len(steps)))
    for held in np.array_split(steps, min(_FOLDS, len(steps))):
        kept = np.setdiff1d(steps, held)
        centred = data - data[np.union1d(kept, kept + 1)].mean(axis=0)
        reduced, slopes, _ = regress_on_components(centred[kept], centred[kept + 1], most)
        for rank in range(most + 1):
            # ΦΛΦ⁺ does not depend on the eigenvectors, and lower ranks are nested in higher ones.
            span = slopes[:, :rank]
            forecast = centred[held] @ np.linalg.pinv(span).T @ reduced[:rank, :rank].T @ span.T
            errors[rank, held] = ((centred[held + 1] - forecast) ** 2).sum(axis=1)
    return errors


def _simplest(errors: np.ndarray) -> int:
    best = errors[errors.sum(axis=1).argmin()]
    standard_error = (errors - best).std(axis=1, ddof=1) / np.sqrt(len(best))
    close = (errors - best).mean(axis=1) <= np.maximum(standard_error, _SLIGHT * best.mean())
    return int(close.argmax()) + 1
