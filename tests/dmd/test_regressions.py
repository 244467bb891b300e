import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from jaxdist import InputError, dmd


def slopes_on_average(table):
    return np.polyfit(table.mean(axis=1), table, 1)[0]


def test_betas_match_regressions_on_observed_and_simulated_data(fitted):
    shocks = np.random.default_rng(0).normal(size=(50_000, fitted.rank))
    modes = shocks @ np.linalg.cholesky(fitted.mode_cov(1)).T
    for t in range(1, len(modes)):
        modes[t] += fitted.model.transition @ modes[t - 1]
    for variable in ("income", "spending"):
        betas = fitted.betas().filter(like=variable, axis=0)
        simulated = modes @ fitted.loadings.loc[betas.index].to_numpy().T
        np.testing.assert_allclose(betas["model"], slopes_on_average(simulated), atol=0.06)
        np.testing.assert_allclose(betas["sample"], slopes_on_average(fitted.panel[betas.index]))


def test_shares_that_sum_to_one_have_no_beta(panel):
    shares = np.exp(panel / 10).div(np.exp(panel / 10).sum(axis=1), axis=0)
    assert dmd.fit(shares.to_numpy(), 2).betas().isna().all(axis=None)


@pytest.mark.parametrize("lags", [0, 4])
def test_regressions_match_statsmodels(fitted, lags):
    outcomes = dmd.moments(fitted.panel, "level").iloc[5:]
    table = fitted.regress(outcomes, lags).set_index(["outcome", "mode"])
    design = sm.add_constant(fitted.modes[2].iloc[5:])
    peer = sm.OLS(outcomes["income_variance"], design).fit("pinv", "HAC", {"maxlags": lags})
    expected = [*peer.params, *peer.bse, peer.rsquared]
    np.testing.assert_allclose(table.loc["income_variance", 2], expected)


def test_outcomes_must_overlap_and_vary(fitted):
    late = pd.Series(np.arange(8.0), pd.period_range("2050Q1", periods=8, freq="Q"), name="gdp")
    with pytest.raises(InputError, match="share 0 dates"):
        fitted.regress(late)
    with pytest.raises(InputError, match="'flat' never changes"):
        fitted.regress(fitted.panel.assign(flat=1.0))


def test_the_variance_of_inequality_has_its_closed_form(simulate):
    """With one mode, inequality is the loadings' spread times the size of a normal variable."""
    fit = dmd.fit(simulate(np.array([[0.5]]))[0], 1)
    spread = fit.loadings[1].filter(like="income").var(ddof=0)
    expected = spread * fit.mode_cov().iat[0, 0] * (1 - 2 / np.pi)
    assert fit.inequality_variance(50_000).loc[1, "income"] == pytest.approx(expected, rel=0.03)
