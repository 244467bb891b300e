"""Random series, written as each agency writes them, are read back as they were."""

import calendar
import csv
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from jaxdist import Aggregates, Anchors, InputError, JaxdistWarning, Study, dmd
from jaxdist.data import draft_study

NAMES = ["GDP", "RATE"]


def series(seed, frequency="Q", years=3):
    rng = np.random.default_rng(seed)
    count = years * {"Y": 4, "Q": 4, "M": 12}[frequency]
    periods = pd.period_range(str(rng.integers(1950, 2020)), periods=count, freq=frequency)
    values = np.round(rng.normal(rng.uniform(-50, 3000), 100, (count, 2)), 2)
    return pd.DataFrame(values, periods.rename("period"), NAMES)


def sdmx(period):
    return period.strftime({"Y": "%Y", "Q": "%Y-Q%q", "M": "%Y-%m"}[period.freqstr[0]])


def part(period, quarter, month):
    return quarter.format(period.quarter) if period.freqstr[0] == "Q" else month(period.month)


def flagged(values):
    return [f"{value}{['', ' p', ' ', ' be'][k % 4]}" for k, value in enumerate(values)]


def eurostat_tsv(t):
    header = [
        "freq,unit,na_item\\TIME_PERIOD",
        f"{sdmx(t.index[0] - 1)} ",
        *(f"{sdmx(p)} " for p in t.index),
    ]
    return [header, *([f"Q,IDX,{name}", ": c", *flagged(t[name])] for name in t)]


def world_bank(t):
    header = [
        "Country Name",
        "Country Code",
        "Indicator Name",
        "Indicator Code",
        *map(sdmx, t.index),
        "",
    ]
    rows = [["Spain", "ESP", f"{name.title()}, total", name, *t[name], ""] for name in t]
    return [
        ["Data Source", "World Development Indicators", ""],
        [],
        ["Last Updated Date", "2024-06-28", ""],
        [],
        header,
        *rows,
    ]


def databank(t):
    header = ["Series Name", "Series Code", *(f"{sdmx(p)} [YR{p.year}]" for p in t.index)]
    return [
        header,
        *([name.title(), name, *t[name]] for name in t),
        [],
        ["Data from database: Indicators"],
    ]


def bea(t):
    years = [
        "Line",
        "",
        *(p.year if k == 0 or t.index[k - 1].year < p.year else "" for k, p in enumerate(t.index)),
    ]
    parts = ["Line", "", *(part(p, "Q{}", calendar.month_abbr.__getitem__) for p in t.index)]
    rows = [[k + 1, f"  {name}", *t[name]] for k, name in enumerate(t)]
    return [
        ["Table 1.1.5. Product"],
        ["[Billions of dollars]"],
        years,
        parts,
        ["", "Addenda:"],
        *rows,
        ["Legend / Footnotes:"],
    ]


def bls_table(t):
    width = 4 if t.index.freqstr[0] == "Q" else 12
    header = [
        "Series ID",
        "Year",
        *(part(p, "Qtr{}", calendar.month_abbr.__getitem__) for p in t.index[:width]),
        "Annual",
    ]
    return [header] + [
        [name, year, *own.iloc[:-1], f"{own.iloc[-1]}(P)", 12345.6]
        for name in t
        for year, own in t[name].groupby(t.index.year)
    ]


def bls_flat(t):
    rows = [["series_id   ", "year", "period", "  value", "footnote_codes"]]
    for name in t:
        rows += [
            [f"{name}  ", p.year, part(p, "Q0{}", "M{:02}".format), v, ""]
            for p, v in t[name].items()
        ]
        average = part(t.index[0], "Q05", lambda _: "M13")
        rows += [[f"{name}  ", year, average, 12345.6, "P"] for year in t.index.year.unique()]
    return rows


def eurostat_sdmx(t):
    header = [
        "DATAFLOW",
        "LAST UPDATE",
        "freq",
        "na_item",
        "geo",
        "TIME_PERIOD",
        "OBS_VALUE",
        "OBS_FLAG",
    ]
    return [header] + [
        [
            "ESTAT:X(1.0)",
            "01/02/24 11:00:00",
            "Q",
            name,
            "ES",
            sdmx(p),
            t.loc[p, name],
            "p" * (p.year % 2),
        ]
        for p in t.index[::-1]
        for name in t
    ]


def oecd(t):
    header = [
        "STRUCTURE",
        "ACTION",
        "MEASURE",
        "Measure",
        "TIME_PERIOD",
        "Time period",
        "OBS_VALUE",
        "Observation value",
        "UNIT_MULT",
        "DECIMALS",
    ]
    return [header] + [
        ["DATAFLOW", "I", name, f"The {name}", sdmx(p), "", v, "", 6, 2]
        for name in t
        for p, v in t[name].items()
    ]


