import numpy as np
import pandas as pd
import pytest

from jaxdist import InputError
from jaxdist.data import load_tree
from tests.fvar import economy


def test_the_true_lag_length_and_responses_are_found(fit):
    assert fit.selection["lags"].tolist() == [1, 2]
    assert fit.explosive_share == 0
    truth = economy.responses(economy.simulate(0)[1].mean().to_numpy(), [0, 2]).rename("truth")
    table = fit.responses().join(truth, on=["response", "horizon"], how="inner")
    assert len(table) == 14
    assert (abs(table["estimate"] - table["truth"]) < 1.5 * (table["upper"] - table["lower"])).all()


def test_the_steady_state_is_the_sample_average(fit):
    for name, value in economy.statistics(economy.simulate(0)[1].mean().to_numpy()).items():
        assert fit.steady_state[f"earnings.{name}"] == pytest.approx(value, rel=0.005)


def test_statistics_agree_with_one_another_draw_by_draw(fit):
    irf = fit.posterior["predictions"]["irf"]

    def level(name):
        return (
            irf.sel(response=f"earnings.{name}").to_numpy() + fit.steady_state[f"earnings.{name}"]
        )

    np.testing.assert_allclose(level("ratio_90_10"), level("p90") / level("p10"), rtol=1e-5)
    spread = (level("p90") - level("p10")) / level("p50")
    np.testing.assert_allclose(level("symmetric_90_10"), spread, rtol=1e-5)
    percent = 100 * (level("p20") / fit.steady_state["earnings.p20"] - 1)
    np.testing.assert_allclose(irf.sel(response="earnings.p20_percent"), percent, atol=1e-4)
    working = 1 - (fit.series["jobless"].mean() + irf.sel(response="jobless").to_numpy()) / 100
    np.testing.assert_allclose(level("mean"), working * level("continuous.mean"), rtol=1e-5)
    fixed = working * fit.steady_state["earnings.continuous.mean"]
    np.testing.assert_allclose(level("fixed_shape.mean"), fixed, rtol=1e-5)


@pytest.mark.parametrize("transformed", [False, True])
def test_density_responses_surround_the_true_difference(fit, transformed):
    table = fit.density_responses("earnings", [1], transformed=transformed, level=0.99)
    value = table["value"].to_numpy()
    x, slope = (value, 1) if transformed else (np.arcsinh(value), 1 / np.hypot(1, value))

    def height(state):
        shape = economy.BASIS.density(economy.CENTRE + state[4:] @ economy.LOADINGS, x)
        return slope * shape * (1 - (economy.JOBLESS + state[3]) / 100)

    steady = economy.simulate(0)[1].mean().to_numpy()
    truth = height(steady - economy.TRANSITION @ economy.IMPACT[:, 0]) - height(steady)
    np.testing.assert_allclose(table["steady_state"], height(steady), rtol=0.02)
    assert ((table["lower"] < truth) & (truth < table["upper"])).mean() > 0.9


def test_the_counterfactual_is_the_coefficient_times_the_gap(fit):
    coefficient = fit.policy_rule("policy", "rate").set_index(["series", "lag"])["estimate"]
    assert ("rate", 0) not in coefficient
    table = fit.counterfactual_rate("policy", "rate", hold="output", base="1940Q1")
    output = fit.series.loc["1940Q1":, "output"].to_numpy()
    expected = coefficient["output", 0] * (output[0] - output)
    np.testing.assert_allclose(table["estimate"], expected, rtol=0.02)
    np.testing.assert_array_equal(table["actual"], fit.series.loc["1940Q1":, "rate"])


def test_saved_draws_open_in_arviz(fit, tmp_path):
    import arviz

    fit.save(tmp_path)
    irf = pd.read_csv(tmp_path / "irf.csv")
    assert list(irf) == ["shock", "response", "horizon", "estimate", "lower", "upper"]
    assert set(pd.read_csv(tmp_path / "counterfactual_rate.csv")["hold"]) == {"earnings", "output"}
    assert load_tree(tmp_path / "posterior.nc", "functional VAR", 1)["posterior"].equals(
        fit.posterior["posterior"]
    )
    rhat = arviz.rhat(arviz.from_netcdf(tmp_path / "posterior.nc"), var_names=["intercept"])
    assert float(rhat["intercept"].max()) < 1.1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.responses(level=80), "probability"),
        (lambda fit: fit.density_responses("earning"), "Did you mean 'earnings'"),
        (lambda fit: fit.density_responses("earnings", [-1]), "whole numbers"),
        (lambda fit: fit.policy_rule("policy", "surprise"), "`rate` names 'surprise'"),
        (
            lambda fit: fit.counterfactual_rate("policy", "rate", hold="output", base="2020Q1"),
            "from 1900Q1 to 1949Q4",
        ),
    ],
)
def test_bad_requests_are_named(fit, call, message):
    with pytest.raises(InputError, match=message):
        call(fit)
