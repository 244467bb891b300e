"""Responses to identified shocks, against a known response."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import jaxdist
from benchmarks._shock_economy import economy
from jaxdist import InputError, JaxdistWarning
from jaxdist.cli import app

TOP = {"groups": ["90-100"]}


def holds(table, truth):
    return ((table["lower"] <= truth) & (truth <= table["upper"])).mean()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The study's aggregates barely")
def test_a_known_response_is_recovered_and_an_unrelated_shock_has_none():
    rows = []
    for seed in range(100, 125):
        study, shock, unrelated, truth = economy(seed)
        fit = jaxdist.fit(study, sampler="mode")
        real, none = (fit.responses(own, **TOP) for own in (shock, unrelated))
        rows.append(
            [real["estimate"] @ truth / (truth @ truth), holds(real, truth), holds(none, 0)]
        )
    slope, coverage, at_zero = np.mean(rows, axis=0)
    assert 0.8 < slope < 1.2 and 0.8 < coverage < 0.95 and at_zero > 0.85


@pytest.fixture(scope="module")
def shocks(sparse_fit):
    return pd.Series(np.random.default_rng(0).normal(size=97), sparse_fit.periods)


@pytest.mark.filterwarnings("ignore:The study's aggregates barely")
def test_finer_shocks_are_summed_and_units_carry_through(sparse_fit):
    months = pd.period_range("2000-01", "2024-03", freq="M")
    monthly = pd.Series(np.random.default_rng(0).normal(size=len(months)), months)
    quarterly = 2 * monthly.groupby(months.asfreq("Q")).sum()
    first, second = (
        sparse_fit.responses(s, "mean", "income", "wealth") for s in (monthly, quarterly)
    )
    np.testing.assert_allclose(first.iloc[:, -4:], 2 * second.iloc[:, -4:], rtol=1e-5)
    assert len(first) == 4 * 13 and "waves see 8 of 97 periods" in first.attrs["note"]


def test_a_shock_that_the_aggregates_do_not_show_is_named(sparse_fit, shocks):
    with pytest.warns(JaxdistWarning, match="Add the shock to the aggregates"):
        sparse_fit.responses(shocks, "gini", "wealth", horizon=1, lags=1)


@pytest.mark.parametrize(
    ("change", "message"),
    [(np.asarray, "indexed by date"), (lambda s: s[:20], "too few"), (lambda s: 0 * s, "too few")],
)
def test_an_unusable_shock_is_refused(sparse_fit, shocks, change, message):
    with pytest.raises(InputError, match=message):
        sparse_fit.responses(change(shocks), "gini", "wealth")


def test_the_command_writes_what_the_library_gives(sparse_fit, sparse_study, tmp_path):
    table = sparse_study.aggregates["macro"].table(sparse_fit.periods)
    table.to_csv(tmp_path / "shocks.csv")
    sparse_fit.save(tmp_path / "fit.nc")
    words = [
        "responses",
        str(tmp_path),
        str(tmp_path / "shocks.csv"),
        "--out",
        str(tmp_path / "out"),
    ]
    assert "--shock" in CliRunner().invoke(app, words).output
    result = CliRunner().invoke(app, [*words, "--shock", "growth_1", "--variable", "income"])
    assert result.exit_code == 0 and "rests on the loadings" in result.output
    expected = sparse_fit.responses(table["growth_1"], variable="income")["estimate"]
    np.testing.assert_allclose(pd.read_csv(tmp_path / "out/responses.csv")["estimate"], expected)
