"""Surveys that come in several files, and the studies that `init` drafts for them."""

import struct

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import jaxdist
from jaxdist import InputError, JaxdistWarning, Study, Survey
from jaxdist.data import draft_study

pytestmark = pytest.mark.filterwarnings("default::jaxdist.JaxdistWarning")

IDS = pd.DataFrame({"id": [1, 2, 3], "w": [1.0, 1.0, 2.0]})
INCOMES = pd.DataFrame({"id": [3, 1, 2], "y": [40.0, 20.0, 30.0]})


def wave(table, frequency="quarterly", **keys):
    keys = {"date": "2019Q3", "columns": {"income": "y"}} | keys
    (found,) = Survey(table, **keys).waves(frequency)
    return found


def joined(other, main=IDS, **keys):
    return wave(main, join={"paths": [other], "on": "id"}, weight="w", **keys)


@pytest.mark.parametrize("ids", [[3, 1, 2], [3.0, 1.0, 2.0], ["003", " 1", "2"]])
def test_a_join_matches_keys_however_they_are_written(ids):
    assert list(joined(INCOMES.assign(id=ids)).values["income"]) == [20, 30, 40]


def test_a_join_agrees_with_pandas_on_sparse_keys_of_several_kinds():
    rng = np.random.default_rng(0)
    keys = pd.DataFrame({"id": rng.integers(0, 10**15, 300), "area": rng.choice(list("abc"), 300)})
    main, other = keys.sample(250, random_state=1), keys.assign(y=rng.random(300))[20:]
    with pytest.warns(JaxdistWarning):
        found = wave(main, join={"paths": [other], "on": ["id", "area"]})
    np.testing.assert_array_equal(found.values["income"], main.merge(other)["y"])


def test_a_join_reports_rows_without_a_partner():
    with pytest.warns(JaxdistWarning) as raised:
        found = joined(INCOMES.assign(id=[9, 1, 2]))
    text = " ".join(str(one.message) for one in raised)
    assert "1 row of 3 found no partner" in text and "id = 3" in text and "id = 9" in text
    assert found.dropped == {"no income": 1}


@pytest.mark.parametrize(
    ("main", "other", "message"),
    [
        (IDS, INCOMES.assign(id=[1, 1, 2]), "more than one row for id = 1"),
        (IDS.assign(id=[2, 2, 3]), INCOMES[::2], "more than one row for id = 2"),
        (IDS, INCOMES.assign(id=[7, 8, 9]), "No row .* has a partner"),
        (IDS, INCOMES.assign(w=5.0), "both have a column 'w', and differ"),
        (IDS, INCOMES.rename(columns={"id": "key"}), "has no column 'id'"),
    ],
)
def test_a_join_that_could_mislead_is_refused(main, other, message):
    with pytest.raises(InputError, match=message):
        joined(other, main)


def test_sums_and_differences():
    rows = pd.DataFrame({"a": [5, 7, -9], "b": [1, 2, 3], "c": [10, 20, 30]})
    with pytest.warns(JaxdistWarning, match="1 no income"):
        found = wave(rows, columns={"income": ["a", "-b", "c"]}, missing={"income": [-9]})
    assert list(found.values["income"]) == [14, 25]
    with pytest.raises(InputError, match="counts a column twice"):
        wave(rows, columns={"income": ["a", "-A"]})


def test_persons_weights_apply_to_replicates_too():
    rows = pd.DataFrame({"y": [100, 300], "n": [1, 4], "r1": [2, 1], "r2": [-3, 1]})
    scale = {"scale": "square-root", "size": "n", "weights": "persons"}
    found = wave(rows, equivalence=scale, replicate_weights="r*", replicate_scale="sdr")
    assert np.average(found.values["income"], weights=found.weight) == 140
    assert found.replicate_weights.tolist() == [[2, -3], [4, 4]]