def ecb(t):
    rows = ([p.end_time.date(), p, *row] for p, row in zip(t.index, t.to_numpy(), strict=True))
    return [["DATE", "TIME PERIOD", *t], *rows]


def ons(t):
    above = [
        ["Title", "Output", "A rate"],
        ["CDID", *t],
        ["PreUnit", "£", ""],
        ["Unit", "m", "%"],
        ["Release date", "01-02-2020", "01-02-2020"],
        ["Important notes", "", ""],
    ]
    years = [[year, 12345.6, 1.5] for year in t.index.year.unique()]
    labels = [
        f"{p.year} {part(p, 'Q{}', lambda m: calendar.month_abbr[m].upper())}" for p in t.index
    ]
    return [*above, *years, *([p, *row] for p, row in zip(labels, t.to_numpy(), strict=True))]


def federal_reserve(t):
    above = [
        ["Series Description", "Output, total", "A rate"],
        ["Unit:", "Currency", "Percent"],
        ["Multiplier:", 1000000, 1],
        ["Currency:", "USD", "NA"],
        ["Unique Identifier: ", *(f"Z1/Z1/{n}" for n in t)],
        ["Time Period", *t],
    ]
    rows = ([p, *row] for p, row in zip(t.index, t.to_numpy(), strict=True))
    return [*above, [t.index[0] - 1, "ND", "ND"], *rows]


def panel(t):
    rows = [
        [country, p, *(row + k)]
        for k, country in enumerate(["ES", "FR"])
        for p, row in zip(t.index, t.to_numpy(), strict=True)
    ]
    return [["country", "date", *t], *rows]


ANY_FREQUENCY = [
    eurostat_tsv,
    world_bank,
    databank,
    eurostat_sdmx,
    oecd,
    ecb,
    federal_reserve,
    panel,
]
LAYOUTS = [*ANY_FREQUENCY, bea, bls_table, bls_flat, ons]


def written(folder, rows, delimiter=",", encoding="utf-8", name="series.csv"):
    with (folder / name).open("w", newline="", encoding=encoding) as stream:
        csv.writer(stream, delimiter=delimiter).writerows(rows)
    return folder / name


