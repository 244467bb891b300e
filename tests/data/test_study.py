import warnings

import numpy as np
import pandas as pd
import pytest
from pydantic import BaseModel, ConfigDict
from typer.testing import CliRunner

from jaxdist import InputError, JaxdistWarning
from jaxdist._errors import noted_warnings
from jaxdist.cli import app
from jaxdist.data import Aggregates, Anchors, Study, Survey

TEXT = """
[study]
variables = ["income", "wealth"]
frequency = "quarterly"
start = 2005
end = 2015-12-31

[surveys.panel]
path = "panel.csv"
date = "date"
weight = "weight"
columns = { income = "income", wealth = "wealth" }

[aggregates.macro]
path = "macro.csv"
lags = 1

[model]
factors = 1
"""


@pytest.fixture
def path(households, macro, tmp_path):
    households.to_csv(tmp_path / "panel.csv", index=False)
    macro.to_csv(tmp_path / "macro.csv", index=False)
    (tmp_path / "study.toml").write_text(TEXT, encoding="utf-8-sig")
    return tmp_path / "study.toml"


def study_of(households, **options):
    survey = Survey(households, columns=["income", "wealth"], weight="weight", **options)
    keys = {"variables": ["income", "wealth"], "frequency": "quarterly", "start": 2005, "end": 2015}
    return Study(surveys={"panel": survey}, **keys)


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def test_files_and_frames_give_the_same_study(path, households, macro):
    stored = Study.from_toml(path)
    built = study_of(households).replace(aggregates={"macro": Aggregates(macro, lags=1)})
    assert (str(stored.start), str(stored.end), len(stored.periods)) == ("2005Q1", "2015Q4", 44)
    pd.testing.assert_frame_equal(stored.inputs(), built.inputs())
    pd.testing.assert_frame_equal(stored.check(), built.check())
    assert stored.inputs().columns[3] == "macro.gdp.lag1"
    assert study_of(households).inputs().shape == (44, 0)


def test_the_fingerprint_names_what_changed(path, households):
    before = Study.from_toml(path).fingerprint()
    households.loc[7, "wealth"] += 0.01
    households.to_csv(path.with_name("panel.csv"), index=False)
    after = Study.from_toml(path).replace(model={"factors": 2}).fingerprint()
    assert {k for k in before if before[k] != after[k]} == {"surveys.panel.data", "model.factors"}


def test_settings_of_another_package(path):
    class Model(BaseModel):
        model_config = ConfigDict(extra="forbid")
        factors: int = 8

    study = Study.from_toml(path)
    assert study.settings("model", Model).factors == 1
    with pytest.raises(InputError, match=r"study.toml \[model\].*Did you mean 'factors'"):
        study.replace(model={"factor": 1}).settings("model", Model)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[model]", "[modle]", "study.toml: unknown section [modle]. Did you mean 'model'?"),
        ("weight =", "wieght =", "[surveys.panel]: unknown key 'wieght'. Did you mean 'weight'?"),
        ("frequency", "frequncy", "[study]: unknown key 'frequncy'. Did you mean 'frequency'?"),
        ('"quarterly"', '"weekly"', "'annual', 'quarterly' or 'monthly'"),
        ("start = 2005", "", "the key 'start' is missing"),
        ("start = 2005", "start = 2005Q1", "not a valid TOML"),
        ("start = 2005", "start = 2017", "must come after"),
        ("start = 2005", "start = 2009", "panel.csv: the wave of 2008Q3 is outside the study"),
        ('"quarterly"\nstart = 2005', '"monthly"\nstart = 1600', "the limit is 3,000"),
        ("panel.csv", "pane.csv", "there is no file"),
        ('path = "panel.csv"', "", "Give `path` or `files`"),
        ("[surveys.panel]", "[surveys]", "[surveys.NAME]"),
        ("surveys.panel", "surveys.consensus", "Rename that survey"),
        ('"wealth"]', '"wealth", "a+b"]', "'+'"),
        ('"wealth"]', '"wealth", "wealth_bin"]', "also a column of the results"),
        ('"wealth"]', '"wealth", "a", "b", "c"]', "the limit is 4"),
        ('"wealth"]', '"wealth", "debt"]', "no survey sees 'debt'"),
        ("{ income =", "{ incme =", "Did you mean 'income'?"),
        ('= "wealth" }', '= "assets" }', "panel.csv has no column 'assets'"),
    ],
)
def test_bad_study_files(old, new, message, path):
    path.write_text(TEXT.replace(old, new))
    result = run("check", path)
    assert result.exit_code == 2
    assert message in result.output


def test_check_summarises_clean_data_without_a_warning(households):
    with warnings.catch_warnings(action="error"):
        table = study_of(households, household="id").check()
    rows = households[:400]
    assert table["households"].tolist() == [400] * 3
    assert table["effective_size"][0] == round(rows.weight.sum() ** 2 / (rows.weight**2).sum())
    assert table["mean_wealth"][0] == pytest.approx(np.average(rows.wealth, weights=rows.weight))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.assign(income=t.income.mask(t.index == 5, 9999999)), "9999999.*sentinel"),
        (lambda t: t.assign(income=t.income.mask(t.id < 20, -9)), r"missing = \[-9\]"),
        (lambda t: t.assign(wealth=t.wealth.mask(t.index > 799, t.wealth / 1e3)), "jumps.*2014Q4"),
        (lambda t: t.assign(income=t.income.clip(upper=100_000)), "income looks top-coded"),
        (lambda t: pd.concat([t] * 5), "no implicate column"),
        (lambda t: t[t.id < 90], "under 100 households"),
    ],
)
def test_check_flags_mistakes_even_under_an_equivalence_scale(change, message, households):
    table = change(households.assign(size=households["id"] % 7 + 1.3))
    with pytest.warns(JaxdistWarning, match=message) as caught:
        study_of(table, household="id", equivalence="size").check()
    assert len(caught) == 1


