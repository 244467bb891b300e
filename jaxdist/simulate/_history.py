"""A simulated business cycle, the macro series that show it, and the law that follows it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import signal, special

from jaxdist.simulate._law import Marginal

_BURN_IN = 100
_SERIES = 24


@dataclass(frozen=True)
class History:
    """The true law of each variable, its loading on the common trait, and the published series.

    A share `tied` of the households has every loading near one instead.
    """

    marginals: dict[str, Marginal]
    loadings: dict[str, np.ndarray]
    tied: float
    aggregates: pd.DataFrame
    anchors: pd.DataFrame


def simulate_history(
    periods: pd.PeriodIndex,
    rng: np.random.Generator,
    *,
    informative: bool,
    unexplained: float,
    dependence: float,
    tied: float,
) -> History:
    """If not `informative`, the macro series describe a cycle unrelated to the households'."""
    length = len(periods)
    cycles = _cycles(length, rng)
    activity, asset_prices, _ = cycles.T
    # A stream of its own leaves the rest of the economy as it is.
    activity = activity + unexplained * _cycles(length, rng.spawn(1)[0])[:, 0]

    def path(trend: float, on_activity: float, on_prices: float, own: float) -> np.ndarray:
        """An S-shaped trend, the cycle, a wandering level and short-lived shocks."""
        rise = special.expit((np.linspace(0, 1, length) - rng.uniform(0.35, 0.65)) * 8) - 0.5
        wander = np.cumsum(rng.standard_normal(length)) * np.sqrt(3 / length)
        shocks = _autoregression([0.85], length, rng) + wander - wander.mean()
        sizes = np.array([trend, on_activity, on_prices]) * rng.uniform(0.7, 1.3, 3)
        return (np.stack([rise, activity, asset_prices], axis=1) @ sizes + own * shocks)[:, None]

    none = np.zeros((length, 1))
    marginals = {
        "consumption": Marginal(
            spread=0.40 * np.exp(path(0.10, -0.05, 0.00, 0.020)),
            tail=0.26 * np.exp(path(0.12, 0.015, 0.03, 0.012)),
            debtors=none,
            zeros=none,
        ),
        "income": Marginal(
            spread=0.65 * np.exp(path(0.10, -0.06, 0.00, 0.020)),
            tail=0.38 * np.exp(path(0.18, 0.015, 0.025, 0.012)),
            debtors=none,
            zeros=0.02 * np.exp(path(0.00, -0.25, 0.00, 0.080)),
        ),
        "wealth": Marginal(
            spread=2.40 * np.exp(path(0.20, -0.04, 0.02, 0.025)),
            tail=0.52 * np.exp(path(0.10, 0.00, 0.025, 0.010)),
            debtors=0.09 * np.exp(path(0.40, -0.12, -0.05, 0.050)),
            zeros=none + 0.03,
        ),
    }
    loadings = {
        "consumption": np.tanh(1.20 * dependence + path(0.05, -0.03, 0.00, 0.015)),
        "income": np.tanh(1.25 * dependence + path(0.10, 0.03, 0.00, 0.015)),
        "wealth": np.tanh(0.80 * dependence + path(0.15, 0.00, 0.03, 0.015)),
    }
    shown = cycles if informative else _cycles(length, rng)
    published = _aggregates(shown, periods, rng), _anchors(cycles, periods)
    return History(marginals, loadings, tied, *published)


def _autoregression(lags: list[float], length: int, rng: np.random.Generator) -> np.ndarray:
    shocks = rng.standard_normal(length + _BURN_IN)
    series = signal.lfilter([1.0], [1.0, *np.negative(lags)], shocks)[_BURN_IN:]
    return (series - series.mean()) / series.std()


def _cycles(length: int, rng: np.random.Generator) -> np.ndarray:
    """Activity, whose slumps are sharper than its booms; asset prices; and inflation."""
    activity = _autoregression([1.35, -0.43], length, rng)
    activity -= 0.15 * (np.minimum(activity, 0) ** 2 - 0.5)
    prices = 0.3 * activity + _autoregression([0.93], length, rng)
    return np.stack([activity, prices, _autoregression([0.9], length, rng)], axis=1)


def _aggregates(
    cycles: np.ndarray, periods: pd.PeriodIndex, rng: np.random.Generator
) -> pd.DataFrame:
    """Noisy mixtures of the cycles: half in levels, like unemployment, and half in growth rates."""
    growth = np.diff(cycles, axis=0, prepend=cycles[:1])
    table = {"quarter": periods.astype(str)}
    for kind, common in (("level", cycles), ("growth", growth / growth.std(axis=0))):
        for number in range(_SERIES // 2):
            mix = 0.3 * rng.standard_normal(3) + np.eye(3)[number % 3]
            noise = 0.6 * _autoregression([0.3], len(periods), rng)
            table[f"{kind}_{number + 1}"] = np.round(common @ mix + noise, 4)
    return pd.DataFrame(table)


def _anchors(cycles: np.ndarray, periods: pd.PeriodIndex) -> pd.DataFrame:
    years, (activity, prices, _) = np.arange(len(periods)) / 4, cycles.T
    means = {
        "consumption": 35_000 * np.exp(0.015 * years + 0.012 * activity),
        "income": 45_000 * np.exp(0.015 * years + 0.020 * activity),
        "wealth": 220_000 * np.exp(0.022 * years + 0.060 * prices),
        "households": 55e6 * np.exp(0.014 * years),
    }
    return pd.DataFrame({"quarter": periods.astype(str)} | means).round()
