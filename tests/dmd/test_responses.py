import numpy as np
import pytest

from jaxdist import InputError, dmd


def cube(table):
    return table.set_index(["shock", "response", "horizon"])["estimate"].sort_index()


def test_responses_follow_the_dense_var(fitted):
    projection = np.linalg.pinv(fitted.loadings)
    errors = fitted.residuals.to_numpy() @ projection.T
    impact = np.linalg.cholesky(errors.T @ errors / (len(errors) - 1))
    series, modes = cube(fitted.impulse_responses(5)), cube(fitted.mode_responses(5))
    expected = fitted.loadings.to_numpy() @ impact
    for horizon in range(6):
        found = series.xs(horizon, level="horizon").unstack("shock").loc[fitted.series]
        np.testing.assert_allclose(found, expected, atol=1e-10)
        found = modes.xs(horizon, level="horizon").unstack("shock")
        np.testing.assert_allclose(found, projection @ expected, atol=1e-10)
        expected = fitted.coefficients().to_numpy() @ expected


def test_spreads_are_differences_and_cumulate(fitted):
    series = cube(fitted.impulse_responses())
    expected = series[2, "spending_p95"] - series[2, "spending_p5"]
    np.testing.assert_allclose(cube(fitted.spread_responses())[2, "spending p95 - p5"], expected)
    reverse = cube(fitted.spread_responses(upper=5, lower=95, cumulative=True))
    np.testing.assert_allclose(reverse[2, "spending p5 - p95"], -expected.cumsum())


@pytest.mark.parametrize(
    ("names", "label"),
    [
        (["p10", "p50", "p90", "gini"], "all p90 - p10"),
        (["net_worth_p90", "net_worth_p99.9", "a", "b"], "net_worth p99.9 - p90"),
    ],
)
def test_default_spread_uses_the_percentiles_at_hand(panel, names, label):
    fit = dmd.fit(panel.iloc[:, :4].set_axis(names, axis=1), 1)
    assert set(fit.spread_responses()["response"]) == {label}


def test_unknown_series_and_percentiles(panel):
    fit = dmd.fit(panel, 2)
    with pytest.raises(InputError, match="No series is called wealth_p5"):
        fit.impulse_responses(series=["wealth_p5"])
    with pytest.raises(InputError, match=r"no percentile 96\. The nearest is 95"):
        fit.spread_responses(upper=96)
    with pytest.raises(InputError, match="two percentiles of one variable"):
        dmd.fit(panel.to_numpy(), 2).spread_responses()
