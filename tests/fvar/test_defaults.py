"""Trending series, surprises, gaps and scales: what ordinary data bring."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from statsmodels.tsa.api import VAR

from jaxdist import Aggregates, InputError, JaxdistWarning, Study, Survey, fvar
from jaxdist.report import fvar as figures
from tests.fvar import economy

QUARTERS = pd.period_range("1960Q1", periods=240, freq="Q")
SHOCKS = np.random.default_rng(0).normal(size=(3, 240))
SERIES = pd.DataFrame(
    {
        "prices": (1 + 0.1 * SHOCKS[0]).cumsum(),
        "gap": signal.lfilter([1], [1, -1.4, 0.6], SHOCKS[1]),
    },
    QUARTERS,
)
SHORT = {"draws": 50, "warmup": 50, "thin": 2, "horizon": 4}


def test_a_trending_series_keeps_the_residual_variance_of_least_squares():
    fit = fvar.estimate(SERIES, random_walk="prices", lags=2)
    found = np.diag(fit.posterior["posterior"]["covariance"].mean(["chain", "draw"]))
    np.testing.assert_allclose(
        found**0.5, np.diag(VAR(SERIES.to_numpy()).fit(2).sigma_u) ** 0.5, rtol=0.1
    )


def quarterly(aggregates, **keys):
    span = {"frequency": "quarterly", "start": "1960Q1", "end": "1969Q4"}
    return Study(**span, aggregates={k: Aggregates(t) for k, t in aggregates.items()}, **keys)


@pytest.mark.filterwarnings("ignore::jaxdist.JaxdistWarning")
@pytest.mark.parametrize("dated", ["by month", "by meeting"])
def test_surprises_add_up_within_a_period(dated):
    months = pd.period_range("1960-01", periods=120, freq="M")
    surprises = pd.DataFrame({"surprise": SHOCKS[2, :120]}, months)
    surprises.iloc[:3, 0] = [-0.25, np.nan, -0.32]
    if dated == "by meeting":
        surprises = surprises.dropna().to_timestamp().shift(11, freq="D")
    study = quarterly({"a": surprises, "b": SERIES}, fvar={"instruments": "surprise", "lags": 1})
    found = fvar.fit(study).series["surprise"]
    np.testing.assert_allclose(found, [-0.57, *SHOCKS[2, 3:120].reshape(-1, 3).sum(axis=1)])


@pytest.mark.slow
def test_one_missing_value_changes_neither_the_lags_nor_the_model():
    holed = SERIES.copy()
    holed.iloc[30, 1] = np.nan
    with pytest.warns(JaxdistWarning, match="lags = 2 was chosen on all series from 1967Q4"):
        fit = fvar.estimate(holed, random_walk="prices", **SHORT)
    assert (
        fit.selection["lags"][0] == fvar.estimate(SERIES, random_walk="prices").selection["lags"][0]
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The Gibbs chains")
def test_a_gap_in_an_aggregate_leaves_the_densities_exact():
    aggregates, states = economy.simulate(0, 80)
    aggregates.iloc[30, 2] = np.nan
    fit = fvar.estimate(aggregates, {"x": economy.densities(states)}, lags=1, **SHORT)
    moves = np.ptp(fit._draws.series, axis=0) > 0
    np.testing.assert_array_equal(moves, fit.series.isna())


def test_variance_shares_and_cumulative_responses_match_statsmodels():
    fit, peer = (
        fvar.estimate(SERIES, lags=2, tightness=1e-4, horizon=8),
        VAR(SERIES.to_numpy()).fit(2),
    )
    shares = fit.variance_decomposition()["estimate"].to_numpy().reshape(2, 2, 9)
    np.testing.assert_allclose(shares, peer.fevd(9).decomp.transpose(2, 0, 1), atol=0.03)
    sums = fit.responses(cumulative=True).query("shock == response == 'gap'")["estimate"]
    np.testing.assert_allclose(sums, peer.irf(8).orth_cum_effects[:, 1, 1], rtol=0.08)


def test_a_shocks_share_of_a_variance_does_not_depend_on_its_scale(fit):
    table = fit.variance_decomposition().set_index(["response", "horizon"])["estimate"]
    assert table["surprise", 0] == pytest.approx(1)
    truth = economy.IMPACT[1, 0] ** 2 / (economy.IMPACT[1] ** 2).sum()
    assert (
        table["rate", 0] == pytest.approx(truth, abs=0.08) and 0 < table["earnings.gini", 4] < 0.5
    )


@pytest.fixture(scope="module")
def growing():
    """Lognormal earnings that grow with GDP."""
    rng, gdp = np.random.default_rng(0), pd.Series(np.exp(0.05 * np.arange(40)), QUARTERS[:40])
    earnings = gdp.to_numpy()[:, None] * rng.lognormal(0, 0.5, (40, 3000))
    return pd.DataFrame({"period": QUARTERS[:40].repeat(3000), "earnings": earnings.ravel()}), gdp


def test_an_aggregate_scales_the_variable(growing):
    rows, gdp = growing
    survey = {"survey": Survey(rows, date="period", columns=["earnings"])}
    settings = {"lags": 1, "densities": {"earnings": {"scale": "gdp", "size": 6}}}
    study = quarterly(
        {"a": SERIES, "b": gdp.to_frame("gdp")},
        variables=["earnings"],
        surveys=survey,
        fvar=settings,
    )
    fit = fvar.fit(study)
    assert (
        fit.steady_state["earnings.p50"] == pytest.approx(1, abs=0.01) and "gdp" not in fit.series
    )
    with pytest.raises(InputError, match="in 1960Q1 is nan"):
        fvar.Densities.from_microdata(rows, "earnings", scale=gdp[1:])
    with pytest.raises(InputError, match="`scale` cannot be 'gpd'"):
        fvar.Densities.from_microdata(rows, "earnings", scale="gpd")


def test_the_fitted_density_is_drawn_over_the_histogram(growing):
    table = fvar.Densities.from_microdata(
        growing[0], "earnings", scale=growing[1], size=10
    ).histograms()
    means = table.groupby("value")[["observed", "fitted"]].mean()
    truth = stats.lognorm.pdf(np.sinh(means.index), 0.5) * np.cosh(means.index)
    np.testing.assert_allclose(means, np.c_[truth, truth], atol=0.06)
    (axis,) = figures.histograms(table, ["1961Q1"]).axes
    np.testing.assert_array_equal(axis.lines[0].get_ydata(), table["fitted"][160:200])