def test_true_amounts_that_resemble_codes_are_not_flagged(households):
    """Small debts heap at −1, −2 and so on, and one household happens to own 999,997."""
    debts = -np.ceil(3000 * np.linspace(0.01, 1, 100) ** 3)
    households.loc[:101, "wealth"] = [*debts, 999_997, 2_345_678]
    with warnings.catch_warnings(action="ignore"), noted_warnings() as notices:
        study_of(households, household="id").check()
    assert not [notice for notice in notices if "sentinel" in notice]


def test_check_flags_trends_and_anchors_in_other_units(households, macro):
    study = study_of(households)
    with pytest.warns(JaxdistWarning, match="times its anchor"):
        study.replace(anchors=Anchors(macro, columns={"income": "gdp"})).check()
    with pytest.warns(JaxdistWarning, match="inputs gdp have a trend"):
        study.replace(aggregates={"m": Aggregates(macro.assign(gdp=macro.gdp.cumsum()))}).check()


def test_check_flags_a_household_anchor_for_equivalised_amounts(households, macro):
    anchors = Anchors(macro.assign(gdp=households["income"].mean()), columns={"income": "gdp"})
    study = study_of(households.assign(size=2), equivalence="size").replace(anchors=anchors)
    with pytest.warns(JaxdistWarning, match="must be an equivalised mean"):
        study.check()


@pytest.mark.parametrize(
    ("names", "chosen", "marked"),
    [
        (["income_tax", "net_income"], "net_income", False),
        (["net_income", "income"], "income", False),
        (["gross_income", "net_income"], "gross_income", True),
        (["income_tax", "age"], "income_tax", True),
        (["reddito", "ricchezza"], "reddito", True),
    ],
)
def test_init_marks_a_doubtful_column(names, chosen, marked, households, tmp_path):
    households[["date", "income", "wealth"]].set_axis(["date", *names], axis=1).to_csv(
        tmp_path / "survey.csv", index=False
    )
    run("init", tmp_path / "survey.csv", "--out", tmp_path / "study.toml")
    lines = (tmp_path / "study.toml").read_text().splitlines()
    line = next(line for line in lines if line.startswith("columns"))
    assert f'"{chosen}"' in line and ("CHECK" in line) == marked


def test_check_shows_a_timeline(path):
    result = run("check", path)
    assert result.exit_code == 0, result.output
    line = next(line for line in result.output.splitlines() if line.startswith("panel wealth"))
    assert [place for place, mark in enumerate(line.split()[-1]) if mark == "x"] == [14, 24, 39]


def test_init_drafts_a_study_that_can_be_read(path, households, macro):
    folder = path.parent
    for date, rows in households.groupby("date"):
        rows = rows.drop(columns="date").rename(columns={"wealth": "Net worth", "id": 'a "b"\nc'})
        rows.to_csv(folder / f"wave {date[:4]}.csv", index=False, sep=";", decimal=",")
    macro.assign(gdp=macro.gdp.cumsum(), note="a").to_csv(folder / "macro.csv", index=False)
    macro.rename(columns={"gdp": "income"}).to_csv(folder / "anchors.csv", index=False)
    out = folder / "new" / "draft.toml"
    assert run("init", *sorted(folder.glob("*.csv")), "--out", out).exit_code == 0
    study = Study.from_toml(out)
    assert (str(study.start), str(study.end)) == ("2008Q3", "2019Q4")
    assert (list(study.surveys), study.anchors.variables) == (["panel", "wave"], ("income",))
    for drafted, clean in zip(study.waves("wave"), study.waves("panel"), strict=True):
        np.testing.assert_array_equal(drafted.values["wealth"], clean.values["wealth"])
        np.testing.assert_array_equal(drafted.weight, clean.weight)
    growth = study.aggregates["macro"].table(study.periods)["gdp"]
    np.testing.assert_allclose(growth, np.log(macro.gdp.cumsum()).diff()[34:])


def test_init_never_overwrites(path):
    result = run("init", path.with_name("panel.csv"), "--out", path)
    assert (result.exit_code, path.read_text("utf-8-sig")) == (2, TEXT)


@pytest.mark.real_data
@pytest.mark.parametrize("name", ["us_income_wealth", "us_balance_sheet", "monetary_aggregates"])
def test_the_public_studies_pass_the_check(name, shared):
    result = run("check", shared / "studies" / f"{name}.toml")
    assert result.exit_code == 0, result.output
    assert "scf_1989_2022.csv.gz: in" not in result.output


@pytest.mark.parametrize("setting", ["factors = 7", "factor = 1"])
def test_check_refuses_what_fitting_would_refuse(setting, path):
    path.write_text(TEXT.replace("factors = 1", setting))
    result = run("check", path)
    assert result.exit_code == 2
    assert "factors" in result.output.partition("Error: ")[2]
