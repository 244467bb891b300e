"""Every form of a file gives what the clean table gives."""

import bz2
import gzip
import lzma
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest

from jaxdist import InputError, JaxdistWarning
from jaxdist.data import Survey, numbers, parse_periods, read_table
from jaxdist.data.formats import _text_blocks

pytestmark = pytest.mark.filterwarnings("error::jaxdist.JaxdistWarning")


def assert_same(path, clean, **options):
    for columns in (list(clean)[::-1], ["wealth"]):
        found = read_table(path, columns, **options)
        pd.testing.assert_frame_equal(found, clean[columns], check_dtype=False, check_exact=True)


def csv(frame, **options):
    return frame.to_csv(index=False, lineterminator="\n", **options)


def styled(frame, thousands, decimal, template="{}"):
    marks = str.maketrans({",": thousands, ".": decimal})
    amounts = frame[["weight", "income", "wealth"]]
    return frame.assign(**amounts.map(lambda x: template.format(f"{x:,}".translate(marks))))


TEXTS = {
    "tabs": lambda f: csv(f, sep="\t"),
    "bars": lambda f: csv(f, sep="|"),
    "semicolons": lambda f: csv(f, sep=";"),
    "decimal commas": lambda f: csv(f, sep=";", decimal=","),
    "quoted decimal commas": lambda f: csv(f, decimal=","),
    "thousands": lambda f: csv(styled(f, ",", ".")),
    "German": lambda f: csv(styled(f, ".", ","), sep=";"),
    "French": lambda f: csv(styled(f, "\u202f", ",", "{} €"), sep=";"),
    "Swiss": lambda f: csv(styled(f, "'", "."), sep=";"),
    "dollars": lambda f: csv(styled(f, ",", ".", "${}")),
    "padded cells": lambda f: csv(f).replace(",", " , "),
    "headers": lambda f: csv(f.rename(columns=lambda name: f" {name.upper()}\xa0")),
    "titles": lambda f: "Household survey\nSource: office, 2015\n\n" + csv(f),
    "padded titles": lambda f: "Household survey;;;;\n;;;;\n" + csv(f, sep=";", decimal=","),
    "delimiter line": lambda f: "sep=;\n" + csv(f, sep=";"),
    "empty rows": lambda f: csv(f).replace("\n", "\n\n,,,,\n  \n", 3) + ",,,,\n\n",
    "closing delimiters": lambda f: csv(f).replace("\n", ",\n"),
    "Windows lines": lambda f: csv(f).replace("\n", "\r\n"),
    "old Mac lines": lambda f: csv(f).replace("\n", "\r"),
    "all quoted": lambda f: csv(f, quoting=1),
    "remarks": lambda f: csv(f.assign(remark='a; "b",\nc')),
}


@pytest.mark.parametrize("block", [4_000, 1 << 23])
@pytest.mark.parametrize("form", TEXTS)
def test_untidy_text(form, block, households, tmp_path, monkeypatch):
    monkeypatch.setattr(_text_blocks, "_BLOCK", block)
    path = tmp_path / "a.csv"
    path.write_bytes(TEXTS[form](households).encode())
    assert_same(path, households)
    whole = read_table(path).iloc[:, :5].set_axis(households.columns, axis=1)
    pd.testing.assert_frame_equal(whole, households, check_dtype=False)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode(encoding, households, tmp_path):
    households["région"] = "Île"
    (tmp_path / "a.csv").write_bytes(csv(households).encode(encoding))
    assert_same(tmp_path / "a.csv", households)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1252", "Vermögen"), ("cp1250", "majątek"), ("cp1251", "доход"), ("cp932", "所得")],
)
def test_a_code_page_is_known_by_the_names_asked_for(encoding, name, households, tmp_path):
    path = tmp_path / "a.csv"
    path.write_bytes(csv(households.rename(columns={"income": name})).encode(encoding))
    assert read_table(path, [name])[name].tolist() == households["income"].tolist()
    assert name in read_table(path, encoding=encoding)
    with pytest.warns(JaxdistWarning, match="set `encoding`"):
        assert_same(path, households[["id", "wealth"]])


