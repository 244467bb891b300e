import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from jaxdist import dmd
from jaxdist.cli import app


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run the command on a table. Figures are built, but rendered only in test_figures.py."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("jaxdist.report._style.png", lambda figure: b"")

    def run(table, options="", status=0):
        if isinstance(table, pd.DataFrame):
            table.to_csv("table.csv")
            table = "table.csv"
        result = CliRunner().invoke(app, ["dmd", str(table), "--draws", "20", *options.split()])
        assert result.exit_code == status, result.output
        return result.output

    return run


def read(name):
    return pd.read_csv(f"dmd-results/{name}.csv")


def assert_eigenvalues(panel, rank):
    expected = dmd.fit(panel, rank).eigenvalues[["real", "imag"]].reset_index()
    pd.testing.assert_frame_equal(read("eigenvalues"), expected, atol=1e-9)


def test_results_are_those_of_the_library(run, panel):
    assert "Left out" not in run(panel, "--semidefinite")
    assert_eigenvalues(panel, 2)
    fit = dmd.fit(panel, 2)
    np.testing.assert_allclose(read("loadings")["upper"], fit.bootstrap(20).loadings["upper"])
    states = fit.state_space(semidefinite=True).smooth().mean
    np.testing.assert_allclose(read("states")["estimate"], states.stack())
    assert {"mode 1", "income_p5", "income p95 - p5"} <= set(read("responses")["response"])
    assert "not from this run: eigenvalue_bands.csv" in run(panel, "--draws 0")


def test_preparation(run, panel):
    levels = np.exp((panel - 3).cumsum() / 100)
    prices = pd.Series(np.linspace(1, 2, len(panel)) ** 2, panel.index)
    options = "--rank 2 --transform growth --seasonal --deflator cpi"
    run(levels.assign(cpi=prices), f"{options} --splice 2000Q1 --splice income=2005Q1")
    breaks = {"income": ["2000Q1", "2005Q1"], "spending": ["2000Q1"]}
    assert_eigenvalues(dmd.prepare(levels, deflator=prices, seasonal=True, breaks=breaks), 2)


def test_options_for_reading_the_file(run, panel):
    dated = panel.set_axis(panel.index.strftime("%d/%m/%y"))
    dated.to_csv("german.csv", sep=";", decimal=",")
    run("german.csv", "--rank 1 --read date_format=%d/%m/%y --read decimal=, --read header_row=1")
    assert_eigenvalues(panel, 1)
    assert read("forecasts")["period"][0] == "2020Q1"


def test_microdata(run):
    rng = np.random.default_rng(0)
    years = np.repeat(np.arange(2000, 2020), 50)
    microdata = pd.DataFrame({"year": years, "w": rng.random(1000), "pay": rng.random(1000)})
    options = "--variable pay --date year --weight w --frequency annual --bins 1 --trim 0 0"
    refusals = microdata[::7].assign(pay=-9)
    run(pd.concat([microdata, refusals]), f"--rank 1 {options} --missing -9")
    totals = microdata.assign(pay=microdata["pay"] * microdata["w"]).groupby("year").sum()
    assert_eigenvalues(totals["pay"] / totals["w"], 1)


def test_an_explosive_table_keeps_its_eigenvalues(run, simulate):
    output = run(simulate(np.diag([1.06, 0.5]))[0], "--rank 2")
    assert "Warning: Mode 1 is explosive" in output
    assert "Left out the bands" in output
    assert read("eigenvalues")["real"][0] > 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--rank 99", "Choose at most 40"),
        ("--transform growth", "Its log is undefined"),
        ("--deflator cpi", "no column 'cpi'"),
        ("--read colour=red", "KEY=VALUE"),
        ("--weight w", "need --variable"),
        ("--rank 2 --truncation 1", "truncation must be"),
        ("--draws 99999999999", "--draws"),
    ],
)
def test_bad_input_ends_with_a_message_and_writes_nothing(run, panel, options, message, tmp_path):
    assert message in run(panel, options, status=2)
    assert not (tmp_path / "dmd-results").exists()


def test_the_input_is_never_overwritten(run, panel):
    panel.to_csv("modes.csv")
    assert "would overwrite" in run("modes.csv", "--rank 1 --out .", status=2)


@pytest.mark.real_data
def test_cps_percentiles(run, shared):
    table = pd.read_csv(shared / "data/cps/full_sample_statistics.csv", index_col="period")
    table = table[["p20", "p50", "p80", "p90"]]
    run(table, "--rank 2 --transform log --seasonal")
    assert_eigenvalues(dmd.prepare(table, "log", seasonal=True), 2)
    assert 0.8 < read("eigenvalues")["real"][0] < 1
