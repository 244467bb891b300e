import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VAR

from jaxdist import InputError, JaxdistWarning, fvar
from jaxdist.bases import LogSpline
from jaxdist.data import Aggregates, Study, Survey
from tests.fvar import economy

AGGREGATES, STATES = economy.simulate(0)
SPLINE = {"knots": [0.6, 1.2], "support": [0, 3], "point_masses": {"jobless": 0}}


def study(aggregates, densities, **keys):
    tables = {n: Aggregates(t.rename_axis("date").reset_index()) for n, t in aggregates.items()}
    section = economy.SETTINGS | {"densities": densities}
    span = {"frequency": "quarterly", "start": "1900Q1", "end": "1949Q4"}
    return Study(**span, aggregates=tables, fvar=section, **keys)


def test_a_table_of_coefficients_gives_the_same_fit(fit):
    table = economy.densities(STATES).coefficients.assign(n=14_000)
    source = {"earnings": SPLINE | {"table": "alphas", "observations": "n"}}
    again = fvar.fit(study({"macro": AGGREGATES, "alphas": table}, source))
    pd.testing.assert_frame_equal(again.selection, fit.selection)
    pd.testing.assert_frame_equal(again.responses(), fit.responses(), atol=1e-6)


def test_a_surveys_point_mass_joins_the_aggregates_and_implicates_count_once():
    working = economy.microdata(STATES, 200).assign(weight=1.0)
    share = AGGREGATES["jobless"].to_numpy()
    idle = pd.DataFrame(
        {"period": STATES.index, "earnings": 0, "weight": 200 * share / (100 - share)}
    )
    rows = pd.concat([working, idle], ignore_index=True).reset_index(names="id")

    def run(frame, **keys):
        survey = Survey(frame, columns=["earnings"], date="period", weight="weight", **keys)
        tables, source = {"macro": AGGREGATES.drop(columns="jobless")}, {"earnings": SPLINE}
        return fvar.fit(study(tables, source, variables=["earnings"], surveys={"s": survey}))

    once = run(rows)
    twice = run(pd.concat([rows.assign(k=1), rows.assign(k=2)]), household="id", implicate="k")
    np.testing.assert_allclose(once.series["jobless"], share)
    pd.testing.assert_frame_equal(once.selection, twice.selection)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({}, "densities.x.variable"),
        ({"table": "macro"}, "needs knots and support"),
        (SPLINE | {"table": "other"}, "densities.x.table"),
        ({"observations": "n"}, "cannot be used without a table"),
    ],
)
def test_bad_sources_are_named(source, message):
    with pytest.raises(InputError, match=message):
        fvar.fit(study({"macro": AGGREGATES}, {"x": source}))


@pytest.mark.real_data
def test_the_papers_aggregate_responses(shared):
    study = Study.from_toml(shared / "studies/monetary_aggregates.toml")
    with pytest.warns(JaxdistWarning, match="sp500_hf is missing in 2001-09"):
        fit, level = (
            fvar.fit(study),
            fvar.fit(study.replace(fvar={**study.fvar, "prior_sd": "level"})),
        )
    median = level.responses().set_index(["shock", "response", "horizon"])["estimate"]
    assert median["monetary", "gs1", 0] == pytest.approx(-0.25, abs=0.05)
    assert median["monetary", "us_rgdp", 36] == pytest.approx(1.1, abs=0.15)
    assert -0.4 < median["monetary", "UNRATE", 36] < -0.3

    assert fit.selection["lags"][0] == 4
    table = fit.responses().set_index(["shock", "response", "horizon"]).sort_index().loc["monetary"]
    assert table.loc[("us_rgdp", 36), "estimate"] == pytest.approx(1.1, abs=0.15)
    for place, papers in {("gs1", 0): -0.25, ("UNRATE", 36): -0.3}.items():
        assert table.loc[place, "lower"] < papers < table.loc[place, "upper"]
    spreads = np.diag(fit.posterior["posterior"]["covariance"].mean(["chain", "draw"])) ** 0.5
    np.testing.assert_allclose(
        spreads, np.diag(VAR(fit.series.to_numpy()).fit(4).sigma_u) ** 0.5, rtol=0.25
    )


@pytest.mark.slow
@pytest.mark.real_data
@pytest.mark.filterwarnings("ignore::jaxdist.JaxdistWarning")
@pytest.mark.parametrize("lags", [[1, 2, 3, 4], [1]], ids=["selected", "one"])
def test_earnings_inequality_falls_through_employment(shared, lags):
    """The authors' quarterly coefficients. `-s` prints the responses after three years."""

    def read(name):
        return pd.read_csv(shared / f"data/cps/{name}.csv", index_col=0)

    full, fits = read("full_sample_statistics"), []
    for size in (6, 10):
        ranks = sorted([0.1, 0.25, 0.5, 0.75, 0.9, 0.01, 0.025, 0.05, 0.95][: size - 1])
        fits.append(
            fvar.Densities.from_coefficients(
                read(f"logspline_k{size}").filter(like="alpha"),
                LogSpline(read("knots")["knot"][ranks], (0, 3)),
                observations=full["n"],
                top_code=full["top_code"],
                top_coded=full["n_top_coded"],
                point_masses={"UNRATE": 0},
                seasonal=True,
            )
        )
    monthly = Study.from_toml(shared / "studies/monetary_aggregates.toml")
    quarters = pd.period_range("1990Q2", "2016Q4", freq="Q")
    table = pd.concat([each.table(quarters) for each in monthly.aggregates.values()], axis=1)
    # A surprise of 25 basis points in one month is a third of that in the quarter's average.
    shocks = monthly.fvar["shocks"] | {
        "monetary": monthly.fvar["shocks"]["monetary"] | {"impact": {"ff4_hf": -0.25 / 3}}
    }
    settings = monthly.fvar | {"lags": lags, "horizon": 12, "shocks": shocks, "draws": 1000}
    fit = fvar.estimate(table, {"earnings": fits}, **settings)
    found = fit.responses().query("shock == 'monetary' and horizon == 12").set_index("response")
    print(f"\n{fit.selection.head(2)}\n{fit.steady_state.filter(regex='gini|ratio|p10')}")
    print(found.filter(regex="UNRATE|gini|ratio|p10_", axis=0).iloc[:, 2:].round(4))
    gini = found["estimate"].filter(like="gini")
    assert fit.steady_state["earnings.gini"] == pytest.approx(0.431, abs=0.005)
    assert gini["earnings.gini"] < 0
    assert gini["earnings.fixed_shape.gini"] < -abs(gini["earnings.continuous.gini"])
