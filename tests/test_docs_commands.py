"""Each `jaxdist` command in the manual runs, in a folder with the files that it names."""

import shlex
import shutil

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from jaxdist import mpx
from jaxdist.cli import app
from tests.test_docs import PAGES, blocks

SHORT = "[model]\nfactors = 2\norder = 5\npaths = 60\n[sampler]\nwarmup = 40\ndraws = 40\n"


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("jaxdist ")]


def run(words):
    result = CliRunner().invoke(app, list(map(str, words)))
    assert result.exit_code == 0, f"{words}: {result.output}"


@pytest.fixture(scope="module")
def downloads(sparse_economy, tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("manual"), np.random.default_rng(0)
    study = sparse_economy.write(folder)
    study.write_text(study.read_text() + SHORT)
    run(["run", study, "--out", folder / "results", "--sampler", "mode"])

    quarters = pd.period_range("2000Q1", "2024Q1", freq="Q", name="date")
    walks = pd.DataFrame(rng.normal(size=(97, 30)), quarters).ewm(alpha=0.3).mean()
    walks.add_prefix("series_").to_csv(folder / "table.csv")
    walks[[0, 1]].set_axis(["gdp", "rate"], axis=1).to_csv(folder / "macro.csv")
    walks[[2, 3]].set_axis(["surprise", "news"], axis=1).to_csv(folder / "shocks.csv")
    for year in (2016, 2019, 2022):
        wave = pd.DataFrame(rng.lognormal(10, 0.7, (800, 2)), columns=["income", "wealth"])
        wave.assign(weight=1.0).to_stata(folder / f"survey_{year}.dta", write_index=False)
    rows = {"quarter": quarters.astype(str).repeat(300), "income": rng.lognormal(size=97 * 300)}
    pd.DataFrame(rows).assign(wgt=1.0).to_stata(folder / "survey.dta", write_index=False)

    panel = mpx.simulate(2000).rename(columns={"household": "id", "consumption": "spending"})
    traits = {"age": panel["id"] % 5, "education": panel["id"] % 3, "liquid_wealth": panel["id"]}
    panel.assign(**traits).to_parquet(folder / "panel.parquet")
    groups = ["TopPt1", "RemainingTop1", "Next9", "Next40", "Bottom50"]
    index = pd.MultiIndex.from_product(
        [quarters.strftime("%Y:Q%q"), groups], names=["Date", "Category"]
    )
    pd.DataFrame({"Net worth": rng.uniform(1, 2, len(index))}, index).to_csv(
        folder / "dfa-networth-levels.csv"
    )
    return folder


@pytest.mark.slow
@pytest.mark.manual
@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda p: p.name)
def test_commands_run(page, downloads, tmp_path, monkeypatch):
    monkeypatch.chdir(folder := shutil.copytree(downloads, tmp_path / "work"))
    for words in commands(page):
        if words[0] == "init":
            (folder / "study.toml").unlink()
        run(words)
