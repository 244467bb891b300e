import pandas as pd
import pytest
from typer.testing import CliRunner

from jaxdist.cli import app
from tests.fvar import economy

STUDY = """
[study]
frequency = "quarterly"
start = "1900Q1"
end = "1949Q4"

[aggregates.macro]
path = "macro.csv"

[aggregates.alphas]
path = "alphas.csv"

[fvar]
instruments = ["surprise"]
lags = 1
draws = 50
horizon = 4

[fvar.densities.earnings]
table = "alphas"
knots = [0.6, 1.2]
support = [0, 3]
point_masses = { jobless = 0 }

[fvar.shocks."../cut"]
"""


@pytest.fixture
def run(tmp_path):
    aggregates, states = economy.simulate(0)
    aggregates.to_csv(tmp_path / "macro.csv", index_label="date")
    economy.densities(states).coefficients.to_csv(tmp_path / "alphas.csv")

    def run(shock):
        (tmp_path / "study.toml").write_text(STUDY + shock)
        arguments = ["fvar", str(tmp_path / "study.toml"), "--out", str(tmp_path / "out")]
        return CliRunner().invoke(app, arguments)

    return run


def test_it_writes_tables_figures_and_draws(run, tmp_path):
    result = run('cholesky = "surprise"\nimpact = { rate = -0.25 }')
    assert result.exit_code == 0, result.output
    assert "Explosive draws, which are kept: 0.0%" in result.output
    irf = pd.read_csv(tmp_path / "out/irf.csv").set_index(["response", "horizon"])
    assert irf.loc[("rate", 0), "upper"] == -0.25
    assert (tmp_path / "out/posterior.nc").is_file()
    assert len(list((tmp_path / "out/figures").glob("*.png"))) == 4


def test_signs_that_no_rotation_meets_end_with_a_message(run, tmp_path):
    result = run('signs = { surprise = "-", rate = "+" }')
    assert result.exit_code == 2
    assert "rate + at horizon 0" in result.output
    assert not (tmp_path / "out").exists()
