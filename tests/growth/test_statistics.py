import numpy as np
import pytest
import statsmodels.formula.api as smf

from jaxdist import InputError, growth


@pytest.fixture(scope="module")
def panel():
    return growth.simulate(growth.RandomGrowth(), 60_000, 6)


@pytest.fixture(scope="module")
def statistics(panel):
    return growth.panel_statistics(panel)


@pytest.mark.parametrize("horizon", [1, 4])
def test_the_conditional_mean_matches_statsmodels(panel, statistics, horizon):
    rows = panel.query("income > 0").eval("y = log(income)")[["household", "year", "y"]]
    later = rows.assign(year=rows["year"] - horizon)
    pairs = rows.merge(later, on=["household", "year"])
    fit = smf.ols("y_y ~ y_x + I(y_x ** 2)", pairs).fit()
    np.testing.assert_allclose(statistics.conditional_mean.loc[horizon], fit.params)
    if horizon == 1:
        assert statistics.residual_moments["sd"] == pytest.approx(fit.resid.std(ddof=0))


def test_table_oa3(statistics):
    paper = [[-0.49, 0.11], [0, 0], [0, 0], [-0.49, 0.11]]
    np.testing.assert_allclose(
        statistics.serial_correlation[["linear", "quadratic"]], paper, atol=0.02
    )


def test_risk_is_u_shaped_and_consumption_fans_out_linearly(statistics):
    risk = statistics.heteroskedasticity
    assert min(risk[1], risk[5]) > risk[2]
    variance = statistics.cohort_variance["consumption"].loc[1:40]
    assert (variance / variance.index).mean() == pytest.approx((0.5416 * 0.09) ** 2, rel=0.03)


def test_households_obey_their_budget_and_are_replaced_at_death(panel):
    saved = (panel["cash_on_hand"] - panel["consumption"]).groupby(panel["household"]).shift()
    known = saved.notna()
    np.testing.assert_allclose(
        (saved + panel["income"])[known], panel["cash_on_hand"][known], atol=1e-12
    )
    assert (known == ((panel["age"] > 0) & (panel["year"] > 0))).all()
    assert (panel["age"] == 0).mean() == pytest.approx(0.025, rel=0.05)


def test_tail_exponents():
    model = growth.RandomGrowth()
    exponents = growth.tails(model).groupby("variable")["exponent"].first()
    assert exponents["consumption"] == pytest.approx(
        float(model.pareto_exponent()) / 0.5416, rel=1e-3
    )
    assert exponents["cash_on_hand"] < model.pareto_exponent() < exponents["income"]


def test_a_short_panel_is_refused(panel):
    with pytest.raises(InputError, match="at least 5 years"):
        growth.panel_statistics(panel.query("year < 3"))
