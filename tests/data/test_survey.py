import numpy as np
import pandas as pd
import pytest

from jaxdist import InputError, JaxdistWarning
from jaxdist.data import Survey
from jaxdist.inequality import rank_correlation

pytestmark = pytest.mark.filterwarnings("error::jaxdist.JaxdistWarning")


def waves(table, frequency="quarterly", **options):
    options = {"columns": ["income", "wealth"], "weight": "weight"} | options
    return list(Survey(table, **options).waves(frequency))


def test_waves_hold_each_period_s_rows(households):
    shuffled = households.sample(frac=1, random_state=0)
    found = waves(shuffled, household="id")
    for wave, (date, rows) in zip(found, shuffled.groupby("date"), strict=True):
        assert str(wave.period) == date
        np.testing.assert_array_equal(wave.values["income"], rows["income"])
        np.testing.assert_array_equal(wave.weight, rows["weight"])
        np.testing.assert_array_equal(wave.household, rows["id"] - 1)
        assert wave.values["income"].dtype == np.float64
        assert wave.windows["wealth"] == (wave.period, wave.period)
        assert (wave.implicate, wave.replicate_weights, wave.dropped) == (None, None, {})


def test_ways_of_dating(households):
    periods = pd.PeriodIndex(households.pop("date"), freq="Q")
    table = households.assign(y=periods.year, q=periods.quarter, m=periods.strftime("%B"))
    for keys in ({"quarter": "q"}, {"month": "m"}):
        assert [wave.period for wave in waves(table, year="y", **keys)] == list(periods.unique())
    assert str(waves(table, year="y", quarter=2)[1].period) == "2011Q2"
    assert [len(wave.weight) for wave in waves(table, date="2008Q3")] == [1200]
    with pytest.raises(InputError, match="quarter = 3"):
        waves(table, year="y")
    with pytest.raises(InputError, match="from 1 to 4"):
        waves(table, year="y", quarter=5)
    with pytest.raises(InputError, match="nothing says when"):
        waves(table)


def test_dropped_rows_are_counted_and_a_variable_may_start_late(households):
    households.loc[households["date"] == "2008Q3", "wealth"] = np.nan
    households.loc[[0, 1, 400], "weight"] = [np.nan, 0, np.nan]
    households.loc[[400, 401, 402], "income"] = 9999999
    with pytest.warns(JaxdistWarning, match="dropped 5 of 1,200 rows") as caught:
        first, second, _ = waves(households, missing={"income": [9999999]})
    assert len(caught) == 1
    assert list(first.values) == ["income"]
    assert first.dropped == {"no weight": 1, "zero weight": 1}
    assert second.dropped == {"no weight": 1, "no income": 2}


def test_row_filter(households):
    households["region"] = np.tile(["North", "south ", "East"], 400)
    keep = {"id": {"min": 11, "max": 40, "exclude": [12]}, "region": ["north", "South"]}
    with pytest.warns(JaxdistWarning, match="outside `keep`"):
        found = waves(households, keep=keep | {"date": {"min": "2008Q4", "max": 2014}})
    rows = households.query("11 <= id <= 40 and id != 12 and region != 'East' and date > '2009'")
    np.testing.assert_array_equal(np.concatenate([wave.weight for wave in found]), rows["weight"])
    with pytest.warns(JaxdistWarning) as caught:
        waves(households, keep={"region": ["North", "Suoth"]})
    assert "region = Suoth, which no row has" in str(caught[0].message)


@pytest.mark.parametrize(
    ("equivalence", "divisor"),
    [
        ("size", 4),
        ({"scale": "square-root", "size": "size"}, 2),
        ({"scale": "oecd", "size": "size", "children": "kids"}, 2.7),
        ({"scale": "modified-oecd", "size": "size", "children": "kids"}, 2.1),
    ],
)
def test_deflator_and_equivalence_scale(equivalence, divisor, households):
    deflator = {2008: 9, "2008Q3": 0.5, 2011: 0.8, "2014-12": 1}
    found = waves(households.assign(size=4, kids=2), deflator=deflator, equivalence=equivalence)
    expected = households["wealth"] / np.repeat([0.5, 0.8, 1], 400) / divisor
    np.testing.assert_allclose(np.concatenate([w.values["wealth"] for w in found]), expected)


def test_windows_and_breaks(households):
    windows = {"income": "previous_year", "wealth": {"length": 4, "lag": 1}}
    found = waves(households, windows=windows, breaks=["2011Q1", 2013])
    assert [wave.segment for wave in found] == [0, 1, 2]
    assert list(map(str, found[0].windows["income"])) == ["2007Q1", "2007Q4"]
    assert list(map(str, found[0].windows["wealth"])) == ["2007Q3", "2008Q2"]