@pytest.mark.slow
def test_negative_replicate_weights_give_sound_standard_errors():
    """Weights of 1 ± 1.5 vary 2.25 times as much as a bootstrap's."""
    rng, size = np.random.default_rng(0), 2000
    rows = pd.DataFrame(1 + 1.5 * rng.choice([-1, 1], (4 * size, 60))).add_prefix("r")
    rows = rows.assign(y=rng.lognormal(0, 0.5, 4 * size), year=np.repeat(range(2000, 2004), size))
    keys = {"replicate_weights": "r*", "replicate_scale": 1 / 60 / 2.25}
    errors = []
    for own in (keys, {}):
        surveys = {"one": Survey(rows, columns={"income": "y"}, **own)}
        study = Study(
            variables=["income"], frequency="annual", start=2000, end=2003, surveys=surveys
        )
        with pytest.warns(JaxdistWarning, match="Only 4 waves"):
            points = jaxdist.fit(study, sampler="mode").survey_estimates()
        errors.append(points.query("group in ['0-50', '90-100']")["se"].mean())
    assert errors[0] == pytest.approx(errors[1], rel=0.15)


def test_a_price_index_is_averaged_over_each_variables_window():
    months = pd.period_range("2018-01", "2019-12", freq="M")
    prices = pd.DataFrame({"CPI": np.arange(100.0, 124)}, months)
    keys = {"columns": {"income": "y", "wealth": "y"}, "windows": {"income": "previous_year"}}
    found = wave(INCOMES, deflator={"path": prices, "base": 2019}, **keys)
    assert found.values["income"][0] == pytest.approx(40 * 117.5 / 105.5)
    assert found.values["wealth"][0] == pytest.approx(40 * 117.5 / 119)
    with pytest.raises(InputError, match="no positive price index for 2018-01 to 2018-03"):
        wave(INCOMES, deflator={"path": prices[3:]}, **keys)


def test_listed_deflators_finer_than_the_study_are_averaged():
    deflator = {"2019": 9.0, "2019-07": 1.2, "2019-08": 1.0, "2019-09": 0.2}
    assert wave(INCOMES, deflator=deflator).values["income"][0] == pytest.approx(50)


def test_a_window_longer_than_the_study_is_refused():
    survey = Survey(INCOMES, date="2019Q3", columns=["y"], windows={"y": {"length": 12}})
    study = Study(
        variables=["y"], frequency="quarterly", start=2019, end=2020, surveys={"s": survey}
    )
    with pytest.raises(InputError, match="12 periods long, and the study only 8"):
        study.check()


@pytest.mark.parametrize(
    ("form", "number", "frequency", "expected"),
    [
        ("%th", 119, "annual", "2019"),
        ("%tw", 59 * 52 + 31, "monthly", "2019-08"),
        ("%tc", 21_777 * 86_400_000.0 + 5, "monthly", "2019-08"),
        ("%tCDDmonCCYY_HH:MM", 21_777 * 86_400_000.0, "monthly", "2019-08"),
        ("%dD_m_Y", 21_777, "monthly", "2019-08"),
        ("%td", -1, "monthly", "1959-12"),
    ],
)
def test_statas_dates(tmp_path, form, number, frequency, expected):
    rows = INCOMES.assign(when=float(number))
    pyreadstat.write_dta(rows, str(tmp_path / "t.dta"), variable_format={"when": form})
    assert str(wave(tmp_path / "t.dta", frequency, date="when").period) == expected


def test_stata_5s_missing_double(tmp_path):
    head = struct.pack("<BBBBHI", 105, 2, 1, 0, 1, 3) + bytes(32 + 18)
    described = (
        b"d" + b"y".ljust(9, b"\0") + bytes(4) + b"%9.0g".ljust(12, b"\0") + bytes(9 + 32 + 3)
    )
    (tmp_path / "old.dta").write_bytes(head + described + struct.pack("<3d", 100, 2.0**333, 300))
    with pytest.warns(JaxdistWarning, match="1 no income"):
        assert list(wave(tmp_path / "old.dta").values["income"]) == [100, 300]


