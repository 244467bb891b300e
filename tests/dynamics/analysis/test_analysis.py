"""Decompositions, counterfactuals, updates and comparisons."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from statsmodels.tsa.filters.hp_filter import hpfilter

import jaxdist
from jaxdist import InputError

TOP = {"groups": ["90-100"]}


@pytest.fixture(scope="module")
def fit(lognormal):
    return jaxdist.fit(lognormal.study(), sampler="mode")


def top(fit):
    return fit.shares("income", **TOP)["estimate"].to_numpy()


def test_the_history_adds_up_and_credits_the_cycle_to_the_aggregates(fit, lognormal):
    table = fit.decompose("share", "income", **TOP)
    parts = table.pivot(index="period", columns="part", values="estimate")
    np.testing.assert_allclose(parts.sum(axis=1), top(fit))
    assert np.corrcoef(parts["aggregate"], lognormal.top_share())[0, 1] > 0.9
    shares = fit.decompose("share", "income", kind="variance", **TOP)
    np.testing.assert_allclose(shares.groupby("movement")["estimate"].sum(), 1)
    assert (shares.query("part == 'aggregate'")["estimate"] > 0.6).all()


@pytest.mark.slow
def test_each_part_of_the_history_matches_what_moved_the_economy(lognormal):
    """A trend, a cycle with published shocks, and a second cycle that no aggregate shows."""
    shocks = np.random.default_rng(0).normal(size=(2, 48)) * [[0.08], [0.04]]
    logs = np.vstack([np.linspace(-0.15, 0.15, 48), signal.lfilter([1], [1, -0.8], shocks)])
    logs[2] = signal.detrend(logs[2])  # no method could tell its own line from the trend
    macro = {
        "macro": jaxdist.Aggregates(pd.DataFrame({"shock": shocks[0]}, lognormal.spread.index))
    }
    steps = stats.norm.cdf(0.7 * np.exp(logs.cumsum(axis=0)) - stats.norm.ppf(0.9))
    truth = dict(
        zip(
            ("trend", "aggregate", "distributional"), np.diff(steps, axis=0, prepend=0), strict=True
        )
    )
    spread = 0 * lognormal.spread + 0.7 * np.exp(logs.sum(axis=0))
    survey = lognormal.survey(rows=lognormal.rows(spread.index, size=6000, spread=spread))
    fit = jaxdist.fit(lognormal.study({"one": survey}).replace(aggregates=macro), sampler="mode")
    for part, rows in fit.decompose("share", "income", **TOP).groupby("part"):
        # Sampling noise alone is a tenth of the whole movement.
        assert np.std(rows["estimate"] - truth[part]) < 0.2 * np.std(steps[2])
        assert np.polyfit(truth[part], rows["estimate"], 1)[0] == pytest.approx(1, abs=0.2)
    shares = fit.decompose("share", "income", kind="variance", **TOP).set_index(
        ["movement", "part"]
    )
    expected = np.polyfit(steps[2] - steps[0], truth["aggregate"], 1)[0]
    assert shares.loc[("detrended", "aggregate"), "estimate"] == pytest.approx(expected, abs=0.1)


@pytest.mark.slow
def test_a_survey_contributes_only_near_its_waves(lognormal):
    dates = lognormal.spread.index
    surveys = {
        "early": lognormal.survey(rows=lognormal.rows(dates[:16:2])),
        "late": lognormal.survey(rows=lognormal.rows(dates[32::2], seed=1)),
    }
    fit = jaxdist.fit(lognormal.study(surveys).replace(aggregates={}), sampler="mode")
    table = fit.decompose("share", "income", kind="sources", **TOP)
    parts = table.pivot(index="period", columns="part", values="estimate")
    np.testing.assert_allclose(parts.sum(axis=1), top(fit))
    early, late = parts.iloc[:16].std(), parts.iloc[32:].std()
    assert early["survey early"] > 10 * early["survey late"]
    assert late["survey late"] > 10 * late["survey early"]
    assert (parts["aggregates"] == 0).all()


def test_a_counterfactual_changes_only_the_future(fit, lognormal):
    np.testing.assert_allclose(top(fit.counterfactual(lognormal.aggregates())), top(fit))
    boom = lognormal.aggregates(lognormal.cycle + (np.arange(48) >= 30))
    change = top(fit.counterfactual(boom)) - top(fit)
    np.testing.assert_allclose(change[:30], 0, atol=1e-12)
    before, after = (
        one.decompose("share", "income", kind="sources", **TOP).query("part == 'aggregates'")
        for one in (fit, fit.counterfactual(boom))
    )
    np.testing.assert_allclose(after["estimate"] - before["estimate"], change, atol=0.005)
    assert change[30] == pytest.approx(0.036, rel=0.35)  # the closed form for a spread 16% higher


def test_a_counterfactual_keeps_the_anchors_that_it_does_not_replace(sparse_fit, sparse_study):
    doubled = 2 * sparse_study.anchors.table(sparse_study.periods)
    other = sparse_fit.counterfactual({}, jaxdist.Anchors(doubled, columns=["income"]))
    for variable, factor in (("income", 2), ("wealth", 1)):
        means = [one.means(variable)["estimate"] for one in (other, sparse_fit)]
        np.testing.assert_allclose(means[0], factor * means[1])


@pytest.mark.slow
def test_a_counterfactual_keeps_the_lags_that_its_table_lacks(lognormal):
    quarters = pd.period_range("1999Q1", "2011Q4", freq="Q")
    growth = pd.DataFrame({"growth": np.cos(np.arange(-4.5, 47) / 1.7)}, quarters)
    study = lognormal.study().replace(aggregates={"macro": jaxdist.Aggregates(growth, lags=1)})
    fit = jaxdist.fit(study, sampler="mode")
    with pytest.warns(jaxdist.JaxdistWarning) as raised:
        same = fit.counterfactual({"macro": jaxdist.Aggregates(growth[4:])})
    assert "kept up to 2000Q1" in str(raised[-1].message)
    np.testing.assert_allclose(top(same), top(fit))


@pytest.mark.slow
def test_an_update_takes_in_new_quarters_and_waves(fit, lognormal):
    rows = lognormal.rows()
    early = lognormal.survey(rows=rows[rows["date"] < "2009"])
    before = jaxdist.fit(lognormal.study({"one": early}, end="2008Q4"), sampler="mode")
    longer = before.update(lognormal.study({"one": early}))
    updated = before.update(lognormal.study())
    assert updated.posterior is before.posterior and len(updated.periods) == 48
    assert np.abs(top(updated) - top(fit)).max() < 0.01

    def last_width(one):
        return one.shares("income", **TOP).eval("upper - lower").iloc[46]

    assert last_width(updated) < last_width(longer)
    with pytest.raises(InputError, match="never seen income in other"):
        before.update(lognormal.study({"other": early}))
    with pytest.raises(InputError, match=r"\[model\] settings"):
        before.update(lognormal.study(order=4))


def test_indexed_paths_are_ratios_of_moving_averages(fit):
    table = fit.indexed("income", at=["2004Q1", "2010Q4"], horizon=6, **TOP)
    smooth = fit.draws("mean", "income", **TOP).rolling(period=3, center=True).mean()[..., 0]
    first = table[table["start"] == pd.Period("2004Q1")]
    np.testing.assert_allclose(first["estimate"], (smooth[:, 16:23] / smooth[:, 16]).mean("draw"))
    assert list(table["horizon"]) == [*range(7), *range(5)]


def test_cycles_are_correlated_as_statsmodels_would(fit, lognormal):
    truth = lognormal.top_share()
    outside = pd.DataFrame({"0-90": 5 * (1 - truth), "90-100": 5 * truth}, fit.periods)
    found = fit.compare(outside, "income").set_index(["unit", "group"]).loc["share", "90-100"]
    waves = fit.survey_estimates().query("group == '90-100'")
    line = np.interp(fit.periods.asi8, waves["period"].array.asi8, waves["estimate"])
    for name, path in {"model": top(fit), "interpolation": line}.items():
        assert found[name] == pytest.approx(
            np.corrcoef(hpfilter(path)[0], hpfilter(truth)[0])[0, 1]
        )
    assert found["model"] > 0.9 and np.isnan(found["anchor_only"])