def test_a_legacy_byte_far_into_the_file(tmp_path):
    (tmp_path / "a.csv").write_bytes(b"x,town\n" + b"1,Bonn\n" * 200_000 + b"2,K\xf6ln\n")
    with pytest.warns(JaxdistWarning, match="not UTF-8"):
        assert read_table(tmp_path / "a.csv").iloc[-1].tolist() == [2, "Köln"]


@pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lzma.compress, lambda b: pa.compress(b, "zstd", True)]
)
def test_compressed(pack, households, tmp_path):
    (tmp_path / "a.csv.z").write_bytes(pack(csv(households).encode()))
    assert_same(tmp_path / "a.csv.z", households)


WRITERS = {
    "a.csv": lambda f, path: f.to_csv(path, index=False),
    "a.parquet": lambda f, path: f.set_index("date").to_parquet(path),
    "a.dta": lambda f, path: f.to_stata(path, write_index=False),
    "new.dta": lambda f, path: f.to_stata(path, write_index=False, version=118),
    "a.dta.gz": lambda f, path: f.to_stata(path, write_index=False),
    "a.sav": pyreadstat.write_sav,
    "a.zsav": lambda f, path: pyreadstat.write_sav(f, path, compress=True),
    "a.xpt": pyreadstat.write_xport,
    "a.xlsx": lambda f, path: f.to_excel(path, index=False, startrow=2, startcol=1),
}


@pytest.mark.parametrize("name", WRITERS)
def test_formats_plain_and_zipped(name, households, tmp_path):
    clean = households.iloc[::20].reset_index(drop=True)
    clean.loc[3, "wealth"] = np.nan
    WRITERS[name](clean, tmp_path / name)
    assert_same(tmp_path / name, clean)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(tmp_path / name, f"data/{name}")
        archive.writestr("readme.txt", "About the data")
        archive.writestr(f"__MACOSX/._{name}", "")
    assert_same(tmp_path / "a.zip", clean)


@pytest.mark.parametrize("name", [name for name in WRITERS if name not in ("a.csv", "a.xpt")])
def test_damaged_files(name, households, tmp_path):
    path = tmp_path / name
    WRITERS[name](households.head(200), path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match=f"{name} cannot be read"):
        read_table(path)


def test_several_tables_in_one_file_need_a_key(households, tmp_path):
    clean = households.head(5)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("one.csv", "x\n1")
        archive.writestr("two.csv", csv(clean))
    with pytest.raises(InputError, match=r"one\.csv, two\.csv.*`member`"):
        read_table(tmp_path / "a.zip")
    assert_same(tmp_path / "a.zip", clean, member="two.csv")
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"term": ["a"], "meaning": ["b"]}).to_excel(book, sheet_name="Notes")
        styled(clean, ".", ",").to_excel(book, sheet_name="Data", index=False)
    with pytest.raises(InputError, match=r"Notes, Data.*`sheet`"):
        read_table(tmp_path / "a.xlsx")
    for options in ({}, {"sheet": "data"}, {"sheet": 2}):
        assert_same(tmp_path / "a.xlsx", clean, **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("2008Q1,1\n2008Q2,2\n", "no row of column names"),
        ("x;y\n1.234;1\n", "'1.234' may set off decimals or thousands. Set decimal"),
        ("x;y\n1.5;1\n2,5;1\n", "both '1.5' and '2,5'"),
        ("x,y\n1,2\n3,4\n1,234,5\n", "line 4 has 3 cells"),
        ('x,y\n1,2\n3,"4\n5,6\n', "quotation mark in line 3"),
        ("x,x\n1,2\n", "2 columns called 'x'"),
        ("xx,y\n1,2\n", "no column 'x'. Did you mean 'xx'"),
        ("\0\0\0\0binary", "not a table in a known format"),
    ],
)
def test_doubtful_text_is_refused(text, message, tmp_path):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=f"a.csv.*{message}"):
        read_table(tmp_path / "a.csv", ["x"])


