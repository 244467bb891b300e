"""`jaxdist run`, `validate` and `demo`."""

import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from typer.testing import CliRunner

import jaxdist
from jaxdist.cli import app

SETTINGS = """
[model]
factors = 2
order = 5
replicates = 100
paths = 60
"""
KEYS = ["period", "source", "statistic", "variable", "by", "group"]


def run(*arguments):
    return CliRunner().invoke(app, [*map(str, arguments)])


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def study(sparse_economy, tmp_path):
    path = sparse_economy.write(tmp_path)
    path.write_text(path.read_text() + SETTINGS)
    return path


def test_run_writes_what_the_library_gives_and_a_failure_harms_nothing(study, sparse_fit):
    out = study.parent / "out"
    result = run("run", study, "--out", out, "--sampler", "mode", "--bins", 5)
    assert result.exit_code == 0, result.output
    assert "Use NUTS for final results" in result.output
    series = pd.read_csv(out / "series.csv")
    assert list(series) == [*KEYS, "estimate", "lower", "upper"] and series["period"][0] == "2000Q1"
    np.testing.assert_allclose(series["estimate"], sparse_fit.series()["estimate"], rtol=1e-9)
    households = pd.read_parquet(out / "households.parquet")
    assert list(households) == ["period", "income", "income_bin", "wealth", "wealth_bin", "weight"]
    assert households["wealth_bin"].max() == 5
    with xr.open_datatree(out / "posterior.nc") as tree:
        assert {"posterior", "sample_stats"} <= set(tree.children)
    assert jaxdist.Fit.load(out / "fit.nc").sources == ("consensus", "finances")

    before = files(out)
    study.write_text(study.read_text().replace("factors = 2", "factors = 20"))
    assert run("run", study, "--out", out).exit_code == 2
    assert files(out) == before


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("finances.csv", "absent.csv", ["absent.csv"]),
        ('wealth = "wealth" }\n\n[agg', 'wealth = "worth" }\n\n[agg', ["finances.csv", "worth"]),
        ("[model]", "[sampler]\nburnin = 9\n[model]", ["study.toml", "burnin"]),
        ("order = 5", "ordre = 5", ["study.toml", "ordre", "order"]),
        ('weight = "weight"', 'weight = "wealth"', ["finances.csv", "negative"]),
        ('end = "2024Q1"', 'end = "2020Q1"', ["finances.csv", "2022Q3", "`end`"]),
        ("factors = 2", "factors = 7", ["finances.csv", "8 waves", "`factors`"]),
    ],
)
@pytest.mark.parametrize("command", ["run", "validate", "check"])
def test_bad_input_ends_with_a_message_and_no_results(study, command, old, new, words):
    study.write_text(study.read_text().replace(old, new))
    result = run(command, study, *["--out", study.parent / "out"] * (command != "check"))
    assert result.exit_code == 2, result.output
    assert all(word in result.output.partition("Error: ")[2] for word in words), result.output
    assert not (study.parent / "out").exists()


@pytest.mark.slow
def test_validate_writes_its_tables(study, sparse_economy):
    truth = sparse_economy.truth().query("source == 'consensus' and statistic == 'share'")
    truth = truth.query("variable == 'wealth' and by == 'wealth'")
    outside, out = study.parent / "outside.csv", study.parent / "out"
    truth.pivot(index="period", columns="group", values="estimate").to_csv(outside)
    options = "--folds", 3, "--no-experiments", "--outside", outside, "--holds", "shares"
    result = run("validate", study, "--out", out, *options)
    assert result.exit_code == 0, result.output
    header = (out / "validation.csv").read_text().splitlines()[0]
    assert header == (
        "source,statistic,variable,by,group,rmse_model,rmse_interpolation,sampling_se,coverage"
    )
    correlations = pd.read_csv(out / "outside.csv")
    assert correlations["model"].mean() > correlations["interpolation"].mean()


def test_the_demo_leaves_a_study_of_the_users_alone(tmp_path):
    (tmp_path / "study.toml").write_text("mine")
    assert run("demo", "--out", tmp_path).exit_code == 2
    assert (tmp_path / "study.toml").read_text() == "mine"


@pytest.fixture
def launch():
    started = []

    def start(*arguments, **variables):
        variables |= {"PYTHONPATH": str(Path(jaxdist.__file__).parents[1])}
        command = [sys.executable, "-m", "jaxdist", *map(str, arguments)]
        started.append(subprocess.Popen(command, env=os.environ | variables))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


def posterior(folder):
    return jaxdist.Fit.load(folder / "fit.nc")


def iterations_saved(path):
    if not path.exists():
        return 0
    with np.load(path) as saved:
        return json.loads(str(saved["header"]))["done"]


@pytest.mark.slow
def test_a_killed_run_and_a_shared_one_match_a_run_left_alone(study, launch):
    alone, killed, shared = (study.parent / name for name in ("alone", "killed", "shared"))
    assert launch("run", study, "--out", alone).wait(600) == 0

    doomed = launch("run", study, "--out", killed)
    while not iterations_saved(killed / "checkpoint.npz") and doomed.poll() is None:
        time.sleep(0.02)
    doomed.kill()
    doomed.wait()
    assert not (killed / "series.csv").exists()
    changed = study.with_name("changed.toml")
    changed.write_text(study.read_text().replace("order = 5", "order = 4"))
    refusal = run("run", changed, "--out", killed, "--resume")
    assert refusal.exit_code == 2 and "model.order" in refusal.output
    assert launch("run", study, "--out", killed, "--resume").wait(600) == 0
    assert posterior(killed).posterior.identical(posterior(alone).posterior)

    with socket.create_server(("127.0.0.1", 0)) as free:
        joining = "--coordinator", f"127.0.0.1:{free.getsockname()[1]}", "--processes", 2
    pair = [
        launch("run", study, "--out", shared, *joining, "--index", k, JAX_NUM_CPU_DEVICES="1")
        for k in (0, 1)
    ]
    assert [process.wait(600) for process in pair] == [0, 0]
    one, two = (posterior(folder).convergence.table for folder in (alone, shared))
    error = np.sqrt(sum(table["sd"] ** 2 / table["ess"] for table in (one, two)))
    assert ((one["mean"] - two["mean"]).abs() < 4.5 * error).all()


@pytest.mark.slow
def test_the_demo_converges_and_covers_its_truth(tmp_path, launch):
    assert launch("demo", "--out", tmp_path).wait(1200) == 0
    assert posterior(tmp_path / "results").convergence.converged
    series, truth = (pd.read_csv(tmp_path / name) for name in ("results/series.csv", "truth.csv"))
    table = series.merge(truth, on=KEYS, suffixes=("", "_true")).query("statistic == 'share'")
    assert len(series) == len(truth)
    assert 0.8 < table["estimate_true"].between(table["lower"], table["upper"]).mean() < 0.97
