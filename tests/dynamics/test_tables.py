"""Published tables of lognormal incomes, whose statistics have closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxdist
from jaxdist import InputError, JaxdistWarning, Study, Table, report

QUINTILES = {f"{k}-{k + 20}": f"q{k}" for k in range(0, 100, 20)}
YEARS = np.arange(2000, 2012)
SPREAD = 0.7 + 0.06 * np.sin(YEARS / 1.1)


def quintiles(spread=SPREAD):
    lorenz = stats.norm.cdf(stats.norm.ppf(np.linspace(0, 1, 6)) - np.asarray(spread)[:, None])
    return pd.DataFrame(np.diff(lorenz), columns=list(QUINTILES.values())).assign(year=YEARS)


def table(rows, **keys):
    return Table(rows, variable="income", **keys or {"shares": QUINTILES})


def alone(table):
    span = {"frequency": "annual", "start": "2000", "end": "2011", "model": {"paths": 100}}
    return jaxdist.fit(Study(variables=["income"], tables={"table": table}, **span), sampler="mode")


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    """Without 2005 and 2006. It has been saved and loaded."""
    path = tmp_path_factory.mktemp("tables") / "fit.nc"
    alone(table(quintiles().drop([5, 6]))).save(path)
    return jaxdist.Fit.load(path)


def gini_gaps(fit):
    return fit.gini("income")["estimate"] - (2 * stats.norm.cdf(SPREAD / 2**0.5) - 1)


def test_a_table_alone_is_reproduced_and_gives_the_gini(fit):
    found = fit.shares("income", groups=list(QUINTILES))["estimate"].to_numpy().reshape(5, 12).T
    np.testing.assert_allclose(
        np.delete(found, [5, 6], 0), quintiles().drop([5, 6]).iloc[:, :5], atol=0.002
    )
    assert gini_gaps(fit).drop([5, 6]).abs().max() < 0.005
    assert (
        fit.draws("percentile", "income", groups=np.linspace(1, 99.99, 99)).diff("group").min() > 0
    )


def test_bands_widen_without_a_row_and_for_finer_groups(fit):
    fifth, top = (
        fit.shares("income", groups=[g]).eval("(upper - lower) / estimate")
        for g in ("80-100", "99-100")
    )
    assert fifth[5] > 3 * fifth[3] and top[3] > 5 * fifth[3]


def test_the_tail_is_pareto(fit):
    logs = np.log(fit.percentiles("income", [99.9, 99.97, 99.991])["estimate"].to_numpy()[::12])
    assert logs[2] - logs[1] == pytest.approx(logs[1] - logs[0], rel=0.25)


@pytest.mark.slow
def test_any_mix_of_statistics_in_any_unit_will_do():
    rows = quintiles().assign(
        top=100 * stats.norm.sf(stats.norm.ppf(0.9) - SPREAD),
        mean=7 * np.exp(SPREAD**2 / 2),
        median=7.0,
        p90=7 * np.exp(SPREAD * stats.norm.ppf(0.9)),
    )
    rows = rows.assign(q0=100 * rows["q0"], p90=rows["p90"].where(YEARS != 2004))
    keys = {"means": {"0-100": "mean"}, "percentiles": {50: "median", 90: "p90"}}
    assert (
        gini_gaps(alone(table(rows, shares={"0-20": "q0", "90-100": "top"}, **keys))).abs().max()
        < 0.01
    )


def test_a_long_table_in_percent_reads_as_the_wide_one():
    periods, long = pd.period_range("2000", "2011", freq="Y"), quintiles().melt("year")
    other = table(
        long.eval("value = 100 * value"), shares=QUINTILES, group="variable", value="value"
    )
    pd.testing.assert_frame_equal(other.table(periods), table(quintiles()).table(periods))


@pytest.mark.parametrize(
    ("rows", "keys", "words"),
    [
        (
            quintiles().assign(q80=lambda t: t["q80"].where(YEARS != 2003, 0.7)),
            {},
            ["2003", "add up"],
        ),
        (quintiles().assign(q20=0.01), {"means": QUINTILES}, ["2000", "q20"]),
        (pd.concat([quintiles().assign(area=a) for a in ("urban", "rural")]), {}, ["2000", "area"]),
        (quintiles(), {"means": {"0-20": "q0"}}, ["q0", "identify"]),
    ],
)
def test_an_impossible_table_is_refused_with_the_place(rows, keys, words):
    with pytest.raises(InputError) as refusal:
        alone(table(rows, name="annual table", **keys or {"shares": QUINTILES}))
    assert all(word in str(refusal.value) for word in ["annual table", *words]), refusal.value


def test_a_ranking_that_no_survey_sees_is_refused(lognormal):
    surveys = {"a": lognormal.survey(), "b": lognormal.survey(["wealth"])}
    study = lognormal.study(surveys, independence={"between": ["income", "wealth"]})
    with pytest.raises(InputError, match="cannot identify income in groups ranked by wealth"):
        jaxdist.fit(study.replace(tables={"t": table(quintiles(), by="wealth", shares=QUINTILES)}))


@pytest.fixture(scope="module")
def triennial(lognormal):
    """An annual study, with a survey in five years."""
    spread = pd.Series(SPREAD.repeat(4), lognormal.spread.index)
    rows = lognormal.rows(spread.index[[0, 12, 24, 36, 44]], size=5000, spread=spread)
    surveys = {"survey": lognormal.survey(["income", "wealth"], rows)}
    return lognormal.study(surveys).replace(
        frequency="annual", start="2000", end="2011", aggregates={}
    )


def top_errors(study, **tables):
    fit = jaxdist.fit(study.replace(tables=tables), sampler="mode")
    found = fit.shares("income", groups=["80-100"])["estimate"] - quintiles()["q80"]
    return fit, found.mean(), found.std()


@pytest.mark.slow
def test_a_biased_table_informs_movement_and_leaves_the_level(triennial, tmp_path):
    fit, level, error = top_errors(triennial, table=table(quintiles(SPREAD - 0.2)))
    assert abs(level) < 0.005 and error < 0.5 * top_errors(triennial)[2]
    own = fit.shares("income", groups=["80-100"], source="table")["estimate"]
    np.testing.assert_allclose(own, quintiles(SPREAD - 0.2)["q80"], atol=0.008)
    report.write_results(fit, tmp_path)
    assert "The table table" in (tmp_path / "report.html").read_text(encoding="utf-8")
    pd.testing.assert_frame_equal(jaxdist.Fit.load(tmp_path).series(), fit.series())


@pytest.mark.slow
def test_a_table_ranked_by_another_variable_is_a_source(triennial):
    rows = quintiles(0.7 * SPREAD)
    fit = top_errors(triennial, table=table(rows, by="wealth", shares=QUINTILES))[0]
    found = fit.shares("income", "wealth", groups=["80-100"])["estimate"]
    assert np.corrcoef(found, rows["q80"])[0, 1] > 0.8


@pytest.mark.slow
def test_a_table_of_noise_is_named_and_does_little_harm(lognormal):
    study = lognormal.study().replace(frequency="annual", start="2000", end="2011", aggregates={})
    noise = table(quintiles(np.random.default_rng(0).normal(0.7, 0.1, 12)))
    with pytest.warns(JaxdistWarning, match="The table noise disagrees"):
        fits = [
            jaxdist.fit(study.replace(tables=own), sampler="mode") for own in ({"noise": noise}, {})
        ]
    truth = lognormal.top_share()[2::4]
    with_noise, without = (
        np.std(f.shares("income", groups=["90-100"])["estimate"] - truth) for f in fits
    )
    assert with_noise < 1.25 * without


@pytest.mark.slow
def test_validation_hides_rows_and_shows_what_a_table_adds(triennial):
    validation = jaxdist.Validation(triennial.replace(tables={"table": table(quintiles())}))
    assert set(validation.leave_one_out(3)["source"]) == {"survey", "table"}
    gains = validation.table_gains(3).query("variable == by == 'income' and group == '90-100'")
    assert gains["rmse_model"].item() < 0.7 * gains["rmse_without"].item()


def test_a_break_at_every_row_is_named_as_the_cause():
    rows = pd.DataFrame({"year": [2001, 2007, 2015], "low": [17, 20, 22], "top": [43, 37, 32]})
    shares = {"0-50": "low", "90-100": "top"}
    table = jaxdist.Table(rows, variable="income", shares=shares, breaks=["2007", "2015"])
    span = {"frequency": "annual", "start": "2001", "end": "2015"}
    study = jaxdist.Study(variables=["income"], **span, tables={"agency": table})
    with pytest.raises(jaxdist.InputError, match=r"stands alone .* between `breaks`"):
        jaxdist.fit(study, sampler="mode")