def read(path, table, layout, **keys):
    keys |= {"keep": {"country": "ES"}} if layout is panel else {}
    return Aggregates(path, columns=NAMES, **keys).table(table.index)


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(
    derandomize=True,
    deadline=None,
    max_examples=6,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(st.integers(0, 10**6), st.sampled_from("YQM"), st.sampled_from(",\t"))
def test_every_layout_gives_the_numbers_back(tmp_path, layout, seed, frequency, delimiter):
    table = series(seed, frequency if layout in ANY_FREQUENCY else frequency.replace("Y", "Q"))
    found = read(written(tmp_path, layout(table), delimiter), table, layout)
    pd.testing.assert_frame_equal(found, table, check_freq=False)


def with_commas(rows):
    return [[re.sub(r"^(-?\d+)\.(\d+)", r"\1,\2", str(cell)) for cell in row] for row in rows]


def in_workbook(folder, rows):
    pd.DataFrame(rows).to_excel(folder / "series.xlsx", header=False, index=False)
    return folder / "series.xlsx"


FORMS = {
    "utf-16": lambda f, rows: written(f, rows, "\t", "utf-16"),
    "decimal commas": lambda f, rows: written(f, with_commas(rows), ";", "utf-8-sig"),
    "lower case": lambda f, rows: written(f, [[str(c).lower() for c in row] for row in rows]),
    "upper case": lambda f, rows: written(f, [[str(c).upper() for c in row] for row in rows]),
    "other dates": lambda f, rows: written(
        f, [[re.sub(r"^(\d{4})[- ]?(Q\d)", r"\2 \1", str(c)) for c in row] for row in rows]
    ),
    "empty rows": lambda f, rows: written(
        f, [own for row in rows for own in (row, [""] * len(row))]
    ),
    "title": lambda f, rows: written(f, [["Downloaded in 2024"], [], *rows]),
    "workbook": lambda f, rows: in_workbook(
        f, [[c if isinstance(c, float | int) else str(c) for c in row] for row in rows]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_way_of_saving_does_not_matter(tmp_path, form):
    table = series(1)
    for layout in LAYOUTS:
        found = read(FORMS[form](tmp_path, layout(table)), table, layout)
        np.testing.assert_allclose(found, table, err_msg=layout.__name__)


@pytest.mark.parametrize("layout", [one for one in LAYOUTS if one is not panel])
def test_init_anchors_and_dmd_find_the_series_unaided(tmp_path, layout):
    table = series(2).abs()
    path = written(tmp_path, layout(table))
    (tmp_path / "study.toml").write_text(draft_study([path], tmp_path))
    (drafted,) = Study.from_toml(tmp_path / "study.toml").aggregates.values()
    assert drafted.columns == Aggregates(path).columns == tuple(NAMES)
    anchors = Anchors(path, columns={"income": "gdp"}).table(table.index)
    np.testing.assert_allclose(anchors["income"], table["GDP"])
    with warnings.catch_warnings(action="ignore", category=JaxdistWarning):
        np.testing.assert_allclose(dmd.wide_table(path).dropna(), table)


@pytest.mark.parametrize("layout", [bls_flat, bls_table, ons])
def test_published_annual_figures_serve_an_annual_study(tmp_path, layout):
    table = series(3, "M")
    monthly = Aggregates(written(tmp_path, layout(table)), columns=["GDP"])
    assert (monthly.table(table.index.asfreq("Y").unique())["GDP"] == 12345.6).all()
    quarters = table["GDP"].groupby(table.index.asfreq("Q")).mean()
    np.testing.assert_allclose(monthly.table(quarters.index)["GDP"], quarters)


def test_a_quarterly_series_among_monthly_rows():
    table = series(4, "M")
    mixed = table.assign(GDP=table["GDP"].where(table.index.month % 3 == 1)).to_timestamp()
    quarters = table.groupby(table.index.asfreq("Q")).agg({"GDP": "first", "RATE": "mean"})
    np.testing.assert_allclose(Aggregates(mixed).table(quarters.index), quarters)


def test_one_long_series_at_two_frequencies_is_one_series(tmp_path):
    table = series(5)
    rows = eurostat_sdmx(table)
    rows += [[*rows[1][:2], "A", "GDP", "ES", year, 1.0, ""] for year in table.index.year.unique()]
    found = Aggregates(written(tmp_path, rows))
    assert found.columns == tuple(NAMES)
    np.testing.assert_allclose(found.table(table.index), table)


def test_half_years_are_averaged_and_do_not_pass_for_quarters():
    halves = pd.DataFrame({"date": ["2018-S1", "2018-S2", "2019-S1"], "price": [1.0, 3.0, 5.0]})
    found = Aggregates(halves).table(pd.period_range("2018", "2019", freq="Y"))
    np.testing.assert_array_equal(found["price"], [2, np.nan])
    with pytest.raises(InputError, match="half-yearly"):
        Aggregates(halves).table(pd.period_range("2018Q1", "2018Q4", freq="Q"))


@pytest.mark.parametrize(
    ("text", "other", "counts"),
    [
        ("Year,Q1,Q2,Q3,Q4\n2018,1,2,3,4\n2019,5,6,7,9\n", "seasons", (1, 4)),
        ("cohort,2010,2011,2012\n1950,1,2,3\n1960,4,5,7\n", "rows", (2, 3)),
    ],
)
def test_a_file_that_fits_two_layouts_names_both(tmp_path, text, other, counts):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=f'"{other}".*"columns".*`layout`'):
        Aggregates(tmp_path / "t.csv")
    found = [len(Aggregates(tmp_path / "t.csv", layout=one).columns) for one in (other, "columns")]
    assert tuple(found) == counts


@pytest.mark.parametrize(
    ("change", "keys", "message"),
    [
        (lambda rows: rows, {"columns": ["ES"]}, "'ES' fits 2 series: GDP, RATE"),
        (lambda rows: rows, {"columns": ["GPD"]}, "no series 'GPD'.*GDP"),
        (lambda rows: rows, {"keep": {"geo": "FR"}}, "no series has geo = 'FR'"),
        (lambda rows: rows, {"layout": "rows"}, "does not have a row for each series"),
        (lambda rows: [*rows, rows[1]], {}, "more than one value of GDP"),
        (
            lambda rows: [*rows, [*rows[1][:5], "1900-Q1", "1.5 bn", ""]],
            {},
            "'1.5 bn' in .* 1900-Q1",
        ),
    ],
)
def test_faults_are_named(tmp_path, change, keys, message):
    with pytest.raises(InputError, match=message):
        Aggregates(written(tmp_path, change(eurostat_sdmx(series(6)))), **keys)


def test_a_column_of_text_is_left_out_with_a_warning():
    with pytest.warns(JaxdistWarning, match="country holds no series"):
        assert Aggregates(series(7).assign(country="US")).columns == tuple(NAMES)
