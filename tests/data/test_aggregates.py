import numpy as np
import pandas as pd
import pytest
import xarray as xr
from statsmodels.multivariate.pca import PCA

from jaxdist import InputError, JaxdistWarning, read_groups
from jaxdist.data import Aggregates, Anchors, InputMap, load_tree, read_dfa, save_tree

pytestmark = pytest.mark.filterwarnings("error::jaxdist.JaxdistWarning")


def panel(loadings, periods=200, seed=0):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(periods, len(loadings))) @ loadings
    index = pd.period_range("1970Q1", periods=periods, freq="Q")
    return pd.DataFrame(values + rng.normal(size=values.shape), index=index).add_prefix("x")


def test_fred_codes_and_untidy_ends(tmp_path):
    path = tmp_path / "fred.csv"
    path.write_text(
        "sasdate,a,b,c,d,e,f,g,bad\nfactors,1,1,1,1,0,0,0,0\ntransform,1,2,3,4,5,6,7,9\n"
        "3/1/2000,1,1,1,1,1,1,1,1\n6/1/2000,2,2,2,2,2,2,2,2\n9/1/2000,6,6,6,6,6,6,6,6\n"
        "12/1/2000,7,,,,,,,\n,,,,,,,,\n"
    )
    periods = pd.period_range("2000Q3", "2001Q1", freq="Q")
    with pytest.warns(JaxdistWarning, match=r"not one of 1 to 7 for bad \(9"):
        table = Aggregates(path).table(periods)
    np.testing.assert_allclose(table.iloc[0], [6, 4, 3, np.log(6), np.log(3), np.log(1.5), 1])
    assert table.notna().sum(axis=1).tolist() == [7, 1, 0]
    chosen = Aggregates(path, columns=["B", "bad"], transform={"bad": "none"})
    assert chosen.table(periods).iloc[0].to_dict() == {"B": 4, "bad": 6}
    with pytest.raises(InputError, match="not one of 1 to 7"):
        Aggregates(path, columns=["bad"])


def test_finer_data_are_averaged_before_transforming():
    months = pd.period_range("2000-01", periods=8, freq="M")
    table = pd.DataFrame({"year": months.year, "month": months.month, "x": np.arange(1.0, 9)})
    quarters = pd.period_range("2000Q1", periods=3, freq="Q")
    found = Aggregates(table[::-1], transform="log-diff").table(quarters)
    np.testing.assert_allclose(found["x"], [np.nan, np.log(5 / 2), np.nan])
    np.testing.assert_allclose(Aggregates(table[2::3]).table(quarters)["x"], [3, 6, np.nan])


def test_row_numbers_are_not_a_series(macro, tmp_path):
    macro.to_csv(tmp_path / "a.csv")
    with pytest.warns(JaxdistWarning, match="column 1 has no name"):
        assert Aggregates(tmp_path / "a.csv").columns == ("gdp", "prices", "rate")


def test_a_difference_never_spans_a_missing_row(macro, quarters):
    table = Aggregates(macro.drop(index=5), transform="diff").table(quarters)
    assert np.flatnonzero(table["gdp"].isna()).tolist() == [0, 5, 6]


def test_inputs_are_standardised_lags(macro, quarters):
    inputs = Aggregates(macro, lags=2).inputs(quarters[2:])
    lagged = macro["rate"].to_numpy()[:-2]
    np.testing.assert_allclose(inputs["rate.lag2"], (lagged - lagged.mean()) / lagged.std())
    assert inputs.shape == (78, 9)


def test_outliers_gaps_and_useless_series_are_reported(macro, quarters):
    macro.loc[10, "gdp"], macro.loc[20, "rate"], macro["flat"] = 1e6, np.nan, 0.1
    with pytest.warns(JaxdistWarning) as caught:
        inputs = Aggregates(macro).inputs(quarters)
    flat, outlier, gap = (str(warning.message) for warning in caught)
    assert "flat cannot be used" in flat
    assert "1 outlier" in outlier and "gdp; at 2002Q3" in outlier
    assert "1 gap" in gap and "rate; at 2005Q1" in gap
    assert inputs["gdp"].drop(quarters[10]).std() > 0.3
    assert inputs["rate"].iloc[20] == 0
    np.testing.assert_allclose([inputs.mean(), inputs.var(ddof=0) - 1], 0, atol=1e-12)
    raw = Aggregates(macro, columns=["gdp"], outliers=False).inputs(quarters)
    assert raw["gdp"].drop(quarters[10]).std() < 1e-4


def test_components_and_bai_ng_match_statsmodels():
    table = panel(np.random.default_rng(1).normal(size=(4, 60)))
    with pytest.warns(JaxdistWarning, match="reduced to 4 factors"):
        inputs = Aggregates(table).inputs(table.index)
    assert PCA(table, ncomp=15).ic["IC_p2"].argmin() == 4
    peer = PCA(table, ncomp=4, normalize=False).factors.to_numpy()
    np.testing.assert_allclose(abs(inputs), abs(peer) / np.sqrt(peer.var(axis=0).mean()), atol=1e-8)


@pytest.mark.parametrize("criterion", ["bai-ng", "ahn-horenstein", "freyaldenhoven"])
@pytest.mark.parametrize("count", [1, 3, 6])
def test_criteria_find_strong_factors(criterion, count):
    table = panel(np.random.default_rng(count).normal(size=(count, 120)))
    assert len(Aggregates(table, factors=criterion).fit(table.index).columns) == count


