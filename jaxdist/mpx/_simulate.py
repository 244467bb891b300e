"""Annual panels from a process whose shocks arrive within the year.

In sub-period t, log income flows at y_t = P_t + Σ_k f(k/m) q_{t−k} and log spending at
c_t = φ P_t + Σ_k g(k/m) q_{t−k}, where P is a random walk, q is white noise and a year has m
sub-periods. What is observed is each year's average.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from jaxdist._errors import InputError

Response: TypeAlias = Callable[[np.ndarray], np.ndarray] | Sequence[float]

_FIRST_YEAR = 2004
_MEMORY_YEARS = 20
_MOST_ROWS = 100_000_000
_MOST_SUBPERIODS = 40_000
_BLOCK_DRAWS = 1 << 21


def _fading(years: np.ndarray) -> np.ndarray:
    return np.exp(-3 * years) * (years < 2)


def simulate(
    households: int = 10_000,
    years: int = 12,
    *,
    phi: float = 0.8,
    psi: float | None = 0.6,
    permanent_variance: float = 0.006,
    transitory_variance: float = 0.006,
    income_response: Response | None = None,
    spending_response: Response = _fading,
    subperiods: int = 12,
    shocks_per_year: float | None = None,
    spending_noise: float = 0.1,
    seed: int = 0,
) -> pd.DataFrame:
    """A balanced panel with `household`, `year`, `income` and `consumption`, in levels.

    The four parameters that `estimate` aims at are in the frame's `attrs["truth"]`.

    Args:
        households: How many.
        years: How many, from 2004.
        phi: φ, the elasticity of spending to permanent income.
        psi: ψ = Cov(c̃, ỹ) / Var(ỹ), to which g is scaled. None keeps g's size relative to f.
        permanent_variance: Of a year's change in P.
        transitory_variance: Var(ỹ), of a year's transitory income, to which f is scaled.
        income_response: f, as a function of an array of years since the shock, or as one value per
            sub-period. By default a lump sum of 1, which is a flow of m for one sub-period.
        spending_response: g, likewise. By default exp(−3t) for two years.
        subperiods: m.
        shocks_per_year: The mean number of shocks of each kind; few give fat tails. By default
            there is one in every sub-period.
        spending_noise: The standard deviation of measurement error in log spending.
        seed: For the random draws.
    """
    _check_sizes(households, years, subperiods)
    chance = 1.0 if shocks_per_year is None else shocks_per_year / subperiods
    if not 0 < chance <= 1:
        raise InputError(f"shocks_per_year must be above 0 and at most subperiods ({subperiods}).")
    if not all(0 <= v < np.inf for v in (permanent_variance, transitory_variance, spending_noise)):
        raise InputError("The variances and spending_noise must be finite and not negative.")

    lump_sum = [float(subperiods)]
    f = _loadings(lump_sum if income_response is None else income_response, years, subperiods)
    g = _loadings(spending_response, years, subperiods)
    if not f.any():
        raise InputError("income_response is zero everywhere. Set transitory_variance=0 instead.")
    implied = float(f[:, -1] @ g[:, -1] / (f[:, -1] @ f[:, -1]))
    if psi is not None and psi != implied:
        if implied == 0:
            raise InputError(
                "spending_response never falls in the same year as income_response, so it cannot "
                "be scaled to psi. Pass psi=None."
            )
        g *= psi / implied
    transitory = np.hstack([f, g]) * np.sqrt(transitory_variance / (f[:, -1] @ f[:, -1]))
    walk = _loadings(np.ones_like, years, subperiods)[-years * subperiods :]
    permanent = np.hstack([walk, phi * walk]) * np.sqrt(permanent_variance / subperiods)
    loadings = np.vstack([permanent, transitory[transitory.any(axis=1)]])

    rng = np.random.default_rng(seed)
    income, spending = np.empty((2, households, years))
    block = max(_BLOCK_DRAWS // len(loadings), 1)
    for start in range(0, households, block):
        shocks = rng.standard_normal((min(block, households - start), len(loadings)))
        if chance < 1:
            shocks *= (rng.random(shocks.shape) < chance) / np.sqrt(chance)
        logs = shocks @ loadings + rng.normal(10.5, 0.4, (len(shocks), 1))
        logs[:, years:] += rng.normal(-0.1, spending_noise, (len(shocks), years))
        income[start : start + block], spending[start : start + block] = np.hsplit(np.exp(logs), 2)

    columns = {
        "household": np.repeat(np.arange(households), years),
        "year": np.tile(_FIRST_YEAR + np.arange(years), households),
        "income": income.ravel(),
        "consumption": spending.ravel(),
    }
    panel = pd.DataFrame(columns, copy=False)
    panel.attrs["truth"] = {
        "phi": phi,
        "psi": implied if psi is None else psi,
        "permanent_variance": permanent_variance,
        "transitory_variance": transitory_variance,
    }
    return panel


def _check_sizes(households: int, years: int, subperiods: int) -> None:
    if min(households, years, subperiods) < 1:
        raise InputError("households, years and subperiods must all be at least 1.")
    steps = (years + _MEMORY_YEARS) * subperiods
    if households * years > _MOST_ROWS or steps > _MOST_SUBPERIODS or years > 200:
        raise InputError(
            f"The simulation is too large. Keep to {_MOST_ROWS:,} rows, 200 years and "
            f"{_MOST_SUBPERIODS:,} sub-periods, counting {_MEMORY_YEARS} years before the panel."
        )


def _loadings(response: Response, years: int, subperiods: int) -> np.ndarray:
    """The effect of each sub-period's shock (rows) on each observed year's average (columns)."""
    steps = (years + _MEMORY_YEARS) * subperiods
    if callable(response):
        flow = np.broadcast_to(response(np.arange(steps) / subperiods), steps).astype(float)
    else:
        flow = np.append(np.asarray(response, dtype=float), np.zeros(steps))[:steps]
    if not np.isfinite(flow).all():
        raise InputError("A response is not finite at some time since the shock, counting from 0.")
    cumulated = np.append(0.0, np.cumsum(flow))
    year_ends = np.arange(_MEMORY_YEARS, _MEMORY_YEARS + years + 1) * subperiods
    elapsed = np.maximum(year_ends - np.arange(steps)[:, None], 0)
    return np.diff(cumulated[elapsed], axis=1) / subperiods
