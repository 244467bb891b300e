"""A fit against the truth, and the identities that any distribution must meet."""

import numpy as np
import pandas as pd
import pytest

from jaxdist import Aggregates, InputError

KEYS = ["period", "source", "statistic", "variable", "by", "group"]


def wide(table, column="estimate"):
    return table.pivot(index="period", columns="group", values=column)


def test_series_has_the_rows_of_the_truth_and_covers_it(economy, small_series):
    assert list(small_series) == [*KEYS, "estimate", "lower", "upper"]
    truth = economy.truth().rename(columns={"estimate": "truth"})
    table = small_series.merge(truth, on=KEYS, how="outer", validate="1:1")
    assert np.isfinite(table[["estimate", "lower", "upper", "truth"]]).all(axis=None)
    table["covered"] = table["truth"].between(table["lower"], table["upper"])
    shares = table[table["statistic"] == "share"]
    # One economy's errors move together, so its coverage is 90% give or take some 4 points.
    assert table.groupby("statistic")["covered"].mean().min() > 0.78
    assert shares.groupby(shares.eval("variable == by"))["covered"].mean().between(0.82, 0.96).all()
    assert (shares["estimate"] - shares["truth"]).abs().mean() < 0.006


def test_means_add_up_to_the_anchor_and_shares_to_one(small_fit, small_study):
    anchor = small_study.anchors.table(small_fit.periods)["consumption"]
    groups, widths = ["0-50", "50-90", "90-100"], np.array([0.5, 0.4, 0.1])
    means = wide(small_fit.means("consumption"))[groups]
    np.testing.assert_allclose(means @ widths, anchor, rtol=1e-10)
    by_other = wide(small_fit.means("consumption", "wealth"))[groups]
    np.testing.assert_allclose(by_other @ widths, anchor, rtol=1e-3)
    jointly = small_fit.shares("consumption", ["income", "wealth"], groups=groups)
    assert jointly["group"].iloc[-1] == "90-100+90-100"
    np.testing.assert_allclose(wide(jointly).sum(axis=1), 1, rtol=1e-10)


def test_the_order_of_two_ranking_variables_only_swaps_the_labels(small_fit):
    one, other = (small_fit.shares("income", by) for by in ("wealth+income", "income+wealth"))
    np.testing.assert_allclose(wide(one)["0-50+50-90"], wide(other)["50-90+0-50"])


def test_quantiles_never_fall_in_any_draw(small_fit):
    draws = small_fit.draws("percentile", "wealth", groups=np.linspace(0.1, 99.9, 300))
    assert draws.diff("group").min() > -1e-6
    assert draws.min() < 0 <= small_fit.draws("percentile", "income", groups=[0.1]).min()


def test_households_are_a_distribution_that_agrees_with_the_tables(small_fit, small_study):
    households = small_fit.households(bins=10)
    anchors = small_study.anchors.table(small_fit.periods)
    assert len(households) == 1000 * len(small_fit.periods) and households["weight"].min() >= 0
    for variable in small_fit.variables:
        cells = households.assign(total=households[variable] * households["weight"])
        cells = cells.groupby(["period", f"{variable}_bin"])
        weights, totals = (cells[name].sum().unstack() for name in ("weight", "total"))
        np.testing.assert_allclose(weights.div(anchors["households"], axis=0), 0.1, rtol=1e-9)
        np.testing.assert_allclose(totals.sum(axis=1) / weights.sum(axis=1), anchors[variable])
        top = wide(small_fit.shares(variable))["90-100"]
        np.testing.assert_allclose(totals[10] / totals.sum(axis=1), top)
    assert small_fit.repairs()["largest"].max() < 0.05


def test_a_survey_has_households_for_the_variables_that_it_sees(small_fit):
    households = small_fit.households(2, source="finances").query("wealth_bin == 1")
    assert "consumption" not in households
    expected = wide(small_fit.means("wealth", source="finances"))["0-50"]
    np.testing.assert_allclose(households.groupby("period")["wealth"].first(), expected)


def test_draws_are_whole_paths_behind_the_bands(sparse_fit):
    draws, table = sparse_fit.draws("share", "wealth"), sparse_fit.shares("wealth")
    np.testing.assert_allclose(draws.quantile(0.95, "draw"), wide(table, "upper"))
    # Independent draws in each period would give changes twice the variance of levels.
    assert draws.diff("period").var("draw").mean() < 0.7 * draws.var("draw").mean()


def test_the_posterior_goes_into_arviz(sparse_fit):
    effects = sparse_fit.posterior["posterior"]["input_effects"]
    assert effects.dims == ("chain", "draw", "factor", "input")
    assert effects["input"][0] == "macro.factor1"
    assert "not the full posterior" in sparse_fit.convergence.message


def test_one_group_or_date_needs_no_list(sparse_fit):
    pd.testing.assert_frame_equal(
        sparse_fit.indexed("income", at="2007Q4", groups=(90, 100)),
        sparse_fit.indexed("income", at=["2007Q4"], groups=["90-100"]),
    )


OTHER = Aggregates(pd.DataFrame({"date": ["2000Q1"], "rate": [1.0]}))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.shares("welth"), "no variable 'welth'"),
        (lambda fit: fit.shares("wealth", source="census"), "no source 'census'"),
        (
            lambda fit: fit.shares("wealth", source="spending"),
            "No wave or row of spending sees wealth",
        ),
        (lambda fit: fit.shares("wealth", groups=["90-50"]), "not a group"),
        (lambda fit: fit.means("wealth", ["income", "income"]), "different variables"),
        (lambda fit: fit.percentiles("wealth", [100]), "lie between"),
        (lambda fit: fit.percentiles("wealth", ["top"]), "lie between"),
        (lambda fit: fit.percentiles("wealth", [0.01]), "lie between"),
        (lambda fit: fit.update("study.toml"), "Give a Study"),
        (lambda fit: fit.counterfactual({"macro": pd.DataFrame()}), "tables by name"),
        (lambda fit: fit.rank_correlation("wealth", "wealth"), "two different"),
        (lambda fit: fit.draws("median", "wealth"), "not a statistic"),
        (lambda fit: fit.households(bins=500), "limit"),
        (lambda fit: fit.decompose("share", "wealth", kind="shocks"), "must be one of"),
        (lambda fit: fit.indexed("wealth", at=["1950Q1"]), "Give dates from"),
        (lambda fit: fit.counterfactual({"other": OTHER}), "no table of aggregates"),
        (lambda fit: fit.compare(pd.DataFrame({"0-50": [1]}, ["2005Q1"]), "wealth"), "at least 8"),
    ],
)
@pytest.mark.filterwarnings("ignore::jaxdist.JaxdistWarning")
def test_a_mistaken_question_is_named(small_fit, ask, message):
    with pytest.raises(InputError, match=message):
        ask(small_fit)
