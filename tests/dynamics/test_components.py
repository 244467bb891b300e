"""Components, in an economy whose portfolios, prices and saving are known."""

import numpy as np
import pandas as pd
import pytest

import jaxdist
from benchmarks._portfolio_economy import GROUPS, PARTS, PortfolioEconomy, shares
from jaxdist import Components, InputError, JaxdistWarning, Survey, report

MODEL = {"model": {"factors": 1, "replicates": 120, "paths": 60}}


@pytest.fixture(scope="module")
def economy():
    return PortfolioEconomy(100, population=40_000)


@pytest.fixture(scope="module")
def fit(economy, tmp_path_factory):
    """It has been saved and loaded."""
    path = tmp_path_factory.mktemp("components") / "fit.nc"
    jaxdist.fit(economy.study(economy.prices(), **MODEL), sampler="mode").save(path)
    return jaxdist.Fit.load(path)


def wide(table):
    return table.pivot(index="period", columns="group", values="estimate")


def test_portfolios_halve_the_error_of_a_straight_line(economy, fit):
    errors = economy.errors(fit)
    assert (errors["fit"] / errors["line"]).mean() < 0.5 and errors["coverage"].mean() > 0.85
    stocks = fit.pass_through().set_index("component").loc["stocks"]
    assert stocks["lower"] < 0.9 < stocks["upper"] < stocks["lower"] + 0.5


@pytest.mark.slow
def test_unrelated_series_do_no_harm():
    """Over twelve waves a series can fit by chance, so one economy's ratio varies by 0.07."""
    ratios = []
    for economy in map(PortfolioEconomy, range(100, 120)):
        studies = (economy.study(own, **MODEL) for own in (economy.prices(related=False), None))
        unrelated, without = (economy.errors(jaxdist.fit(s, sampler="mode")) for s in studies)
        ratios.append((unrelated["fit"] / without["fit"]).mean())
    assert np.mean(ratios) < 1.05


def test_holdings_add_up_and_match_a_wave(economy, fit):
    table = fit.components("wealth")
    total = table.groupby(["period", "group"])["estimate"].sum().unstack()
    np.testing.assert_allclose(total, wide(fit.means("wealth")), rtol=1e-9)
    wave = economy.rows.query("date == '1998Q3'").sort_values("wealth")
    top = wave[wave["weight"].cumsum() > 0.9 * wave["weight"].sum()]
    expected = np.average(top[PARTS], 0, top["weight"]) / np.average(
        wave["wealth"], 0, wave["weight"]
    )
    found = table[(table["period"] == "1998Q3") & (table["group"] == "90-100")]["estimate"]
    np.testing.assert_allclose(found[:3], expected, rtol=0.1)


def test_a_fall_in_house_prices_moves_shares_as_revaluing_the_wave_does(economy, fit):
    fall = fit.counterfactual(components={"wealth": {"homes": {"1998Q3": 0.8}}}, pass_through=1)
    change = wide(fall.shares("wealth")) - wide(fit.shares("wealth"))
    wave = economy.rows.query("date == '1998Q3'")
    before, after = (shares(wave["wealth"] - k * wave["homes"], wave["weight"]) for k in (0, 0.2))
    np.testing.assert_allclose(change.loc["1998Q3", GROUPS], np.subtract(after, before), atol=0.002)
    np.testing.assert_allclose(change.loc[:"1998Q2"], 0, atol=1e-12)


def test_the_history_credits_each_series(economy, fit):
    table = fit.decompose("share", "wealth", groups=["90-100"])
    stocks = table.query("part == 'wealth: stocks'")["estimate"]
    assert np.corrcoef(stocks, np.log(economy.prices()["stocks"]))[0, 1] > 0.9


@pytest.mark.slow
def test_new_series_alone_carry_a_fit_onwards(economy):
    early = economy.rows.query("date < '2005'")
    study = economy.study(economy.prices(), early, end="2004Q4", **MODEL)
    before = jaxdist.fit(study, sampler="mode")
    later = before.update(study.replace(end=str(economy.periods[-1]), surveys={}))
    found = later.shares("wealth", groups=["90-100"]).set_index("period").loc["2005Q1":]
    wave, prices = early.query("date == '2004Q3'"), economy.prices()[PARTS]
    gains = (prices.loc["2005Q1":] / prices.loc["2004Q3"] - 1) @ wave[PARTS].T
    revalued = [shares(wave["wealth"] + row, wave["weight"])[2] for row in gains.to_numpy()]
    # Saving also moves the truth, and no series shows it. Only the band can allow for that.
    truth = economy.truth["90-100"].loc["2005Q1":]
    assert np.corrcoef(found["estimate"], revalued)[0, 1] > 0.9
    assert found["estimate"].diff().corr(truth.diff()) > 0.9
    assert truth.between(found["lower"], found["upper"]).mean() > 0.85


@pytest.mark.slow
def test_a_wave_without_components_borrows_its_neighbours(economy, fit):
    rows = economy.rows.copy()
    rows.loc[rows["date"] == "1998Q3", PARTS] = np.nan
    with pytest.warns(JaxdistWarning, match="missing in 1998Q3"):
        other = jaxdist.fit(economy.study(economy.prices(), rows, **MODEL), sampler="mode")
    np.testing.assert_allclose(wide(other.shares("wealth")), wide(fit.shares("wealth")), atol=0.005)


@pytest.mark.slow
def test_the_report_shows_holdings(fit, tmp_path):
    report.write_results(fit, tmp_path)
    assert "What each group holds" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda prices: prices.drop(columns="homes"), "homes"),
        (lambda prices: prices[:-8], "missing in 2020Q4 to 2022Q3"),
        (lambda prices: prices.assign(stocks=np.linspace(-1, 3, len(prices))), "changes sign"),
    ],
)
def test_an_unusable_series_is_refused(economy, change, message):
    with pytest.raises(InputError, match=message):
        jaxdist.fit(economy.study(change(economy.prices())))


def test_a_column_counted_twice_is_refused(economy):
    parts = {"wealth": {"homes": "homes", "assets": ["homes", "stocks"]}}
    with pytest.raises(InputError, match="homes"):
        Survey(economy.rows, date="date", columns=["wealth"], components=parts)
    with pytest.raises(InputError, match="homes"):
        Components(economy.prices(), follows={"all": ["homes", "homes"]})


@pytest.mark.slow
@pytest.mark.real_data
@pytest.mark.filterwarnings("ignore::jaxdist.JaxdistWarning")
def test_us_portfolios_follow_the_accounts_and_a_revalued_wave(shared):
    fit = jaxdist.fit(jaxdist.Study.from_toml(shared / "studies/us_portfolios.toml"))
    cycles = fit.compare(jaxdist.read_groups(shared / "data/dfa-networth-levels.csv"), "wealth")
    assert (cycles.query("unit == 'share' and group in ['50-90', '90-100']")["model"] > 0.7).all()
    rows = pd.read_parquet(shared / "data/scf/scf_portfolios.parquet")
    fall = fit.counterfactual(components={"wealth": {"homes": 0.8}}, pass_through=1)
    change = wide(fall.shares("wealth")) - wide(fit.shares("wealth"))
    for year, wave in rows.dropna(subset="houses").groupby("year"):
        homes = wave.eval("houses + other_residential + nonresidential")
        before, after = (shares(wave["wealth"] - k * homes, wave["weight"]) for k in (0, 0.2))
        np.testing.assert_allclose(
            change.loc[f"{year}Q3", GROUPS], np.subtract(after, before), atol=0.002
        )