def test_keys_settle_the_doubt(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("a;b\nx;y\n1.234;1\n")
    assert read_table(path, decimal=",", header_row=2)["x"].tolist() == [1234]
    assert read_table(path, decimal=".", header_row=2)["x"].tolist() == [1.234]
    path.write_text("  x   y\n  1 2.5\n")
    assert read_table(path, delimiter=" ").to_dict("list") == {"x": [1], "y": [2.5]}


def test_notes_and_short_rows_are_reported(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("x,y,z\n1,2,3\n4,5\n\nSource: the office\n")
    with pytest.warns(JaxdistWarning) as caught:
        table = read_table(path)
    np.testing.assert_array_equal(table, [[1, 2, 3], [4, 5, np.nan]])
    assert "line 3" in str(caught[0].message)
    assert "Source: the office" in str(caught[1].message)


def test_headers_may_be_numbers_and_the_first_may_be_blank(tmp_path):
    (tmp_path / "a.csv").write_text("Percentiles\n,10,50,90\n2008Q1,1,2,3\n2008Q2,2,3,4\n")
    table = read_table(tmp_path / "a.csv")
    assert list(table) == ["column 1", "10", "50", "90"]
    assert len(table) == 2


def test_long_ids_and_text_are_kept(tmp_path):
    ids = [2**53 + 1, 2**53 + 2, 2**70 + 1, 2**70 + 2]
    rows = "".join(f"{id},{region}\n" for id, region in zip(ids, ["NA", "EU"] * 2, strict=True))
    (tmp_path / "a.csv").write_text(f"id,region\n{rows}")
    table = read_table(tmp_path / "a.csv")
    assert list(map(int, table["id"])) == ids
    assert table["region"].tolist() == ["NA", "EU"] * 2


def test_stata_missing_codes_and_labels_are_not_amounts(tmp_path):
    path = tmp_path / "a.dta"
    pyreadstat.write_dta(
        pd.DataFrame({"x": [5.0, "a", -9.0, 0.0, 7.0], "sex": [1, 1, 1, 1, 2]}),
        path,
        missing_user_values={"x": ["a"]},
        variable_value_labels={"x": {-9: "refused", 0: "none"}, "sex": {1: "Male", 2: "Female"}},
    )
    with pytest.raises(InputError, match=r"'x' holds codes with value labels: -9 \(refused\)"):
        numbers(read_table(path)["x"], "a.dta")
    found = numbers(read_table(path, labels="ignore")["x"], "a.dta")
    np.testing.assert_array_equal(found, [5, np.nan, -9, 0, 7])
    survey = Survey(path, columns=["x"], year=2008, missing=[-9], keep={"sex": "male"})
    with pytest.warns(JaxdistWarning, match="1 outside `keep`, 2 no x"):
        (wave,) = survey.waves("annual")
    assert wave.values["x"].tolist() == [5, 0]


def test_dates_stored_as_dates(tmp_path):
    periods = pd.PeriodIndex(["1959Q1", "2008Q3"], freq="Q")
    frame = pd.DataFrame({"date": periods.to_timestamp(), "x": [1, 2]})
    for form in ("tq", "tm", "td", "tc"):
        frame.to_stata(tmp_path / f"{form}.dta", convert_dates={"date": form})
    frame.to_excel(tmp_path / "a.xlsx", index=False)
    frame.assign(date=periods).to_parquet(tmp_path / "a.parquet")
    for path in tmp_path.iterdir():
        assert parse_periods(read_table(path)["date"], "quarterly").equals(periods), path


def test_numbers():
    text = pd.Series([" 1.5", ".a", "NA", None, "refused", "-9"], name="x")
    for column in (text, text.astype("category")):
        np.testing.assert_array_equal(numbers(column, "f", ["refused", -9]), [1.5] + [np.nan] * 5)
    with pytest.raises(InputError, match="f: column 'x' holds 'refused' in data row 5"):
        numbers(text, "f")
    with pytest.raises(InputError, match="infinite, or nearly so, in data row 2"):
        numbers(pd.Series([1, np.inf]), "f")


def test_a_closing_total_is_not_a_household(tmp_path):
    (tmp_path / "a.csv").write_text("id,x\n1,2\n2,3\n,\nTotal,5\n")
    with pytest.warns(JaxdistWarning, match="'Total', was skipped"):
        assert read_table(tmp_path / "a.csv").to_dict("list") == {"id": [1, 2], "x": [2, 3]}
