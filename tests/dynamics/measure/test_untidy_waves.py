"""Waves with debts, a mass at zero, a sentinel, or very unequal precision."""

import numpy as np
import pytest
from scipy import stats

import jaxdist
from jaxdist import JaxdistWarning


def fit_to(lognormal, rows):
    return jaxdist.fit(lognormal.study({"one": lognormal.survey(rows=rows)}), sampler="mode")


def test_low_percentiles_of_debts_match_the_closed_form(lognormal):
    rows, rng = lognormal.rows(size=8000), np.random.default_rng(1)
    size = len(rows)
    rows["income"] = np.where(rng.random(size) < 0.3, -0.4, 1) * rng.lognormal(0, 1, size)
    ranks, mean = np.array([0.2, 0.5, 1, 2]), (0.7 - 0.3 * 0.4) * np.exp(0.5)
    truth = -0.4 * np.exp(stats.norm.isf(ranks / 30)) / mean
    found = fit_to(lognormal, rows).percentiles("income", ranks).groupby("group")["estimate"]
    np.testing.assert_allclose(found.mean(), truth, rtol=0.06)


@pytest.mark.parametrize("debtors", [0, 0.1])
def test_ranks_that_hold_zero_in_every_wave_stay_at_zero(lognormal, debtors):
    rows = lognormal.rows()
    draw = np.random.default_rng(1).random(len(rows))
    rows["income"] *= np.select([draw < debtors, draw < 0.62], [-0.1, 0], 1)
    draws = fit_to(lognormal, rows).draws("percentile", "income", groups=[5, 20, 50, 70])
    assert (draws[..., 1:3] == 0).all() and (draws[..., 3] > 0).all()
    assert (np.sign(draws[..., 0]) == -np.sign(debtors)).all()


def test_a_fit_repeats_the_flags_of_the_check(lognormal):
    rows = lognormal.rows()
    rows.loc[::100, "income"] = 9999999
    with pytest.warns(JaxdistWarning):
        fit = fit_to(lognormal, rows)
    assert any("sentinel" in notice for notice in fit.notices)


def test_each_wave_has_its_own_standard_error(lognormal):
    """Spreads of 0.3 and 1 give very different errors. Repeated sampling gives the truth."""
    spread = 0 * lognormal.spread + np.repeat([0.3, 1.0], 24)
    survey = lognormal.survey(rows=lognormal.rows(spread=spread))
    fit = jaxdist.fit(lognormal.study({"one": survey}, replicates=600), sampler="mode")
    errors = fit.survey_estimates().query("group == '90-100'")["se"].to_numpy()
    for own, sigma in ((errors[:6], 0.3), (errors[6:], 1.0)):
        samples = np.sort(np.random.default_rng(0).lognormal(0, sigma, (1000, 1450)))
        truth = np.std(samples[:, 1305:].sum(axis=1) / samples.sum(axis=1))
        assert own.mean() == pytest.approx(truth, rel=0.25)
