"""Trends, loadings, priors and the remainder's variances."""

import jax
import numpy as np
import numpyro
import pytest
from numpyro.infer import Predictive
from scipy import signal
from statsmodels.tsa.filters.hp_filter import hpfilter

from jaxdist.dynamics import silent
from jaxdist.dynamics.analysis._cycles import hp_trend
from jaxdist.dynamics.measure import Layout, ModelSettings
from jaxdist.dynamics.measure._sources import read_sources
from jaxdist.dynamics.model import Clocks, Design, Factors, prepare
from jaxdist.dynamics.model._priors import prior_facts, variance_splitting
from jaxdist.dynamics.model._tall_wide import complete_matrix
from jaxdist.dynamics.model._trends import _bends
from jaxdist.dynamics.model._variances import fit_variances


def test_hp_trend_matches_statsmodels_and_is_flat_outside_the_waves():
    values = np.random.default_rng(0).normal(size=60).cumsum()
    np.testing.assert_allclose(hp_trend(values, 4), hpfilter(values, 1600)[1], atol=1e-8)
    dates = np.array([10, 14, 30, 45])
    trend = hp_trend(2.0 * dates, 4, timing=np.eye(60)[dates])
    np.testing.assert_allclose(trend, 2.0 * np.clip(np.arange(60), 10, 45), atol=1e-7)


def test_tall_wide_recovers_a_low_rank_matrix():
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(30, 2)) @ rng.normal(size=(2, 12))
    holed = matrix.copy()
    holed[10:, 8:] = holed[:15, 5:8] = np.nan
    np.testing.assert_allclose(complete_matrix(holed, 2), matrix, atol=1e-10)


def test_the_bends_of_the_model_smooth_as_hodrick_and_prescott_do():
    time, values = np.arange(120), np.random.default_rng(0).normal(size=120).cumsum()
    layout = Layout(("a",), "quarterly", 0, 120, 0, ModelSettings(trend="hp"))
    shapes = np.column_stack(
        [1e3 + 0 * time, 1e3 * (time - 60), *(b for _, b in _bends(time, layout))]
    )
    trend = shapes @ np.linalg.solve(shapes.T @ shapes + np.eye(shapes.shape[1]), shapes.T @ values)
    expected = hpfilter(values, 1600)[1]
    line = np.polyval(np.polyfit(time, values, 1), time)
    assert np.std(trend - expected) < 0.15 * np.std(line - expected)


def test_a_remainders_variances_are_recovered():
    rng, time, number = np.random.default_rng(0), np.arange(40), np.repeat([0, 1], 40)
    clocks = Clocks(np.zeros((40, 0)), np.zeros((2, 40)), np.zeros((2, 40)))
    design = Design(np.tile(np.eye(40), (2, 1)), number, clocks, np.zeros((40, 0)), 4)
    fast = np.linalg.cholesky(3 * 0.5 ** (np.abs(time[:, None] - time) / 4)) @ rng.normal(
        size=(40, 300)
    )
    sampling = np.tile([0.2, 2.0], 40)
    spread = np.sqrt(1.5 * sampling + np.array([0.5, 4])[number])
    values = np.tile(fast, (2, 1)) + spread[:, None] * rng.normal(size=(80, 300))
    found = fit_variances(design, [values], sampling[None], np.zeros((80, 0)), exact=False)
    np.testing.assert_allclose([found.parts[0, 1], *found.errors[0]], [3, 0.5, 4], rtol=0.15)
    np.testing.assert_allclose(found.scales, 1.5, rtol=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(("count", "persistence"), [(1, 0.0), (20, 0.9)])
def test_the_prior_gives_inputs_their_share_whatever_their_number(count, persistence):
    shocks = np.random.default_rng(0).normal(size=(1500, count))
    inputs = signal.lfilter([1], [1, -persistence], shocks, axis=0)
    facts = prior_facts(inputs, Factors(("one",), {}, np.ones(1), 1), 4, False)

    def model():
        numpyro.deterministic("effects", variance_splitting(facts)["input_effects"])

    draws = jax.tree.map(np.asarray, Predictive(model, num_samples=1500)(jax.random.key(0)))
    variances = [
        np.mean(signal.lfilter([1], [1, -rho[0]], inputs @ effects[0]) ** 2)
        for rho, effects in zip(draws["persistence"], draws["effects"], strict=True)
    ]
    share = draws["input_share"][:, 0]
    assert np.mean(share < 0.1) > 0.4
    explained = 1.5 * 0.95 * draws["relevance"] * draws["input_variance"][:, 0]
    assert np.mean(variances / explained) == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize(("moving", "count"), [(False, 1), (True, 2)])
def test_the_factor_count_allows_for_sampling_noise(lognormal, moving, count):
    rows = lognormal.rows(size=4000)
    other = 0.7 * np.exp(0.15 * moving * np.cos(2.0 * np.arange(48))) + 0 * lognormal.spread
    rows["wealth"] = lognormal.rows(size=4000, spread=other)["wealth"]
    surveys = {"one": lognormal.survey(["income", "wealth"], rows)}
    study = lognormal.study(surveys, factors=None, replicates=600)
    names = prepare(read_sources(study, 0, silent), 0).factors.names
    assert names == (*(f"joint {k + 1}" for k in range(count)), "income 1", "wealth 1")


def test_tall_wide_keeps_movement_that_only_a_partial_survey_sees(lognormal):
    """The complete survey happens to be taken when income is at rest."""
    dates, still = lognormal.spread.index, 0 * lognormal.spread + 0.7
    complete = lognormal.survey(["income", "wealth"], lognormal.rows(dates[::8], spread=still))
    partial = lognormal.survey(rows=lognormal.rows(dates[1::2], seed=1))
    sizes = {}
    for loadings in ("complete", "tall-wide"):
        study = lognormal.study({"both": complete, "income": partial}, loadings=loadings)
        factors = prepare(read_sources(study, 0, silent), 0).factors
        sizes[loadings] = np.linalg.norm(factors.loadings["income",])
    assert sizes["tall-wide"] > 3 * sizes["complete"]
