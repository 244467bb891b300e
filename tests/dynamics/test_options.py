"""Each way to set up a study, in an economy whose shares have a closed form."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.filters.hp_filter import hpfilter

import jaxdist
from jaxdist import InputError, JaxdistWarning
from jaxdist.simulate import Economy

KEYS = ["period", "statistic", "variable", "group"]


def top_share(study, variable="income", sampler="mode"):
    fit = jaxdist.fit(study, sampler=sampler)
    return fit.shares(variable, groups=["90-100"]).set_index("period")


def rmse(errors):
    return np.sqrt(np.mean(np.square(errors)))


@pytest.mark.parametrize(
    "model",
    [
        {},
        pytest.param({"trend": "constant"}, marks=pytest.mark.slow),
        pytest.param({"trend": "hp"}, marks=pytest.mark.slow),
        {"representation": "plain", "order": 10},
        pytest.param({"filter": "parallel"}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_the_cycle_between_annual_waves_is_recovered(lognormal, model):
    truth, time = lognormal.top_share(), np.arange(48)
    noiseless_interpolation = np.interp(time, time[2::4], truth[2::4])
    errors = top_share(lognormal.study(**model))["estimate"] - truth
    assert rmse(errors) < 0.8 * rmse(noiseless_interpolation - truth)


@pytest.mark.slow
def test_an_hp_trend_bends_and_its_bands_cover(lognormal):
    bent = lognormal.spread * np.exp(0.3 * np.cos(np.arange(48) / 8))
    rows = lognormal.rows(bent.index[::2], spread=bent)
    fit = jaxdist.fit(
        lognormal.study({"one": lognormal.survey(rows=rows)}, trend="hp"), sampler="mode"
    )
    truth = pd.Series(stats.norm.sf(stats.norm.ppf(0.9) - bent))
    found = fit.shares("income", groups=["90-100"])
    assert truth.between(found["lower"], found["upper"]).mean() > 0.85
    trend = fit.decompose("share", "income", groups=["90-100"]).query("part == 'trend'")["estimate"]
    assert np.corrcoef(trend, hpfilter(truth, 1600)[1])[0, 1] > 0.9


@pytest.mark.slow
def test_an_hp_trend_through_a_dozen_waves():
    economy = Economy(2, surveys=["finances"], start="1989Q3")
    model = {"trend": "hp", "factors": 2, "replicates": 240, "paths": 100}
    found = jaxdist.fit(economy.study(model=model), sampler="mode").shares("wealth")
    table = found.merge(economy.truth(), on=[*KEYS, "source", "by"])
    assert table["estimate_y"].between(table["lower"], table["upper"]).mean() > 0.8


@pytest.mark.slow
def test_the_papers_prior_follows_the_waves(lognormal):
    errors = top_share(lognormal.study(prior="minnesota"))["estimate"] - lognormal.top_share()
    assert rmse(errors[2::4]) < 0.4 * lognormal.top_share().std()


def test_the_same_seed_gives_the_same_fit(lognormal):
    pd.testing.assert_frame_equal(top_share(lognormal.study()), top_share(lognormal.study()))


@pytest.mark.slow
def test_a_flow_is_placed_in_its_window(lognormal):
    """Each wave reports the average of the four quarters that ended two quarters earlier."""
    reported = lognormal.spread.rolling(4).mean().shift(2)
    rows = lognormal.rows(reported.index[6::3], size=4000, spread=reported)
    errors = []
    for keys in ({"windows": {"income": {"length": 4, "lag": 2}}}, {}):
        found = top_share(lognormal.study({"one": lognormal.survey(rows=rows, **keys)}))
        errors.append(rmse(found["estimate"] - lognormal.top_share()))
    assert errors[0] < 0.4 * errors[1]


@pytest.mark.slow
def test_a_redesign_is_not_taken_for_a_change(lognormal):
    early = lognormal.spread.index.year < 2006
    rows = lognormal.rows(spread=lognormal.spread * np.where(early, 0.6, 1))
    split = lognormal.survey(rows=rows, breaks=["2006Q1"])
    errors = top_share(lognormal.study({"one": split}))["estimate"] - lognormal.top_share()
    assert abs(errors[early].mean()) < 0.015  # the old design is 0.08 lower


@pytest.mark.slow
def test_a_trend_stops_at_the_last_wave(lognormal):
    rising = 0 * lognormal.spread + np.linspace(0.4, 2.0, 48)
    rows = lognormal.rows(rising.index[:20:2], spread=rising)
    study = lognormal.study({"one": lognormal.survey(rows=rows)}).replace(aggregates={})
    found = top_share(study)
    assert found["estimate"].iloc[-1] == pytest.approx(found["estimate"].iloc[18], abs=0.02)
    width = found["upper"] - found["lower"]
    assert width.iloc[-1] > width.iloc[18]


@pytest.mark.slow
def test_bands_widen_for_a_trend_that_may_go_on_after_the_last_wave(lognormal):
    rising = 0 * lognormal.spread + np.linspace(0.5, 0.9, 48)
    rows = lognormal.rows(rising.index[:32:2], size=4000, spread=rising)
    found = top_share(lognormal.study({"one": lognormal.survey(rows=rows)}).replace(aggregates={}))
    truth = stats.norm.sf(stats.norm.ppf(0.9) - rising)
    # The pace of the waves is the edge of what the paths allow, so the band ends near the truth.
    assert found["upper"].iloc[-1] - truth[30] == pytest.approx(truth[-1] - truth[30], rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize(("frequency", "periods"), [("annual", 12), ("monthly", 144)])
def test_other_frequencies(lognormal, frequency, periods):
    rows = lognormal.rows()
    rows["date"] = rows["date"].str[:4] + "-08"
    survey = lognormal.survey(rows=rows)
    span = {"frequency": frequency, "start": "2000", "end": "2011", "aggregates": {}}
    found = top_share(lognormal.study({"one": survey}).replace(**span))["estimate"]
    at_waves = found if frequency == "annual" else found[7::12]
    assert len(found) == periods and rmse(at_waves - lognormal.top_share()[2::4]) < 0.012


def partial_surveys(lognormal):
    return {
        "finances": lognormal.survey(["income", "wealth"]),
        "budget": lognormal.survey(["income", "spending"], lognormal.rows(seed=1)),
    }


@pytest.mark.slow
def test_without_a_complete_survey_the_assumption_is_used_and_marked(lognormal):
    assumed = {"between": ["spending", "wealth"], "given": "income"}
    fit = jaxdist.fit(
        lognormal.study(partial_surveys(lognormal), independence=assumed), sampler="mode"
    )
    found = fit.rank_correlation("spending", "wealth")
    assert found["estimate"].mean() == pytest.approx(6 / np.pi * np.arcsin(0.49 / 2), abs=0.02)
    mark = "spending independent of wealth given income"
    assert set(found["assumption"]) == set(fit.households(3)["assumption"]) == {mark}
    assert set(fit.shares("spending", "income")["assumption"]) == {"none"}
    by_wealth = fit.shares("spending", "wealth", groups=["0-50"])
    expected = stats.norm.cdf(-0.49 * lognormal.spread)
    assert rmse(by_wealth["estimate"] - expected) < 0.025
    series = fit.series()
    names = (series["variable"] + "+" + series["by"]).str.split("+")
    rests = names.map({"spending", "wealth"}.issubset)
    assert ((series["assumption"] == mark) == rests).all()


@pytest.mark.slow
def test_surveys_with_no_variable_in_common_can_be_taken_as_independent(lognormal):
    surveys = {"a": lognormal.survey(), "b": lognormal.survey(["wealth"])}
    study = lognormal.study(surveys, factors=2, independence={"between": ["income", "wealth"]})
    fit = jaxdist.fit(study, sampler="mode")
    np.testing.assert_allclose(fit.households(2)["weight"], 0.25)
    draws = fit.draws("mean", "income", "wealth")
    np.testing.assert_allclose(draws, 1)
    assert draws.attrs["assumption"] == "income independent of wealth"


@pytest.mark.slow
@pytest.mark.parametrize("flaw", ["starts late", "top-coded"])
def test_a_variable_that_is_seen_in_part(lognormal, flaw):
    rows = lognormal.rows()
    late, capped = rows["wealth"].where(rows["date"] > "2005"), rows["wealth"].clip(upper=1.5)
    survey = lognormal.survey(
        ["income", "wealth"], rows.assign(wealth=late if "late" in flaw else capped)
    )
    fit = jaxdist.fit(lognormal.study({"one": survey}), sampler="mode")
    table = fit.shares("wealth", source="one").merge(fit.survey_estimates(), on=[*KEYS, "by"])
    assert len(table) == (28 if "late" in flaw else 48)
    np.testing.assert_allclose(table["estimate_x"], table["estimate_y"], atol=0.015)


@pytest.mark.slow
def test_four_variables(lognormal):
    rows = lognormal.rows(size=600)
    rows["hours"] = np.random.default_rng(1).integers(0, 5, len(rows))
    survey = lognormal.survey(["income", "wealth", "spending", "hours"], rows)
    fit = jaxdist.fit(lognormal.study({"one": survey}, order=3, paths=20), sampler="mode")
    assert len(fit.households(4)) == 48 * 4**4
    np.testing.assert_allclose(
        fit.means("hours", "income", groups=["0-50"])["estimate"], 1, atol=0.05
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda e: e.study(factor=2), r"\[model\].*factor"),
        (lambda e: e.study(order=99), "order"),
        (lambda e: e.study(factors=11), "12 waves .* at most 10 factors"),
        (lambda e: e.study(end="2005Q4"), "2006Q3 is outside the study"),
        (lambda e: e.study(end="2400Q4"), "limit is 1,500"),
        (lambda e: e.study(partial_surveys(e)), "no survey sees .* together.*independence ="),
        (lambda e: e.study(independence={"between": ["a", "b"]}), "nothing need be assumed"),
        (
            lambda e: e.study(partial_surveys(e), independence={"between": ["income", "wealth"]}),
            "must name each",
        ),
        (lambda e: e.study({"a": e.survey(rows=e.rows(e.spread.index[:2]))}), "only 2 date"),
        (lambda e: e.study({"a": e.survey(rows=e.rows(size=10))}), "has 10 households"),
        (lambda e: e.study({"a": e.survey(rows=e.rows().assign(income=1))}), "is 1 for every"),
        (
            lambda e: e.study({"a": e.survey(rows=e.rows().eval("income = -income"))}),
            "not positive",
        ),
    ],
)
def test_a_study_that_cannot_be_fitted_is_refused_with_the_reason(lognormal, change, message):
    with pytest.raises(InputError, match=message):
        jaxdist.fit(change(lognormal))


@pytest.mark.slow
def test_dropped_rows_and_few_waves_are_noted_in_the_fit(lognormal):
    rows = lognormal.rows(lognormal.spread.index[2::12])
    rows.loc[:4, "income"] = np.nan
    with pytest.warns(JaxdistWarning):
        fit = jaxdist.fit(lognormal.study({"one": lognormal.survey(rows=rows)}), sampler="mode")
    assert "dropped 5 of 6,000 rows" in fit.notices[0] and "Only 4 waves" in fit.notices[1]


@pytest.mark.slow
def test_dime_agrees_with_nuts(lognormal):
    # The shocks' variance has a kurtosis of 50, so its spread needs far more draws than its mean.
    nuts = jaxdist.fit(lognormal.study().replace(sampler={"draws": 12_000}))
    dime = jaxdist.fit(lognormal.study(), sampler="dime")
    assert nuts.convergence.converged and dime.convergence.converged
    ours, theirs = nuts.convergence.table, dime.convergence.table
    error = np.sqrt(sum(table["sd"] ** 2 / table["ess"] for table in (ours, theirs)))
    assert ((ours["mean"] - theirs["mean"]).abs() < 4 * error).all()
    np.testing.assert_allclose(ours["sd"], theirs["sd"], rtol=0.15)
    first, second = nuts.evidence(), dime.evidence("harmonic")
    assert abs(first[0] - second[0]) < 4 * np.hypot(first[1], second[1])


@pytest.mark.slow
def test_the_evidence_prefers_two_factors_when_two_things_move(lognormal):
    rows = lognormal.rows()
    other = 0.7 * np.exp(0.15 * np.cos(2.0 * np.arange(48))) + 0 * lognormal.spread
    rows["wealth"] = lognormal.rows(spread=other)["wealth"]
    study = lognormal.study({"one": lognormal.survey(["income", "wealth"], rows)})
    table = jaxdist.compare_factors(study, [1, 2])
    evidence = table.pivot(index="factors", columns="method", values="log_evidence")
    assert (evidence.loc[2] > evidence.loc[1] + 10).all()
    np.testing.assert_allclose(evidence["bridge"], evidence["harmonic"], atol=0.5)
