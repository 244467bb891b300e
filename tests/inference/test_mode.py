import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from scipy import optimize, stats

from jaxdist.inference import SamplerSettings, diagnose, sample


def ridge(inputs, outcome):
    signal, noise = numpyro.sample("scales", dist.HalfNormal().expand([2]))
    z = numpyro.sample("z", dist.Normal().expand(inputs.shape[1:]))
    numpyro.sample("outcome", dist.Normal(inputs @ (signal * z), noise), obs=outcome)


def ridge_data(signal):
    rng = np.random.default_rng(0)
    inputs = rng.standard_normal((60, 40)) + 0.5 * rng.standard_normal((60, 1))
    return inputs, signal * inputs @ rng.standard_normal(40) + rng.standard_normal(60)


@pytest.mark.parametrize("signal", [0.0, 0.2, 2.0])
def test_the_mode_maximises_the_closed_form_marginal_density(signal):
    x, y = ridge_data(signal)

    def marginal(log_scales):
        signal, noise = np.exp(2 * log_scales)
        likelihood = stats.multivariate_normal(cov=signal * x @ x.T + noise * np.eye(60)).logpdf(y)
        return likelihood - (signal + noise) / 2 + log_scales.sum()

    tree = sample(ridge, x, y, sampler="mode", integrate=["z"])
    scales = tree["posterior"]["scales"].to_numpy()
    assert not np.ptp(scales, axis=1).any()
    best = optimize.minimize(lambda u: -marginal(u), [0.0, 0.0])
    # A loss of 0.02 is a fifth of a standard deviation.
    assert -best.fun - marginal(np.log(scales[0, 0])) < 0.02
    assert diagnose(tree).converged


def test_integrated_sites_follow_their_exact_gaussian():
    x, y = ridge_data(0.2)
    settings = SamplerSettings(draws=4000)
    draws = sample(ridge, x, y, sampler="mode", integrate=["z"], settings=settings)["posterior"]
    signal, noise = draws["scales"].to_numpy()[0, 0]
    precision = np.eye(40) + (signal / noise) ** 2 * x.T @ x
    mean = np.linalg.solve(precision, signal / noise**2 * x.T @ y)
    white = (draws["z"].to_numpy()[0] - mean) @ np.linalg.cholesky(precision)
    assert np.abs(white.mean(axis=0)).max() < 4.5 / np.sqrt(4000)
    assert np.abs(np.cov(white.T) - np.eye(40)).max() < 5 * np.sqrt(2 / 4000)


def test_with_nothing_integrated_the_mode_is_the_joint_one(regression):
    draws = regression.sample("mode", draws=1)["posterior"]
    mean, variance, _ = regression.moments()
    # Whatever the variance, the slopes' mode is the ridge estimate.
    assert np.all(np.abs(draws["slope"][0, 0] - mean) < 0.05 * np.sqrt(variance))


def test_with_everything_integrated_the_draws_are_the_posterior():
    def model():
        numpyro.sample("y", dist.Normal(numpyro.sample("x", dist.Normal())), obs=4.0)

    draws = sample(model, sampler="mode", integrate=["x"])["posterior"]["x"].to_numpy()[0]
    assert stats.kstest(draws, stats.norm(2, np.sqrt(0.5)).cdf).pvalue > 0.001


def test_the_summary_says_that_the_mode_is_not_the_posterior(runs):
    verdict = diagnose(runs["mode"])
    assert "not the full posterior" in verdict.message
    assert np.isnan(verdict.rhat)


def test_the_search_settles_where_a_few_sharp_coefficients_mislead_its_probes():
    """Each has a scale of its own. Rounds that trust the probes alone swing back and forth."""
    seen = np.array([3.0, -0.02, 0.01, 0.5, -0.03, 0.02, 0.01, -2.0])
    mixing = np.linalg.qr(np.random.default_rng(1).standard_normal((8, 8)))[0]
    design = np.logspace(1, -1, 8)[:, None] * mixing

    def model():
        logs = numpyro.sample("logs", dist.Normal(0, 2).expand([8]))
        z = numpyro.sample("z", dist.Normal().expand([8]))
        numpyro.sample("seen", dist.Normal(design @ (jnp.exp(logs) * z), 0.1), obs=design @ seen)

    def loss(logs):
        cov = design * np.exp(2 * logs) @ design.T + 0.01 * np.eye(8)
        return logs @ logs / 8 - stats.multivariate_normal(cov=cov).logpdf(design @ seen)

    tree = sample(model, sampler="mode", integrate=["z"])
    logs = tree["posterior"]["logs"].to_numpy()[0, 0]
    assert diagnose(tree).converged
    assert loss(logs) - optimize.minimize(loss, logs).fun < 0.1
