import numpy as np
import pandas as pd
import pytest

from jaxdist import InputError, JaxdistWarning, Validation


@pytest.fixture(scope="module")
def validation(lognormal):
    return Validation(lognormal.study())


@pytest.fixture(scope="module")
def left_out(validation):
    return validation.leave_one_out()


def test_each_inner_wave_is_predicted_beside_its_neighbours_average(validation, left_out):
    direct = validation.fit.survey_estimates().query("group == '90-100'")["estimate"].to_numpy()
    top = left_out.query("group == '90-100'")
    np.testing.assert_allclose(top["direct"], direct[1:-1])
    np.testing.assert_allclose(top["interpolation"], (direct[:-2] + direct[2:]) / 2)
    summary = validation.summary(left_out).set_index("group")
    assert list(summary)[3:] == [
        "by",
        "rmse_model",
        "rmse_interpolation",
        "sampling_se",
        "coverage",
    ]
    assert summary.loc["90-100", "rmse_model"] < 0.5 * summary.loc["90-100", "rmse_interpolation"]
    assert summary["coverage"].mean() > 0.75


def test_a_hidden_wave_has_no_effect_on_its_own_prediction(lognormal, validation):
    rows = lognormal.rows()
    rows.loc[rows["date"] == "2005Q3", "income"] **= 2
    changed = Validation(lognormal.study({"one": lognormal.survey(rows=rows)}))
    ours, theirs = (one.drop_window("2005Q1", "2005Q4") for one in (validation, changed))
    assert (ours["direct"] != theirs["direct"]).all()
    np.testing.assert_array_equal(ours["model"], theirs["model"])


@pytest.mark.slow
def test_the_experiments_hide_the_right_waves(validation):
    def years(table):
        return sorted(set(table["period"].dt.year - 2000))

    assert years(validation.keep_every(4, refit=False)) == [1, 2, 3, 5, 6, 7, 9, 10, 11]
    assert years(validation.drop_last(2)) == [10, 11]
    assert len(validation.experiments().groupby(["experiment", "parameters"])) == 6
    with pytest.raises(InputError, match="fewer than 3 waves"):
        validation.drop_last(11)
    with pytest.raises(InputError, match="hides no wave"):
        validation.drop_window("2005Q1", "2005Q2")


@pytest.mark.slow
def test_thinning_keeps_the_last_wave_of_every_third_year(lognormal):
    rows = lognormal.rows(lognormal.spread.index[1::2], size=500)
    waves = Validation(lognormal.study({"one": lognormal.survey(rows=rows)})).keep_years(3)
    for start, own in waves.groupby("start"):
        between = pd.period_range(f"{2000 + start}Q4", f"{2009 + start}Q4", freq="Q")[::2]
        assert set(own["period"]) == set(between) - set(between[::6])


@pytest.mark.slow
def test_every_variable_is_predicted_by_every_ranking(sparse_study):
    validation = Validation(sparse_study)
    waves = validation.drop_window("2007Q1", "2011Q4", refit=False).query("statistic == 'share'")
    assert len(validation.summary(waves).groupby(["variable", "by", "group"])) == 16
    points = validation.fit.survey_estimates()
    both = waves.merge(points, on=["period", "statistic", "variable", "by", "group"])
    assert len(both) == len(waves) and (both["direct"] == both["estimate"]).all()
    assert waves["direct"].between(waves["lower"], waves["upper"]).mean() > 0.75


@pytest.mark.slow
def test_an_experiment_that_cannot_be_run_is_announced(sparse_study):
    validation = Validation(sparse_study)
    with pytest.warns(JaxdistWarning, match="'every fourth wave' was left out"):
        assert validation.experiments()["experiment"].nunique() == 2
    assert validation.coverage()["coverage"].between(0.85, 1).all()
    errors = validation.approximation().pivot(index="form", columns="variable", values="mean")
    assert (errors.loc["all coefficients"] < errors.loc["order 1"] / 2).all()
    assert errors.loc[["all coefficients", "factors", "average"], "wealth"].is_monotonic_increasing
    assert errors.loc["all coefficients", "wealth"] < 0.01


@pytest.mark.slow
def test_refits_by_nuts_predict_alike_and_say_if_they_have_not_converged(lognormal, validation):
    short = lognormal.study().replace(sampler={"warmup": 100, "draws": 100})
    with pytest.warns(JaxdistWarning, match="one of the fits: NUTS has not converged"):
        sampled = Validation(short, sampler="nuts").drop_window("2005Q1", "2005Q4")
    held = validation.drop_window("2005Q1", "2005Q4")
    assert (sampled["model"] != held["model"]).all()
    assert ((sampled["model"] - held["model"]).abs() < (held["upper"] - held["lower"]) / 4).all()
    same = Validation(short).drop_window("2005Q1", "2005Q4")
    np.testing.assert_array_equal(same["model"], held["model"])


def test_an_unknown_sampler_is_refused(lognormal):
    with pytest.raises(InputError, match="'nuts', 'dime' or 'mode'"):
        Validation(lognormal.study(), sampler="gibbs")