def test_replicate_weights(households):
    table = households.assign(**{f"W{k}": households["weight"] * k for k in range(1, 5)})
    wave = waves(table, replicate_weights="w*", replicate_scale="jackknife")[1]
    np.testing.assert_array_equal(wave.replicate_weights, np.outer(wave.weight, [1, 2, 3, 4]))
    assert wave.replicate_scale == 0.75
    with pytest.warns(JaxdistWarning, match="replicate_scale"):
        assert waves(table, replicate_weights=["W1", "W2"])[0].replicate_scale == 0.5


def test_a_file_per_wave(households, tmp_path):
    files = {}
    for date, rows in reversed(list(households.groupby("date"))):
        files[date] = tmp_path / f"{date}.csv"
        rows.drop(columns="date").rename(columns=str.upper).to_csv(files[date], index=False)
    renamed = households[:400].rename(columns={"weight": "w"})
    files["2008Q3"] = {"path": renamed, "weight": "w"}
    for wave, clean in zip(waves(files), waves(households), strict=True):
        assert wave.period == clean.period
        np.testing.assert_array_equal(wave.weight, clean.weight)
        np.testing.assert_array_equal(wave.values["wealth"], clean.values["wealth"])


def test_the_layout_of_the_scf_is_recognised():
    table = pd.DataFrame({"YY1": [7, 7, 3, 3], "Y1": [71, 72, 31, 32], "WGT": 2.5, "x": 1})
    with pytest.warns(JaxdistWarning, match='implicate = "Y1"'):
        (wave,) = Survey(table, columns=["x"], year=2019).waves("annual")
    assert wave.household.tolist() == [1, 1, 0, 0]
    assert wave.implicate.tolist() == [0, 1, 0, 1]
    assert wave.weight.tolist() == [2.5] * 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weight": "wealth"}, "wave 2008Q3: column 'wealth' has .* negative weights"),
        ({"weight": "wieght"}, "no column 'wieght'. Did you mean 'weight'"),
        ({"wieght": "weight"}, "unknown key 'wieght'. Did you mean 'weight'"),
        ({"weight": "date"}, "'2008Q3' in data row 1, which is not a number"),
        ({"keep": {"id": 0}}, "no row is usable"),
        ({"keep": {"id": {"mni": 0}}}, "unknown key 'keep.id.mni'. Did you mean 'min'"),
        ({"keep": {"id": {"min": "2008Q1"}}}, "not a number"),
        ({"equivalence": {"scale": "oecd", "size": "id"}}, "equivalence: the OECD scales need"),
        ({"deflator": {2008: 1}}, 'Add one for "2011Q1"'),
        ({"deflator": "wealth"}, "deflator must be positive"),
        ({"windows": {"incme": "previous_year"}}, "Did you mean 'income'"),
        ({"windows": {"income": {"length": 0}}}, "windows.income.length = 0"),
        ({"missing": {"incme": [1]}}, "Did you mean 'income'"),
        ({"household": "id", "implicate": "income"}, "does not number the implicates"),
        ({"replicate_weights": "rep*"}, "fewer than two"),
        ({"columns": ["income", "blank"]}, "no wave has a value of blank"),
    ],
)
def test_bad_input(options, message, households):
    with pytest.raises(InputError, match=f"panel.*{message}"):
        waves(households.assign(blank=np.nan), name="panel", **options)


@pytest.mark.real_data
def test_the_board_s_extracts_match_the_assembled_file(shared):
    folder = shared / "data" / "scf"
    files = {2019: folder / "scfp2019s.zip", 2022: folder / "scfp2022excel.zip"}
    with pytest.warns(JaxdistWarning, match="SCF summary extract"):
        survey = Survey(files, quarter=3, columns={"income": "income", "wealth": "networth"})
    keys = {"year": "year", "quarter": 3, "household": "case", "implicate": "implicate"}
    assembled = waves(folder / "scf_1989_2022.csv.gz", **keys)[-2:]
    found = list(survey.waves("quarterly"))
    for wave, clean in zip(found, assembled, strict=True):
        np.testing.assert_array_equal(wave.household, clean.household)
        np.testing.assert_array_equal(wave.implicate, clean.implicate)
        np.testing.assert_allclose(wave.weight, clean.weight, atol=1e-3)
    np.testing.assert_allclose(found[1].values["wealth"], assembled[1].values["wealth"], atol=0.01)
    correlation = rank_correlation(*found[0].values.values(), found[0].weight)
    assert correlation == pytest.approx(0.592, abs=5e-4)
