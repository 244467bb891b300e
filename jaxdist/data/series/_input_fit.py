"""Estimating an `InputMap`: usable series, caps, means, scales and principal components."""

import dataclasses

import numpy as np
import pandas as pd

from jaxdist._errors import InputError, warn
from jaxdist.data._limits import MOST_STACKED_COLUMNS
from jaxdist.data._messages import counted, listed
from jaxdist.data.layouts import frequency_of
from jaxdist.data.series._factor_count import count_factors, criteria
from jaxdist.data.series._input_map import InputMap, stacked
from jaxdist.data.series._options import AggregateOptions

_MANY_COLUMNS = 40
_LEAST_OBSERVED = 0.5


def fit_map(
    table: pd.DataFrame, periods: pd.PeriodIndex, options: AggregateOptions, label: str
) -> InputMap:
    """The map whose outputs over `periods` have mean zero and variances that average one."""
    plain, standard = _standardised(table, periods, options, label)
    if options.factors is None and len(plain.columns) <= _MANY_COLUMNS:
        return dataclasses.replace(plain, weights=np.diag(plain.weights))
    weights = plain.weights[:, None] * _components(standard, options.factors, label)
    names = tuple(f"factor{number + 1}" for number in range(weights.shape[1]))
    return dataclasses.replace(plain, weights=weights, columns=names)


def spectrum(
    table: pd.DataFrame, periods: pd.PeriodIndex, options: AggregateOptions, label: str
) -> pd.DataFrame:
    """A row for each number of factors, with what the criteria see there."""
    return criteria(*_eigen(_standardised(table, periods, options, label)[1]))


def _standardised(
    table: pd.DataFrame, periods: pd.PeriodIndex, options: AggregateOptions, label: str
) -> tuple[InputMap, np.ndarray]:
    """The map that caps, stacks and standardises, with its weights' diagonal; and its outputs."""
    lags = options.lags
    if table.shape[1] * (lags + 1) > MOST_STACKED_COLUMNS:
        raise InputError(
            f"{label}: {table.shape[1]:,} series with {lags} lags exceed the limit of "
            f"{MOST_STACKED_COLUMNS:,} columns. Lower `lags`, or choose fewer `columns`."
        )
    table = _usable(table, periods, options, label)
    lower, upper = _caps(table, options.outliers)
    values = stacked(table.clip(lower, upper, axis=1), periods, lags)
    center = np.nanmean(values, axis=0)
    centred = np.nan_to_num(values - center)
    scale = centred.std(axis=0)
    names = [f"{name}.lag{lag}" if lag else name for lag in range(lags + 1) for name in table]
    series, weights = tuple(table.columns), 1 / scale
    plain = InputMap(frequency_of(periods), series, lags, lower, upper, center, weights, (*names,))
    return plain, centred / scale


def _usable(
    table: pd.DataFrame, periods: pd.PeriodIndex, options: AggregateOptions, label: str
) -> pd.DataFrame:
    """The series that vary and are mostly observed, at every lag."""
    usable = pd.Series(True, index=table.columns)
    for lag in range(options.lags + 1):
        part = table.reindex(periods - lag)
        usable &= part.std() > 1e-10 * part.abs().max()
        usable &= part.notna().mean() >= _LEAST_OBSERVED
    if usable.all():
        return table
    problem = (
        f"{label}: {listed(table.columns[~usable])} cannot be used, being constant or missing in "
        f"most periods from {periods[0]} to {periods[-1]}"
    )
    if options.columns is not None or not usable.any():
        raise InputError(f"{problem}. Choose other `columns`, or check `transform` and `lags`.")
    warn(f"{problem}; left out.")
    return table.loc[:, usable]


def _caps(table: pd.DataFrame, ranges: float | bool) -> tuple[np.ndarray, np.ndarray]:
    """So many interquartile ranges around the median. A mostly constant series has no cap."""
    low, median, high = table.quantile([0.25, 0.5, 0.75]).to_numpy()
    capped = (high - low > 1e-8 * table.std().to_numpy()) & bool(ranges)
    reach = np.where(capped, ranges * (high - low), np.inf)
    return median - reach, median + reach


def _eigen(standard: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    _, singular, rows = np.linalg.svd(standard, full_matrices=False)
    rank = int((singular > 1e-8 * singular[0]).sum())
    return singular[:rank] ** 2 / len(standard), rows[:rank].T


def _components(standard: np.ndarray, factors: int | str | None, label: str) -> np.ndarray:
    (periods, columns), (eigenvalues, vectors) = standard.shape, _eigen(standard)
    rank = len(eigenvalues)
    if isinstance(factors, int):
        count = factors
    else:
        count = count_factors(factors or "bai-ng", eigenvalues, vectors, periods)
    if factors is None:
        warn(
            f"{label}: its {columns:,} columns were reduced to {counted(count, 'factor')} by Bai "
            "and Ng's criterion. Set `factors` to choose another number or criterion."
        )
    if count > rank:
        raise InputError(
            f"{label}: factors = {count}, but {counted(columns, 'column')} (lags included) over "
            f"{counted(periods, 'period')} give at most {rank}. Lower `factors`."
        )
    vectors = vectors[:, :count]
    signs = np.sign(vectors[np.abs(vectors).round(10).argmax(axis=0), np.arange(count)])
    return vectors * signs / np.sqrt(eigenvalues[:count].mean())
