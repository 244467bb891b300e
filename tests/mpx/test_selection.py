"""Attrition, trimming, stray rows and continuous controls."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from jaxdist import JaxdistWarning, mpx


def elasticities(panel, **options):
    return mpx.estimate(panel, **options).estimates["estimate"].to_numpy()[:2]


def test_households_with_risky_incomes_may_leave_sooner():
    risky = mpx.simulate(60_000, transitory_variance=0.02, permanent_variance=0.012, subperiods=4)
    safe = mpx.simulate(
        60_000, transitory_variance=0.002, permanent_variance=0.003, psi=0.2, subperiods=4, seed=1
    )
    stays = risky["year"] < 2004 + np.random.default_rng(0).geometric(0.15, 60_000).repeat(12)
    panel = mpx.prepare(pd.concat([risky[stays], safe.eval("household = -1 - household")]))
    assert elasticities(panel)[0] == pytest.approx(0.8, abs=0.01)
    assert elasticities(panel, windows="all")[0] > 0.815


@pytest.fixture(scope="module")
def frame():
    return mpx.simulate(100_000, subperiods=4, shocks_per_year=2)


def test_households_may_leave_after_their_income_falls(frame):
    falls = np.log(frame["income"]).groupby(frame["household"]).diff() < -0.15
    gone = falls.groupby(frame["household"]).cumsum() - falls > 0
    assert elasticities(mpx.prepare(frame[~gone]))[0] == pytest.approx(0.8, abs=0.01)


def test_trimming_leaves_psi_unless_spendings_changes_are_cut_too(frame):
    psi = elasticities(mpx.prepare(frame, trim=0.01))[1]
    assert psi == pytest.approx(0.6, abs=0.02)
    with pytest.warns(JaxdistWarning, match=f"moves ψ from {psi:.3f} to 0.5"):
        assert elasticities(mpx.prepare(frame, trim=0.01, trim_spending=True))[1] < 0.56


def test_one_row_in_an_off_year_leaves_a_panel_biennial(frame):
    rows = frame[: 12 * 3000]
    clean, stray = (
        mpx.estimate(mpx.prepare(rows[(rows["year"] % 2 == 0) | (rows.index == extra)], trim=0.01))
        for extra in (-1, 17)
    )
    assert stray.horizons == (4, 6, 8)
    pd.testing.assert_frame_equal(stray.summary(), clean.summary(), rtol=0.01)


@pytest.mark.parametrize("how", ["controls", "continuous"])
def test_a_continuous_control_gives_the_residuals_of_least_squares(frame, how):
    rng, rows = np.random.default_rng(0), frame[:2400].copy()
    rows["hours"], rows["weight"] = rng.normal(size=2400), rng.uniform(1, 2, 2400)
    rows["income"] *= np.exp(0.3 * rows["hours"])
    found = mpx.prepare(rows, weight="weight", **{how: ["hours"]}).residuals()["income"]
    expected = smf.wls("np.log(income) ~ C(year) + hours", rows, weights=rows["weight"]).fit().resid
    np.testing.assert_allclose(found, expected, atol=1e-9)
