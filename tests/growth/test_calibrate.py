import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from jaxdist import InputError, JaxdistWarning, growth, inequality
from jaxdist.cli import app
from jaxdist.data import Study, Survey

QUINTILES = [(0, 20), (20, 40), (40, 60), (60, 80), (80, 100)]
SIGMAS = {"2008Q3": 0.1, "2008Q4": 0.14, "2009Q1": 0.2}


def column(calibration, parameter, name="estimate"):
    return calibration.estimates.query(f"parameter == '{parameter}'")[name].to_numpy()


def series(groups):
    rows = []
    for period, sigma in SIGMAS.items():
        distribution = growth.stationary(growth.RandomGrowth(sigma))
        for low, high in groups:
            share = float(distribution.shares([low / 100, high / 100])[0])
            rows.append({"period": period, "group": f"{low}-{high}", "estimate": share})
    frame = pd.DataFrame(rows).eval("lower = estimate - 0.01").eval("upper = estimate + 0.01")
    return frame.assign(source="consensus", statistic="share", variable="wealth", by="wealth")


@pytest.mark.parametrize(
    "shock",
    [
        (0.2, "normal", 1),
        pytest.param((0.122, "asymmetric-laplace", 0.824), marks=pytest.mark.slow),
    ],
)
def test_recovers_the_shock_from_its_own_shares(shock):
    truth = growth.RandomGrowth(*shock, endowment=0.2)
    base = growth.RandomGrowth(shock=shock[1], endowment=0.2)
    found = growth.calibrate(growth.stationary(truth).shares(), base)
    model = found.models["all"]
    np.testing.assert_allclose([model.sigma, model.kappa], shock[::2], rtol=1e-4)
    assert column(found, "pareto_exponent") == pytest.approx(float(truth.pareto_exponent()), 1e-4)
    assert found.estimates["se"].isna().all()


@pytest.mark.parametrize(
    ("shares", "sigma"),
    [([3, 6, 9, 15, 67], 0.09), ([1, 4, 7, 15, 73], 0.125), ([0, 2, 5, 12, 80], 0.159)],
)
def test_the_papers_shares_give_about_its_sigma(shares, sigma):
    assert column(growth.calibrate(shares), "sigma") == pytest.approx(sigma, abs=0.005)


@pytest.mark.parametrize(
    ("shares", "message"),
    [
        ([3, 6, 9, 15, 60], "sum to 93"),
        ([3.1, 6.2, 9.1, 14.8, 68.2], "sum to 101.4"),
        ([3, 6, 9, 82], "five numbers"),
        ([3, 6, 9, 15, np.nan], "five numbers"),
        ([67, 15, 9, 6, 3], "poorest quintile to the richest"),
    ],
)
def test_impossible_shares(shares, message):
    with pytest.raises(InputError, match=message):
        growth.calibrate(shares)


def test_shares_beyond_the_models_reach_are_reported():
    with pytest.warns(JaxdistWarning) as caught:
        growth.calibrate([20] * 5)
    assert "sigma stops at the limit" in str(caught[0].message)
    assert "misses a share" in str(caught[1].message)


@pytest.mark.parametrize("groups", [QUINTILES, [(0, 50), (50, 90), (90, 100), (99, 100)]])
def test_a_path_of_shares_gives_the_path_of_sigma(groups):
    own = series(groups)
    others = [own.assign(estimate=0.2, **{k: "other"}) for k in ("by", "source", "statistic")]
    found = growth.calibrate_path(pd.concat([own, *others]))
    assert list(found.models) == list(SIGMAS)
    np.testing.assert_allclose(column(found, "sigma"), list(SIGMAS.values()), rtol=1e-6)
    assert (np.diff(column(found, "interest_rate")) < 0).all()
    assert (column(found, "sigma", "se") > 0).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.drop(columns="by"), "no column 'by'"),
        (lambda f: f.assign(variable="assets", by="assets"), "assets"),
        (lambda f: f.iloc[1:], "2008Q3 a share is missing"),
        (lambda f: pd.concat([f, f[:1]]), "twice"),
        (lambda f: f.eval("estimate = 100 * estimate"), "not a fraction"),
        (lambda f: f.eval("estimate = 0.9 * estimate"), "sum to 0.9"),
        (lambda f: f.replace("0-20", "poor"), "range of percentiles"),
    ],
)
def test_bad_paths(change, message):
    with pytest.raises(InputError, match=message):
        growth.calibrate_path(change(series(QUINTILES)))


def waves(count, households):
    rng, n = np.random.default_rng(0), count * households
    return pd.DataFrame(
        {
            "year": 1900 + np.arange(n) // households,
            "id": np.arange(n),
            "wealth": rng.lognormal(0, 1.4, n),
            "weight": rng.uniform(0.5, 2, n),
        }
    )


