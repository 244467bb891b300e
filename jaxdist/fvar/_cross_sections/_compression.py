"""From spline coefficients to the series that enter the VAR: αₜ = α* + seasonₜ + Λ′aₜ.

The scores aₜ are principal components with unit variance. Distances between coefficients are
measured by the average Fisher information, so that neither the scores nor the cut-off for
collinearity depend on the basis or on the units of the data.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxdist._errors import InputError
from jaxdist.bases import Asinh, LogSpline
from jaxdist.data import listed
from jaxdist.fvar._cross_sections._densities import Densities
from jaxdist.fvar._cross_sections._likelihood import Family, Summary
from jaxdist.fvar._settings import Treatment

_SMALLEST_EIGENVALUE = 1e-10


class Block(NamedTuple):
    """A density as the VAR sees it. Arrays over time have a row for each of the VAR's periods."""

    name: str
    basis: LogSpline
    transform: Asinh
    treatment: Treatment
    centre: np.ndarray  # α*
    loadings: np.ndarray  # Λ
    scores: pd.DataFrame  # NaN where there is no cross-section
    shares: pd.DataFrame
    precision: np.ndarray  # of the scores' sampling error; zero where it is unknown
    log_evidence: np.ndarray  # the cross-sectional terms; NaN where sample sizes are unknown
    histograms: pd.DataFrame


def _seasonal_part(values: np.ndarray, periods: pd.PeriodIndex, name: str) -> np.ndarray:
    """Each period's seasonal mean, less the average over seasons."""
    seasons, which, counts = np.unique(periods.month, return_inverse=True, return_counts=True)
    if (counts < 2).any():
        raise InputError(
            f"{name}: seasonal adjustment needs each season twice, but "
            f"{listed(periods[counts[which] < 2])} has no match. Set seasonal = false."
        )
    means = np.array([values[which == k].mean(axis=0) for k in range(len(seasons))])
    return (means - means.mean(axis=0))[which]


def compress(name: str, densities: Densities, places: np.ndarray, periods: pd.PeriodIndex) -> Block:
    """The block of the densities at these `places` among the `periods`; −1 leaves one out."""
    used, treatment = places >= 0, densities._treatment
    places = places[used]
    summary = Summary(*(column[used] for column in densities._summary))
    family = Family(densities.basis, summary.top_code)
    theta = densities.coefficients.to_numpy()[used] @ family.root.T
    shares = densities.shares.to_numpy()[used]
    season = np.zeros_like(theta)
    if treatment.seasonal:
        season = _seasonal_part(theta, periods[places], name)
        shares = shares - _seasonal_part(shares, periods[places], name)
    centre = (theta - season).mean(axis=0)
    deviations = theta - season - centre

    values, vectors = np.linalg.eigh(family.moments(theta)[1].mean(axis=0))
    metric = vectors * np.sqrt(np.maximum(values, 0))
    left, singular, _ = np.linalg.svd(deviations @ metric, full_matrices=False)
    rank = np.count_nonzero(singular**2 / len(theta) > _SMALLEST_EIGENVALUE)
    if rank == 0:
        raise InputError(f"{name}: the density is the same in every period. Leave it out.")
    scores = left[:, : min(rank, treatment.components or rank)] * np.sqrt(len(theta))
    scores *= np.sign(scores[np.abs(scores).argmax(axis=0), np.arange(scores.shape[1])])
    loadings = scores.T @ deviations / len(theta)

    count = scores.shape[1]
    precision, evidence = np.zeros((len(periods), count, count)), np.zeros(len(periods))
    evidence[places] = family.log_likelihood(centre + season + scores @ loadings, summary)
    if not np.isnan(summary.observations).any():
        precision[places] = loadings @ family.information(theta, summary) @ loadings.T
        values = np.linalg.eigvalsh(precision[places])
        if (flat := values[:, 0] <= 0).any():
            raise InputError(
                f"{name}: the density in {listed(periods[places[flat]])} has collapsed onto part "
                "of its support. Check the coefficients against `knots` and `support`."
            )
        evidence[places] += np.log(2 * np.pi / values).sum(axis=1) / 2

    def spread(table: np.ndarray, columns: list[str]) -> pd.DataFrame:
        return pd.DataFrame(table, periods[places], columns).reindex(periods)

    return Block(
        name,
        densities.basis,
        densities.transform,
        treatment,
        family.inverse_root @ centre,
        loadings @ family.inverse_root.T,
        spread(scores, [f"{name}.score_{k + 1}" for k in range(count)]),
        spread(shares, list(densities.shares.columns)),
        precision,
        evidence,
        densities.histograms(),
    )
