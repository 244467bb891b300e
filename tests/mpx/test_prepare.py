import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from jaxdist import InputError, JaxdistWarning, mpx


@pytest.fixture
def frame():
    return mpx.simulate(400, 8)


def rows(panel):
    return panel.sample.set_index("status")["rows"].to_dict()


def test_residuals_equal_those_of_a_dense_regression(frame):
    rng = np.random.default_rng(0)
    frame["age"] = frame["year"] - 1970 + rng.integers(0, 6, 400)[frame["household"]]
    frame["school"] = rng.choice(["a", "b", "c"], 400)[frame["household"]]
    frame["owner"] = rng.random(len(frame)) < 0.6
    frame["weight"] = rng.uniform(0.1, 5, len(frame))
    frame["income"] *= np.exp(0.01 * frame["age"] * (frame["school"] == "a"))
    frame = frame.sample(frac=0.8, random_state=0)
    panel = mpx.prepare(frame, weight="weight", controls=["age", "owner", ("age", "school")])
    for name, ours in panel.residuals().items():
        formula = f"np.log({name}) ~ C(year) + owner + C(age):C(school)"
        np.testing.assert_allclose(
            ours, smf.wls(formula, frame, weights=frame["weight"]).fit().resid, atol=1e-9
        )


def test_spending_is_imputed_from_net_worth(frame):
    gains = np.random.default_rng(0).normal(0, 3e3, len(frame))
    worth = (frame["income"] - frame["consumption"] + gains).groupby(frame["household"]).cumsum()
    registry = frame.assign(worth=worth, gains=gains, moved=frame.index == 20).drop(index=11)
    panel = mpx.prepare(
        registry.drop(columns="consumption"),
        net_worth="worth",
        capital_gains="gains",
        exclude=["moved"],
    )
    assert rows(panel)["no net worth for the year before"] == 401
    usable = (registry["year"] > 2004) & ~registry.index.isin([12, 20])
    pd.testing.assert_frame_equal(
        panel.residuals().dropna(), mpx.prepare(registry[usable]).residuals()
    )
    with pytest.raises(InputError, match="every 2 years"):
        mpx.prepare(registry[registry["year"] % 2 == 0], net_worth="worth")


def test_every_row_is_accounted_for(frame):
    frame.loc[:2, "income"], frame.loc[10:14, "consumption"] = np.nan, -5.0
    frame["weight"], frame["firm"] = (
        1.0 * (frame.index != 30),
        np.where(frame.index > 3189, "yes", "no"),
    )
    with pytest.warns(JaxdistWarning, match="missing: 3.*not positive: 5"):
        panel = mpx.prepare(frame, weight="weight", exclude="firm")
    assert list(rows(panel).values()) == [3200, 10, 3, 1, 5, 3181]
    assert panel.residuals().notna().sum().tolist() == [3181, 3181]


@pytest.mark.filterwarnings("ignore:Trimming the changes")
def test_trimming_removes_outliers_and_all_growth_across_a_jump():
    clean = mpx.simulate(5000, 10)
    dirty = clean.copy()
    dirty.loc[(dirty["household"] < 20) & (dirty["year"] > 2008), "income"] *= 3
    dirty.loc[dirty.index % 1001 == 0, "income"] *= 1e3

    def fit(frame, trim):
        return mpx.estimate(
            mpx.prepare(frame, trim=trim, trim_spending=trim > 0), windows="all"
        ).estimates["estimate"]

    assert fit(dirty, 0)[3] > 5 * fit(clean, 0)[3]
    np.testing.assert_allclose(fit(dirty, 0.01), fit(clean, 0.01), rtol=0.03)
    same = mpx.prepare(clean, consumption="income", trim=0.01)
    assert rows(same)["income or spending is trimmed"] == pytest.approx(1000, abs=10)
    assert rows(same)["kept, but its change is trimmed"] == pytest.approx(880, abs=15)