def from_frame(frame, **options):
    survey = Survey(frame, columns=["wealth"], year="year", weight="weight", **options)
    return growth.calibrate_survey(survey, variables="wealth")


def test_survey_errors_match_the_spread_over_samples():
    found = from_frame(waves(100, 3000))
    for parameter in ("sigma", "interest_rate"):
        typical = np.sqrt(np.mean(column(found, parameter, "se") ** 2))
        assert typical == pytest.approx(column(found, parameter).std(), rel=0.2)


def test_implicates_and_replicate_weights():
    frame, rng = waves(1, 2000), np.random.default_rng(1)
    plain = column(from_frame(frame), "sigma", "se")

    def imputed(power):
        copies = [frame.assign(copy=k, wealth=frame["wealth"] ** power**k) for k in (-1, 0, 1)]
        return column(
            from_frame(pd.concat(copies), household="id", implicate="copy"), "sigma", "se"
        )

    assert imputed(1.0) == pytest.approx(plain)
    assert imputed(1.05) > 1.5 * plain
    draws = {f"w{k}": frame["weight"] * rng.poisson(1, 2000) for k in range(200)}
    wide = frame.join(pd.DataFrame(draws))
    found = from_frame(wide, replicate_weights=list(draws), replicate_scale="bootstrap")
    assert column(found, "sigma", "se") == pytest.approx(plain, rel=0.2)


@pytest.mark.real_data
def test_risk_rises_over_the_scf(shared):
    study = Study.from_toml(shared / "studies/us_income_wealth.toml")
    found = growth.calibrate_survey(study.surveys["scf"])
    sigma = column(found, "sigma")
    assert len(sigma) == 12
    assert sigma[-3:].min() > sigma[:3].max()
    assert (found.shares["target"] - found.shares["fitted"]).abs().max() < 0.03


@pytest.mark.slow
def test_the_command_follows_a_series_file(tmp_path):
    series(QUINTILES).to_csv(tmp_path / "series.csv", index=False)
    run = CliRunner().invoke(
        app, ["growth", "--series", str(tmp_path / "series.csv"), "--out", str(tmp_path)]
    )
    assert run.exit_code == 0, run.output
    written = pd.read_csv(tmp_path / "estimates.csv")
    assert list(written) == ["group", "parameter", "estimate", "se"]
    sigma = written.query("parameter == 'sigma'")["estimate"]
    np.testing.assert_allclose(sigma, list(SIGMAS.values()), rtol=1e-6)
    assert len(list(tmp_path.glob("*.png"))) == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "exactly one"),
        ("--quintile-shares 3,6,9,15,x", "not a number"),
        ("--quintile-shares 3,6,9,15,50", "sum to 83"),
        ("--quintile-shares 3,6,9,15,67 --parameter eta=1", "borrowing_limit"),
        ("--quintile-shares 3,6,9,15,67 --parameter endowment=60", "No shock gives"),
    ],
)
def test_the_command_explains_bad_input(tmp_path, options, message):
    run = CliRunner().invoke(app, ["growth", *options.split(), "--out", str(tmp_path / "out")])
    assert run.exit_code == 2
    assert message in run.output
    assert not (tmp_path / "out").exists()


def born_and_dying(sigma, count, rng):
    """Cash on hand by the law of motion itself: a geometric age, then that many normal shocks."""
    p, endowment, limit = 0.025, 0.30, 0.258
    drift = np.log((1 + limit - p * (endowment + limit)) / ((1 - p) * (1 + limit))) - sigma**2 / 2
    age = rng.geometric(p, count) - 1
    return (endowment + limit) * np.exp(rng.normal(drift * age, sigma * np.sqrt(age))) - limit


def test_intervals_cover_the_risk_of_simulated_households():
    cash = born_and_dying(0.125, 200 * 3000, np.random.default_rng(0))
    found = from_frame(waves(200, 3000).assign(wealth=cash))
    covered = np.abs(column(found, "sigma") - 0.125) < 1.96 * column(found, "sigma", "se")
    assert covered.mean() == pytest.approx(0.95, abs=0.06)
    assert "shares of wealth in 0-20" in found.target and "model's tail" in found.target


def test_a_survey_and_a_series_agree_on_the_same_target():
    rows, groups = waves(1, 3000), ["0-50", "50-90", "90-100"]
    survey = Survey(rows, columns=["wealth"], year="year", weight="weight")
    direct = growth.calibrate_survey(survey, variables="wealth", groups=groups, tail="sample")
    shares = inequality.shares(rows["wealth"], rows["weight"], [0, 0.5, 0.9, 1])
    table = series([(0, 50), (50, 90), (90, 100)])[:3].assign(estimate=shares)
    path = growth.calibrate_path(table, groups=groups)
    assert column(path, "sigma") == pytest.approx(column(direct, "sigma"))
    assert path.target == direct.target == "the shares of wealth in 0-50, 50-90, 90-100"