def test_an_unused_column_never_stops_a_read(tmp_path):
    (tmp_path / "t.csv").write_text('note,y\n"1,5",1\n2.5,2\nhigh,3\n')
    assert list(wave(tmp_path / "t.csv").values["income"]) == [1, 2, 3]
    assert 'columns = { y = "y" }' in draft_study([tmp_path / "t.csv"], tmp_path)


def drafted(folder, tables):
    for name, table in tables.items():
        pd.DataFrame(table).to_csv(folder / name, index=False)
    text = draft_study([folder / name for name in tables], folder)
    (folder / "study.toml").write_text(text)
    study = Study.from_toml(folder / "study.toml")
    (name,) = study.surveys
    return text, list(study.waves(name))


def test_init_drafts_the_scf(tmp_path):
    amounts = {"wgt": [1, 1, 2, 2], "income": [1, 2, 3, 4], "networth": [5, 6, 7, 8]}
    ids = [11, 12, 21, 22], [1, 1, 2, 2]
    replicates = {
        "y1": [21, 11],
        "wt1b1": [None, 10],
        "wt1b2": [12, None],
        "mm1": [None, 2],
        "mm2": [3, None],
    }
    tables = {
        "scfp1989.csv": {"X1": ids[0], "XX1": ids[1]} | amounts,
        "scfp1992.csv": {"y1": ids[0], "yy1": ids[1]} | amounts,
        "p92_rw1.csv": replicates,
    }
    _, (first, second) = drafted(tmp_path, tables)
    assert [str(p) for p in (first.period, *first.windows["income"])] == [
        "1989Q3",
        "1988Q1",
        "1988Q4",
    ]
    assert list(first.implicate) == [0, 1, 0, 1] and first.replicate_weights is None
    assert second.replicate_weights.tolist() == [[20, 0], [20, 0], [0, 36], [0, 36]]


def test_init_drafts_the_hfcs(tmp_path):
    ids = {"SA0100": "ZZ", "SA0010": [1, 2]}
    tables = {
        f"D{k}.csv": ids | {"IM0100": k, "HW0010": [1, 3], "DI2000": [4, k], "DN3001": [8, 4 * k]}
        for k in range(1, 6)
    }
    text, (found,) = drafted(
        tmp_path, tables | {"W.csv": ids | {"wr0001": [2, 0], "wr0002": [0, 6]}}
    )
    assert np.average(found.values["wealth"], weights=found.weight) == 11
    assert found.implicate.max() == 4 and found.replicate_weights[-1].tolist() == [0, 6]
    assert "CHECK: the files do not say when" in text


def test_init_drafts_the_shiw(tmp_path):
    ids = {"nquest": [1, 2, 1, 2], "anno": [2014, 2014, 2016, 2016]}
    columns = {"cons.csv": "c", "rfam.csv": "y", "ricf.csv": "w", "peso.csv": "pesopop"}
    tables = {
        name: ids | {own: np.arange(1, 5) * (k + 1)}
        for k, (name, own) in enumerate(columns.items())
    }
    _, (_, last) = drafted(tmp_path, tables)
    assert {v: list(x) for v, x in last.values.items()} == {
        "consumption": [3, 4],
        "income": [6, 8],
        "wealth": [9, 12],
    }
    assert list(last.weight) == [12, 16] and str(last.windows["income"][0]) == "2016Q1"


def test_init_drafts_the_cex(tmp_path):
    amounts = {"QINTRVYR": 2019, "FINLWT21": [1, 3], "TOTEXPPQ": [8, 4], "TOTEXPCQ": [0, 8]}
    tables = {f"fmli19{q}.csv": {"NEWID": [q, 10 + q], "QINTRVMO": 3 * q} | amounts for q in (2, 3)}
    _, waves = drafted(tmp_path, tables)
    assert [str(one.period) for one in waves] == ["2019Q2", "2019Q3"]
    assert np.average(waves[1].values["consumption"], weights=waves[1].weight) == 11


def test_init_marks_a_weight_that_it_is_not_sure_of(tmp_path):
    text, _ = drafted(tmp_path, {"s2019.csv": {"w": [1, 2], "income": [3, 4]}})
    assert 'weight = "w"  # CHECK' in text
