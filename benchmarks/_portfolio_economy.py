"""Households with known portfolios, prices and saving, seen by a triennial survey."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from jaxdist import Components, Study, Survey, inequality

PARTS = ["homes", "stocks", "mortgages"]
GROUPS = ["0-50", "50-90", "90-100", "99-100"]


def shares(wealth, weights=None):
    weights = np.ones(len(wealth)) if weights is None else np.asarray(weights)
    half, most, nearly_all = inequality.lorenz(np.asarray(wealth), weights, [0.5, 0.9, 0.99])
    return [half, most - half, 1 - most, 1 - nearly_all]


def _log_prices(length, rng):
    homes = lfilter([0.012], [1, -0.6], rng.standard_normal(length))
    growth = np.c_[homes, 0.075 * rng.standard_normal(length), 0.006 * rng.standard_normal(length)]
    return lfilter([1], [1, -0.97], growth, axis=0)


class PortfolioEconomy:
    """The middle owns mortgaged homes and the top owns stocks. The rest of wealth is saved cash.

    Saving out of income moves with a cycle of its own, and households trade a little against
    price changes, so revaluation is neither the whole story nor full.
    """

    def __init__(self, seed, years=33, sample=5000, population=100_000):
        rng, length = np.random.default_rng(seed), 4 * years + 1
        self.periods = pd.period_range("1989Q3", periods=length, freq="Q")
        rank, luck = rng.standard_normal((2, population))
        noise = rng.standard_normal((4, population))
        income = np.exp(0.6 * rank + 0.4 * luck)
        homes = 3 * np.exp(0.6 * rank + 0.4 * noise[0]) * (rank + 0.7 * noise[1] > -0.4)
        stocks = 0.35 * np.exp(2.0 * rank + 0.6 * noise[2]) * (rank + 0.7 * noise[3] > 0)
        held = np.array([homes, stocks, -homes * rng.beta(2, 3, population) / (1 + (rank > 1))])
        logs, self._unrelated = _log_prices(length, rng), _log_prices(length, rng)
        saving = lfilter([0.01], [1, -0.9], rng.standard_normal(length))
        cash, chance = 0.6 * income, np.sqrt(np.abs(held).sum(axis=0) + income)
        chance *= sample / chance.sum()
        truth, waves = [], []
        for t, period in enumerate(self.periods):
            cash = cash + saving[t] * income - 0.03 * (cash - 0.6 * income)
            parts = held * np.exp(0.9 * logs[t])[:, None]
            truth.append(shares(wealth := parts.sum(axis=0) + cash))
            if t % 12 == 0:
                rows = rng.random(population) < chance
                wave = dict(zip(PARTS, parts[:, rows], strict=True)) | {"wealth": wealth[rows]}
                weights = 1 / np.minimum(chance[rows], 1)
                waves.append(pd.DataFrame(wave).assign(date=str(period), weight=weights))
        self.truth = pd.DataFrame(truth, self.periods, GROUPS)
        self.rows, self._logs = pd.concat(waves, ignore_index=True), logs

    def prices(self, related=True):
        logs = self._logs if related else self._unrelated
        return pd.DataFrame(np.exp(logs), self.periods, PARTS).assign(rest=1.0)

    def study(self, prices=None, rows=None, **settings):
        """The study with components that follow these `prices`, or without any."""
        keys = {} if prices is None else {"components": {"wealth": {p: p for p in PARTS}}}
        rows = self.rows if rows is None else rows
        survey = Survey(rows, date="date", weight="weight", columns=["wealth"], **keys)
        if prices is not None:
            series = Components(prices, follows={name: name for name in prices})
            settings["components"] = {"wealth": series}
        span = {"start": str(self.periods[0]), "end": str(self.periods[-1])} | settings
        return Study(
            variables=["wealth"], frequency="quarterly", surveys={"survey": survey}, **span
        )

    def errors(self, fit):
        """For each share: the fit's error, that of a straight line, and the 90% bands' coverage."""
        table = fit.shares("wealth").pivot(index="period", columns="group")
        waves = fit.survey_estimates().pivot(index="period", columns="group", values="estimate")
        line = waves[GROUPS].reindex(self.periods).interpolate()
        inside = (table["lower"] <= self.truth) & (self.truth <= table["upper"])
        errors = {"fit": table["estimate"].astype(float), "line": line}
        errors = {k: ((own - self.truth) ** 2).mean() ** 0.5 for k, own in errors.items()}
        return pd.DataFrame(errors).assign(coverage=inside.mean())
