import numpy as np
import pandas as pd
import pytest

from jaxdist import InputError, JaxdistWarning, dmd


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda t: t.reset_index(),
        lambda t: t.iloc[::-1],
        lambda t: t.to_timestamp(),
        lambda t: t.set_axis(t.index.astype(str)).reset_index(names="when"),
        lambda t: t.astype("Float64"),
        lambda t: t.set_index(
            [t.index.year.rename("year"), t.index.quarter.rename("Quarter")]
        ).reset_index(),
    ],
)
def test_layouts_give_the_same_panel(panel, rewrite):
    pd.testing.assert_frame_equal(dmd.wide_table(rewrite(panel)), panel)


@pytest.mark.parametrize(
    ("dates", "following"),
    [
        (np.arange(1, 11), "11"),
        (np.arange(1989, 2019, 3), "2019"),
        (pd.date_range("2000-01-31", periods=10, freq="ME").astype(str), "2000-11"),
        (pd.date_range("2000-01-03", periods=10, freq="7D").astype(str), "2000-03-13"),
    ],
)
def test_forecasts_continue_any_even_calendar(panel, dates, following, tmp_path):
    panel[:10].set_axis(dates).to_csv(tmp_path / "table.csv", index_label="stamp")
    assert str(dmd.fit(tmp_path / "table.csv", 1).forecast(1)["period"][0]) == following


def test_a_fit_does_not_follow_later_changes_to_its_input(panel):
    values = panel.to_numpy().copy()
    fit = dmd.fit(values, 2)
    before = fit.modes
    values[:] = 0
    assert fit.modes.equals(before)


def with_cell(panel, value):
    panel = panel.astype(object) if isinstance(value, str) else panel
    panel.loc["1991Q2", "income_p95"] = value
    return panel


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda t: with_cell(t, np.nan), "'income_p95' has no value in 1991Q2"),
        (lambda t: with_cell(t, np.inf), "'income_p95' is inf in 1991Q2"),
        (lambda t: with_cell(t, "high"), "'income_p95' holds 'high'.*1991Q2"),
        (lambda t: t.drop(t.index[5]), "1991Q1 is followed by 1991Q3, not by 1991Q2"),
        (lambda t: t.drop(t.index[1]), "1990Q1 is followed by 1990Q3"),
        (lambda t: t.iloc[[0, 1, 1, 2, 3]], "more than one row for 1990Q2"),
        (lambda t: t.iloc[:, [0, 0, 1]], "More than one series is called income_p5"),
        (lambda t: t * 1e-90, "Rescale the series"),
        (lambda t: t.iloc[:0], "empty"),
        (lambda t: t.iloc[:2], "at least 3 periods"),
        (lambda t: t.to_numpy()[0], "a row for each period"),
        (lambda t: t.to_numpy() * 1j, "real numbers"),
    ],
)
def test_bad_tables(panel, damage, message):
    with pytest.raises(InputError, match=message):
        dmd.fit(damage(panel), 1)


@pytest.fixture
def results():
    """A fitted model's series.csv, in which the estimate encodes where it belongs."""
    rows = [
        (f"2000Q{q}", source, statistic, variable, "", group, q + scale * float(group[:4]), 0, 1)
        for q in (2, 1, 3)
        for source, scale in [("consensus", 1), ("scf", 2)]
        for variable in ("wealth", "income")
        for statistic, group in [("percentile", g) for g in ("50", "99.9", "5")] + [("gini", "0")]
    ]
    names = "period source statistic variable by group estimate lower upper"
    return pd.DataFrame(rows, columns=names.split())


def test_percentiles_of_a_fitted_model(results):
    table = dmd.wide_table(results)
    assert list(table)[:4] == ["wealth_p5", "wealth_p50", "wealth_p99.9", "income_p5"]
    assert table["income_p50"].tolist() == [51, 52, 53]
    assert dmd.wide_table(results, source="scf")["income_p50"].tolist() == [101, 102, 103]
    assert dmd.prepare(results).loc["2000Q3", "wealth_p5"] == pytest.approx(np.log(8 / 7))


def test_percentiles_from_a_file(results, tmp_path):
    results.loc[results["statistic"] == "gini", "group"] = "0-50"
    results.to_csv(tmp_path / "series.csv", index=False)
    pd.testing.assert_frame_equal(dmd.wide_table(tmp_path / "series.csv"), dmd.wide_table(results))


def test_bad_percentiles(results):
    with pytest.raises(InputError, match="Choose from: consensus, scf"):
        dmd.wide_table(results, source="psid")
    with pytest.raises(InputError, match="only gini"):
        dmd.wide_table(results.query("statistic == 'gini'"))
    with pytest.raises(InputError, match="'wealth_p50' has two rows in 2000Q2"):
        dmd.wide_table(pd.concat([results, results]))
    with pytest.raises(InputError, match="'wealth_p50' has no value in 2000Q2"):
        dmd.fit(results.iloc[1:], 1)


def test_a_column_called_date_is_the_date_wherever_it_stands(tmp_path):
    (tmp_path / "table.csv").write_text("a,Date,b\n1,2001,2\n3,2002,4\n")
    table = dmd.wide_table(tmp_path / "table.csv")
    assert table.loc["2002"].to_dict() == {"a": 3, "b": 4}


def test_row_numbers_and_years_are_not_series(panel, tmp_path):
    panel.assign(Year=panel.index.year).reset_index().to_csv(tmp_path / "panel.csv")
    with pytest.warns(JaxdistWarning, match="column 1.*Year.*left out"):
        pd.testing.assert_frame_equal(dmd.wide_table(tmp_path / "panel.csv"), panel)
