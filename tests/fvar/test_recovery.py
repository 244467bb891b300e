"""Known responses and a known rule, over many simulated economies. `-s` prints the figures."""

import numpy as np
import pandas as pd
import pytest

from jaxdist import fvar
from tests.fvar import economy

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:The Gibbs chains have not")]


def replicate(seed, every, periods=200, **settings):
    aggregates, states = economy.simulate(seed, periods)
    fit = fvar.estimate(
        aggregates,
        {"earnings": economy.densities(states[every - 1 :: every], seed)},
        instruments="surprise",
        shocks=economy.SHOCK,
        lags=1,
        horizon=4,
        seed=seed,
        **settings,
    )
    states = states.to_numpy()
    steady = np.r_[states[:, :4].mean(axis=0), states[every - 1 :: every, 4:].mean(axis=0)]
    truth = economy.responses(steady, [0, 1, 2, 4]).rename("truth")
    found = fit.responses().join(truth, on=["response", "horizon"], how="inner")
    found["kind"] = np.where(found["response"].isin(economy.NAMES), "aggregates", "earnings")
    rule = fit.policy_rule("policy", "rate")
    rule = rule.join(economy.RULE.rename("truth"), on=["series", "lag"], how="inner")
    rate = fit.counterfactual_rate("policy", "rate", hold="earnings", base="1900Q4")
    rate["truth"] = 0.2 * (states[3, 4] - states[3:, 4])
    rate = rate.iloc[8::8].assign(kind="counterfactual")
    table = pd.concat([found, rule.assign(kind="rule"), rate])
    return table.assign(seed=seed)


def summary(economies, every, **settings):
    """Coverage of the 80% bands, its Monte Carlo error, and the medians' slope on the truth."""
    table = pd.concat([replicate(seed, every, **settings) for seed in range(economies)])
    table["covered"] = table["truth"].between(table["lower"], table["upper"])
    rows = {}
    for kind, own in table.groupby("kind"):
        coverage = own.groupby("seed")["covered"].mean()
        slope = own["estimate"] @ own["truth"] / (own["truth"] @ own["truth"])
        rows[kind] = {"coverage": coverage.mean(), "error": coverage.sem(), "slope": slope}
    print(f"\n{pd.DataFrame(rows).T.round(2)}")
    return pd.DataFrame(rows).T


def test_quarterly_cross_sections_recover_the_truth_with_honest_bands():
    found = summary(40, every=1, draws=200)
    assert (abs(found["coverage"] - 0.8) < 3 * found["error"]).all()
    assert (abs(found["slope"] - 1) < 0.1).all()


def test_fifty_annual_cross_sections_give_honest_bands():
    found = summary(20, every=4, chains=1, draws=200, warmup=400, thin=8)
    assert (found["coverage"] > 0.8 - 3 * found["error"]).all()
    responses = found.loc[["aggregates", "earnings"]]
    assert (responses["coverage"] < 0.8 + 3 * responses["error"]).all()


def test_five_hundred_annual_cross_sections_recover_the_truth():
    found = summary(3, every=4, periods=2000, chains=1, draws=100, warmup=400, thin=6)
    assert (abs(found["slope"] - 1) < 0.15).all()
