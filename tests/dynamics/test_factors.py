"""Trends, loadings, priors and the background regression."""

import jax
import numpy as np
import numpyro
import pytest
from numpyro.infer import Predictive
from scipy import signal, stats
from statsmodels.tsa.filters.hp_filter import hpfilter

from jaxdist.dynamics import silent
from jaxdist.dynamics.measure._sources import read_sources
from jaxdist.dynamics.model._components import fit_variances
from jaxdist.dynamics.model._cycles import hp_trend
from jaxdist.dynamics.model._density import law_of_motion
from jaxdist.dynamics.model._estimation import detrended, prepare
from jaxdist.dynamics.model._priors import prior_facts, variance_splitting
from jaxdist.dynamics.model._tall_wide import complete_matrix
from jaxdist.statespace import log_likelihood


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


def test_variance_components_are_recovered():
    rng, time = np.random.default_rng(0), np.arange(40)
    kernels = np.stack([0.8 ** np.abs(time[:, None] - time), np.eye(40)])
    root = np.linalg.cholesky(3 * kernels[0] + 1.5 * kernels[1])
    found = fit_variances(root @ rng.normal(size=(40, 500)), 0.5 * np.eye(40), kernels, 4.0)
    np.testing.assert_allclose(found, [3, 1], rtol=0.1)


def test_the_background_is_the_dense_gaussian_posterior(sparse_fit):
    background = sparse_fit._estimate.backgrounds["income", "wealth"]
    design, column = background.design, 0
    bundle = background.bundles[column]
    prior = design.prior(background.variances[bundle], np.ones(design.count))
    cross = prior @ design.regressors.T
    gain = np.linalg.solve(design.regressors @ cross + np.diag(background.noise[bundle]), cross.T).T
    np.testing.assert_allclose(background.mean[:, column], gain @ background.values[:, column])
    drawn = background.draw(4000, np.random.default_rng(0))[..., column]
    expected = np.diag(prior - gain @ cross.T)
    np.testing.assert_allclose(drawn.var(axis=0), expected, rtol=0.12, atol=1e-3 * expected.max())


@pytest.mark.parametrize(("count", "persistence"), [(1, 0.0), (20, 0.9)])
def test_the_prior_gives_inputs_their_share_whatever_their_number(count, persistence):
    shocks = np.random.default_rng(0).normal(size=(1500, count))
    inputs = signal.lfilter([1], [1, -persistence], shocks, axis=0)
    facts = prior_facts(inputs, np.ones(1), 1, 4)

    def model():
        numpyro.deterministic("effects", variance_splitting(facts)["input_effects"])

    draws = jax.tree.map(np.asarray, Predictive(model, num_samples=1500)(jax.random.key(0)))
    variances = [
        np.mean(signal.lfilter([1], [1, -rho[0]], inputs @ effects[0]) ** 2)
        for rho, effects in zip(draws["persistence"], draws["effects"], strict=True)
    ]
    assert np.mean(variances / draws["input_variance"][:, 0]) == pytest.approx(1, abs=0.12)


def test_the_likelihood_is_that_of_the_dense_gaussian_of_all_coefficients(sparse_fit):
    structure = sparse_fit._estimate.structure
    parameters = {name: draws[0] for name, draws in sparse_fit._estimate.parameters.items()}
    law, periods = law_of_motion(parameters, structure.macro.inputs), structure.layout.length
    size = periods * len(law.transition)
    spread = np.linalg.inv(np.eye(size) - np.kron(np.eye(periods, k=-1), law.transition))
    shocks = np.kron(np.eye(periods), law.shock_cov)
    shocks[: len(law.transition), : len(law.transition)] = law.initial_cov
    residuals, rows, values, noise = detrended(structure.series, structure.layout), [], [], []
    for one, scale in zip(structure.series, structure.data.scale_of, strict=True):
        loadings = one.noise.whiten(structure.factors.on_states(one.block)[: one.noise.size].T).T
        rows.append(np.kron(one.timing(structure.layout), loadings) @ spread)
        values.append(one.noise.whiten(residuals[one][:, : one.noise.size]).ravel())
        noise.append(np.repeat(parameters["measurement_scale"][scale] / one.sizes, one.noise.size))
    rows = np.vstack(rows)
    cov = rows @ shocks @ rows.T + np.diag(np.concatenate(noise))
    expected = stats.multivariate_normal(rows @ np.ravel(law.intercept), cov)
    value = jax.jit(log_likelihood)(law, structure.data.information(parameters))
    assert value == pytest.approx(expected.logpdf(np.concatenate(values)), abs=1e-6)


@pytest.mark.parametrize(("moving", "count"), [(False, 1), (True, 2)])
def test_the_factor_count_allows_for_sampling_noise(lognormal, moving, count):
    rows = lognormal.rows(size=4000)
    other = 0.7 * np.exp(0.15 * moving * np.cos(2.0 * np.arange(48))) + 0 * lognormal.spread
    rows["wealth"] = lognormal.rows(size=4000, spread=other)["wealth"]
    surveys = {"one": lognormal.survey(["income", "wealth"], rows)}
    study = lognormal.study(surveys, factors=None, replicates=600)
    assert len(prepare(read_sources(study, 0, silent), 0).factors.names) == count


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
