import numpy as np
import pandas as pd
import pytest

from jaxdist import InputError, JaxdistWarning, fvar
from jaxdist.fvar._sample import assemble
from jaxdist.fvar._settings import Model
from jaxdist.fvar._var._selection import select, select_with_gaps
from tests.fvar import economy

AGGREGATES, STATES = economy.simulate(0)
EARNINGS = economy.densities(STATES)
MODEL = Model(instruments=["surprise"], lags=[1])


def test_a_missing_surprise_is_zero_and_the_seed_fixes_the_draws():
    def run(value, seed=0):
        table = AGGREGATES.copy()
        table.loc["1910Q2", "surprise"] = value
        return fvar.estimate(table, {"earnings": EARNINGS}, seed=seed, **economy.SETTINGS)

    with pytest.warns(JaxdistWarning, match="surprise is missing in 1910Q2, and counts as zero"):
        missing = run(np.nan).responses()
    pd.testing.assert_frame_equal(missing, run(0.0).responses())
    assert not missing.equals(run(0.0, seed=1).responses())


def test_responses_are_free_of_units_and_a_random_walks_growth_is_held():
    def run(table):
        settings = economy.SETTINGS | {"random_walk": "output", "prior_sd": "innovation"}
        return fvar.estimate(table, {"earnings": EARNINGS}, **settings)

    fit, rescaled = run(AGGREGATES), run(AGGREGATES * [1, 1, 1000, 1])
    before, after = (each.responses().set_index("response")["estimate"] for each in (fit, rescaled))
    np.testing.assert_allclose(after["output"], 1000 * before["output"], rtol=1e-5)
    np.testing.assert_allclose(after["earnings.gini"], before["earnings.gini"], rtol=1e-5)
    held = fit.counterfactual_rate("policy", "rate", hold="output", base="1940Q1")["estimate"]
    growth = AGGREGATES["output"].diff()["1940Q1":]
    assert np.corrcoef(held, growth)[0, 1] < -0.999


@pytest.mark.parametrize(("every", "choose"), [(1, select), (4, select_with_gaps)])
def test_the_evidence_chooses_the_true_spline(every, choose):
    micro = economy.microdata(STATES[:80][every - 1 :: every], 3000)
    knots = [[0.9], [0.6, 1.2], [0.3, 0.6, 0.9, 1.2, 1.5]]
    fits = [
        fvar.Densities.from_microdata(micro, "earnings", knots=k, support=(0, 3)) for k in knots
    ]
    system, selection = choose(*assemble(AGGREGATES[:80], {"earnings": fits}, MODEL), MODEL)
    assert selection["earnings.size"][0] == 3
    assert system.series["earnings.score_1"].count() == 80 // every


def test_the_block_prior_shuts_off_a_stacked_density_that_is_noise():
    model = MODEL.model_copy(update={"prior": "block", "prior_sd": "level"})
    noise = economy.densities(economy.simulate(1)[1], point_masses={})
    _, selection = select(
        *assemble(AGGREGATES, {"real": [EARNINGS], "noise": [noise]}, model), model
    )
    best = selection.iloc[0]
    assert best.filter(like="spillover").size == 6
    assert best.filter(regex=r"spillover.*noise").min() > 50


def test_annual_densities_go_to_the_last_quarter_and_nothing_is_padded():
    states = STATES[3::4].set_axis(pd.period_range("1900", periods=50, freq="Y"))
    with pytest.warns(JaxdistWarning, match=r"cut to 1910Q1 to 1949Q4, to fit x \(1910Q4 to"):
        table, [[block]] = assemble(AGGREGATES, {"x": [economy.densities(states[10:])]}, MODEL)
    assert block.scores.notna().all(axis=1).tolist() == (table.index.quarter == 4).tolist()


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        (AGGREGATES.reset_index(drop=True), {}, "indexed by date"),
        (pd.concat([AGGREGATES, AGGREGATES[:1]]), {}, "1900Q1 appears more than once"),
        (AGGREGATES.assign(output=1.0), {}, "output is constant"),
        (AGGREGATES.assign(output=np.nan), {}, "output is seen in 0 periods"),
        (AGGREGATES.assign(jobless=-1.0), {}, "must be a percentage"),
        (AGGREGATES.drop(columns="jobless"), {}, "no aggregate of that name"),
        (AGGREGATES, {"instruments": "suprise"}, "Did you mean 'surprise'"),
        (AGGREGATES, {"random_walk": "surprise"}, "`random_walk` names 'surprise'"),
        (AGGREGATES, {"shocks": {"a": {"signs": {"gdp": "+"}}}}, "shocks.a.signs"),
        (AGGREGATES, {"shocks": {"a": {}}}, "either signs or cholesky"),
        (AGGREGATES, {"lags": 0}, "lags"),
        (AGGREGATES, {"draws": 10**9}, "GB"),
        (AGGREGATES, {"lag": 2}, "Did you mean 'lags'"),
        (AGGREGATES, {"seed": -1}, "seed"),
    ],
)
def test_bad_input_is_named(table, settings, message):
    with pytest.raises(InputError, match=message):
        fvar.estimate(table, {"earnings": EARNINGS}, **economy.SETTINGS | settings)