@pytest.mark.parametrize(
    "change",
    [
        lambda f: f.assign(year=f["year"].astype(str), household="h" + f["household"].astype(str)),
        lambda f: f.assign(year=pd.to_datetime(f["year"].astype(str) + "-12-31")),
        lambda f: f.assign(year=f["year"] - 2004.0, income=f["income"].astype(str)),
        lambda f: f.convert_dtypes().assign(household=f["household"].astype("category")),
    ],
)
def test_the_types_of_the_columns_do_not_matter(frame, change):
    pd.testing.assert_frame_equal(
        mpx.prepare(change(frame)).residuals(), mpx.prepare(frame).residuals()
    )


def test_logs_are_taken_once_and_the_frame_is_left_alone(frame):
    logged = frame.assign(income=np.log(frame["income"]), consumption=np.log(frame["consumption"]))
    before = logged.copy()
    pd.testing.assert_frame_equal(
        mpx.prepare(logged, logs=True).residuals(), mpx.prepare(frame).residuals()
    )
    pd.testing.assert_frame_equal(logged, before)
    with pytest.warns(JaxdistWarning, match="already in logs"):
        mpx.prepare(logged)
    with pytest.raises(InputError, match="already in logs"):
        mpx.prepare(logged.assign(income=logged["income"] - 10.5))


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda f: pd.concat([f, f.iloc[[9]]]), {}, "household 1 appears more than once in 2005"),
        (lambda f: f.iloc[:0], {}, "no rows"),
        (lambda f: f.assign(year=f["year"] + 0.25), {}, "not a year"),
        (lambda f: f.assign(year=f["year"].mask(f.index == 4)), {}, "no year in row 5"),
        (lambda f: f.assign(year=f["year"].mask(f.index == 4, 20080)), {}, "Household 0 spans"),
        (lambda f: f.assign(household=f["household"].mask(f.index == 4)), {}, "first in row 5"),
        (lambda f: f.assign(income=np.inf), {}, "infinite"),
        (lambda f: f.assign(income=np.nan), {}, "No row"),
        (lambda f: f.assign(w=-1.0), {"weight": "w"}, "negative"),
        (lambda f: f.assign(x=2), {"exclude": ["x"]}, "flag 'x' holds '2'"),
        (lambda f: f, {"controls": [("income", "year")]}, "bands"),
        (lambda f: f, {"income": "pay"}, "no columns named 'pay'"),
        (lambda f: f, {"trim": 1}, "such as 0.01"),
        (lambda f: f, {"logs": True}, "not in logs"),
        (lambda f: f, {"capital_gains": "income"}, "needs net_worth"),
    ],
)
def test_bad_panels(frame, change, options, message):
    with pytest.raises(InputError, match=message):
        mpx.prepare(change(frame), **options)


@pytest.mark.parametrize(
    "options",
    [
        {"households": 10**10},
        {"subperiods": 0},
        {"permanent_variance": -1},
        {"spending_response": [0]},
    ],
)
def test_bad_simulations(options):
    with pytest.raises(InputError):
        mpx.simulate(**options)


@pytest.mark.parametrize("poorest_weigh", [1.0, 1e-3])
def test_levels_are_trimmed_at_weighted_percentiles(poorest_weigh):
    frame = mpx.simulate(30_000, 1)
    weight = np.random.default_rng(0).uniform(1, 3, len(frame))
    frame["weight"] = weight * np.where(frame["income"] < 25_000, poorest_weigh, 1)
    limits = np.quantile(
        frame["income"], [0.02, 0.98], weights=frame["weight"], method="inverted_cdf"
    )
    panel = mpx.prepare(frame, consumption="income", weight="weight", trim=0.02)
    assert (panel.residuals()["income"].notna() == frame["income"].between(*limits)).all()


def test_codes_for_missing_values_are_not_amounts_or_groups(frame):
    frame["kind"] = np.where(frame["household"] < 100, 999999, 1)
    frame.loc[5, "income"] = 999999
    with pytest.warns(JaxdistWarning, match="missing: 1"):
        panel = mpx.prepare(frame, missing=["999999"])
    with pytest.warns(JaxdistWarning, match="100 households have no value"):
        assert set(mpx.estimate(panel, by="kind").estimates["group"]) == {"all", "1"}