def test_only_freyaldenhoven_s_ratio_counts_local_factors():
    loadings = np.zeros((4, 300))
    loadings[0] = 1
    for factor in (1, 2, 3):
        loadings[factor, 30 * factor : 30 * factor + 20] = 1.5
    table = panel(loadings, periods=400)
    for criterion, count in {"ahn-horenstein": 1, "freyaldenhoven": 4}.items():
        assert len(Aggregates(table, factors=criterion).fit(table.index).columns) == count


def test_the_map_is_fixed_linear_and_can_be_saved(macro, quarters, tmp_path):
    aggregates = Aggregates(macro, lags=1, factors=2)
    fitted = aggregates.fit(quarters[1:60])
    save_tree(xr.DataTree(fitted.to_dataset()), tmp_path / "map.nc", "map", 1)
    loaded = InputMap.from_dataset(load_tree(tmp_path / "map.nc", "map", 1).to_dataset())
    longer = loaded.apply(aggregates, quarters[1:])
    pd.testing.assert_frame_equal(longer[:59], aggregates.inputs(quarters[1:60]))
    change = pd.DataFrame({"gdp": [0.1]}, index=["2010Q1"])
    one, two = (loaded.apply(aggregates.shifted(k * change), quarters[1:]) for k in (1, 2))
    np.testing.assert_allclose(two - longer, 2 * (one - longer), atol=1e-12)
    assert list(one.index[(one != longer).any(axis=1)].astype(str)) == ["2010Q1", "2010Q2"]
    with pytest.raises(InputError, match="lacks prices, rate"):
        loaded.apply(Aggregates(macro, columns=["gdp"]), quarters)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t, {"factors": 4}, "factors = 4, but 3 columns"),
        (lambda t: t, {"factors": "bai"}, "'bai-ng'"),
        (lambda t: t, {"lags": 10**9}, "lags = 1000000000"),
        (lambda t: t, {"transform": "dif"}, "Did you mean 'diff'"),
        (lambda t: t[:-2], {}, "does not cover 2019Q3 to 2019Q4"),
        (lambda t: pd.concat([t, t[:1]]), {}, "more than one row for 2000Q1"),
        (lambda t: t[:20].assign(date=range(2000, 2020)), {}, "is annual"),
        (lambda t: t.assign(country="US"), {"columns": ["country"]}, "'country' holds 'US'"),
    ],
)
def test_bad_aggregates(change, options, message, macro, quarters):
    with pytest.raises(InputError, match=f"macro.*{message}"):
        Aggregates(change(macro), name="macro", **options).inputs(quarters)


def test_anchors(macro, quarters):
    table = Anchors(macro, columns={"income": "GDP"}, households="rate").table(quarters[4:])
    assert list(table) == ["income", "households"]
    np.testing.assert_array_equal(table, macro[["gdp", "rate"]][4:])
    with pytest.raises(InputError, match="'gdp' is missing in 2019Q4"):
        Anchors(macro[:-1], columns={"income": "gdp"}).table(quarters)
    with pytest.raises(InputError, match="'gdp' is not positive in 2000Q1 to 2019Q4"):
        Anchors(macro.assign(gdp=0), columns={"income": "gdp"}).table(quarters)


@pytest.mark.parametrize(
    ("categories", "by", "levels"),
    [
        (["TopPt1", "RemainingTop1", "Bottom50"], "wealth", {"99-100": 3, "0-50": 4}),
        (["pct99to100", "pct80to99", "pct00to20"], "income", {"99-100": 1, "80-99": 2, "0-20": 4}),
    ],
)
def test_distributional_financial_accounts(categories, by, levels):
    tidy = read_dfa(pd.DataFrame({"Date": "1989:Q3", "Category": categories, "Assets": [1, 2, 4]}))
    assert dict(zip(tidy["group"], tidy["level"], strict=True)) == levels
    assert tidy.iloc[0][["period", "by", "column"]].tolist() == [pd.Period("1989Q3"), by, "Assets"]


@pytest.mark.real_data
def test_published_files(shared):
    quarters = pd.period_range("1990Q1", "2019Q4", freq="Q")
    monthly, quarterly = (
        Aggregates(shared / "data" / "fred" / name).table(quarters)["INDPRO"]
        for name in ("fred_md.csv", "fred_qd.csv")
    )
    np.testing.assert_allclose(monthly, quarterly, atol=1e-4)
    tidy = read_dfa(shared / "data" / "dfa-networth-levels.csv")
    totals = tidy.groupby("column")["level"].sum()
    assert totals["Net worth"] == pytest.approx(totals["Assets"] - totals["Liabilities"])


def test_an_outside_table_has_a_column_for_each_group():
    table = read_groups(pd.DataFrame({"0-50": [1, 2], "Date": ["2001Q1", "2001Q2"], "50-100": 3}))
    assert table.loc["2001Q2"].to_dict() == {"0-50": 2, "50-100": 3}


def test_the_accounts_top_groups_are_added_up():
    levels = {"TopPt1": 1, "RemainingTop1": 2, "Next9": 4, "Next40": 8, "Bottom50": 16}
    rows = pd.DataFrame({"Date": "2001:Q1", "Category": list(levels), "Net worth": levels.values()})
    assert read_groups(rows).iloc[0].to_dict() == {"0-50": 16, "50-90": 8, "90-100": 7, "99-100": 3}
