import numpy as np
import pandas as pd
import pytest

from jaxdist import InputError, dmd

DATES = pd.period_range("2000Q1", periods=23, freq="Q")
TIME = np.arange(23)
SEASON = np.array([0.1, -0.3, 0.05, 0.15])[TIME % 4]
PRICES = pd.Series(100 * np.exp(0.01 * TIME + 0.001 * TIME**2), DATES, name="cpi")
REAL = pd.DataFrame({"a_p10": np.exp(0.02 * TIME), "b_p10": 5 * np.exp(-0.01 * TIME)}, DATES)


def test_prices_seasons_and_a_break_are_removed():
    nominal = REAL.mul(PRICES * np.exp(SEASON), axis=0)
    nominal.loc["2003Q1":, "a_p10"] *= 1.5
    growth = dmd.prepare(nominal, deflator=PRICES, seasonal=True, breaks={"a": ["2003Q1"]})
    np.testing.assert_allclose(growth["a_p10"], 0.02 * (DATES[1:] != "2003Q1"), atol=1e-12)
    np.testing.assert_allclose(growth["b_p10"], -0.01)
    assert list(growth.index) == list(DATES[1:])


def test_levels_are_in_the_last_periods_prices():
    levels = dmd.prepare(REAL.mul(PRICES, axis=0), "level", deflator=PRICES.to_timestamp())
    np.testing.assert_allclose(levels, REAL * PRICES.iloc[-1])
    np.testing.assert_allclose(dmd.prepare(REAL, "log"), np.log(REAL))


def test_levels_are_spliced_and_adjusted_by_addition():
    jumping = pd.Series(TIME + SEASON - 5 + 10 * (TIME >= 8), DATES)
    levels = dmd.prepare(jumping, "level", seasonal=True, breaks="2002Q1")
    np.testing.assert_allclose(levels.iloc[:, 0], TIME - 5 - (TIME >= 8), atol=1e-12)


def test_monthly_seasons():
    months = pd.period_range("2000-03", periods=40, freq="M")
    levels = pd.Series(np.exp(0.01 * np.arange(40) + (months.month == 12)), months)
    np.testing.assert_allclose(dmd.prepare(levels, seasonal=True), 0.01)


def test_moments_are_taken_within_each_variable(panel):
    table, income = dmd.moments(panel, "level"), panel.filter(like="income").to_numpy()
    np.testing.assert_allclose(table["income_mean"], income.mean(axis=1))
    np.testing.assert_allclose(table["income_variance"], income.var(axis=1))


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        (REAL.assign(b_p10=3.0 - TIME), {}, "'b_p10' is 0 in 2000Q4. Its log"),
        (REAL, {"deflator": PRICES[:-1]}, "'cpi' has no value in 2005Q3"),
        (REAL, {"deflator": -PRICES}, "'cpi' is -100 in 2000Q1"),
        (REAL, {"deflator": PRICES.set_axis(TIME + 2000)}, "deflator is dated like 2000"),
        (REAL, {"breaks": ["1999Q1"]}, "break at 1999Q1"),
        (REAL, {"breaks": ["2000Q1"]}, "break at 2000Q1"),
        (REAL, {"breaks": {"c": ["2001Q1"]}}, "'c', which is neither"),
        (REAL[:8], {"seasonal": True}, "too short"),
        (REAL.set_axis(TIME + 2000), {"seasonal": True}, "quarterly or monthly"),
        (REAL, {"transform": "diff"}, "one of growth, log, level"),
    ],
)
def test_bad_input(table, settings, message):
    with pytest.raises(InputError, match=message):
        dmd.prepare(table, **settings)


def test_asinh_growth_takes_negative_series_and_is_log_growth_for_large_ones():
    growth = np.exp(0.02 * np.arange(12))[:, None]
    levels = pd.DataFrame(growth * [-2e3, 1e5, 1e6], columns=["w_p10", "w_p50", "w_p90"])
    found = dmd.prepare(levels, "asinh-growth")
    np.testing.assert_allclose(found[["w_p50", "w_p90"]], 0.02, rtol=0.01)
    assert found["w_p10"].between(-0.02, 0).all()
    np.testing.assert_allclose(dmd.prepare(1e-3 * levels, "asinh-growth"), found)
    with pytest.raises(InputError, match="asinh"):
        dmd.prepare(levels)
