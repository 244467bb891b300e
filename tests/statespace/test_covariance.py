import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import linalg, stats

from jaxdist.statespace._covariance import CovarianceForm

T = 7


@pytest.fixture(scope="module")
def case():
    """A bivariate VAR(2): one series exact, one noisy, both with gaps, and a singular start."""
    rng = np.random.default_rng(0)
    noise = np.zeros((T, 2, 2))
    noise[:, 1, 1] = rng.uniform(0.2, 1, T)
    model = CovarianceForm(
        intercept=jnp.array([0.3, -0.2, 0, 0]),
        transition=jnp.vstack([0.4 * rng.normal(size=(2, 4)), np.eye(2, 4)]),
        shock_loading=jnp.vstack([rng.normal(size=(2, 2)), np.zeros((2, 2))]),
        design=jnp.eye(2, 4),
        noise_loading=jnp.asarray(noise),
        initial_mean=jnp.asarray(rng.normal(size=4)),
        initial_loading=jnp.diag(jnp.array([0.0, 1.0, 0.0, 2.0])),
    )
    y = rng.normal(size=(T, 2))
    y[[0, 1, 3, 4], 1] = y[[3, 5], 0] = np.nan
    return model, jnp.asarray(y)


def dense(model, y):
    """Log likelihood, and the path's mean and covariance, from the joint Gaussian."""
    model = jax.tree.map(np.asarray, model)
    system = np.eye(4 * (T + 1)) - np.kron(np.eye(T + 1, k=-1), model.transition)
    mean = np.linalg.solve(system, np.r_[model.initial_mean, np.tile(model.intercept, T)])
    root = np.linalg.solve(
        system, linalg.block_diag(model.initial_loading, *[model.shock_loading] * T)
    )
    seen = ~np.isnan(y.ravel())
    design = np.kron(np.eye(T, T + 1, k=1), model.design)[seen]
    noise = linalg.block_diag(*model.noise_loading)[seen]
    cov, y = root @ root.T, np.asarray(y).ravel()[seen]
    forecast = design @ cov @ design.T + noise @ noise.T
    gain = np.linalg.solve(forecast, design @ cov).T
    return (
        stats.multivariate_normal(design @ mean, forecast).logpdf(y),
        mean + gain @ (y - design @ mean),
        cov - gain @ design @ cov,
    )


def test_likelihood_and_smoother_match_the_joint_gaussian(case):
    model, y = case
    log_likelihood, mean, _ = dense(model, y)
    np.testing.assert_allclose(model.log_likelihood(y), log_likelihood, rtol=1e-10)
    np.testing.assert_allclose(model.smooth(y).ravel(), mean, atol=1e-10)


def test_draws_have_the_conditional_mean_and_covariance(case):
    model, y = case
    count = 20_000
    keys = jax.random.split(jax.random.key(0), count)
    draws = np.asarray(jax.jit(jax.vmap(lambda key: model.draw(key, y)))(keys)).reshape(count, -1)
    _, mean, cov = dense(model, y)
    variance = np.abs(np.diag(cov))
    assert (np.abs(draws.mean(0) - mean) <= 4.5 * np.sqrt(variance / count) + 1e-9).all()
    error = np.sqrt((np.outer(variance, variance) + cov**2) / count)
    assert (np.abs(np.cov(draws.T) - cov) <= 4.5 * error + 1e-9).all()


def test_a_draw_keeps_exact_observations_under_an_explosive_transition():
    y = jnp.where(jnp.arange(400)[:, None] % 2, 1.0, jnp.nan)
    one = jnp.ones((1, 1))
    model = CovarianceForm(jnp.zeros(1), 1.5 * one, one, one, jnp.zeros((400, 1, 1)), one[0], one)
    path = model.draw(jax.random.key(1), y)
    np.testing.assert_allclose(path[2::2], 1, atol=1e-10)
    assert jnp.abs(path).max() < 5


def test_missing_entries_leave_the_gradient_finite(case):
    model, y = case
    gradient = eqx.filter_jit(eqx.filter_grad(lambda m: m.log_likelihood(y)))(model)
    step = 1e-6
    moved = eqx.tree_at(lambda m: m.transition, model, model.transition.at[0, 1].add(step))
    slope = (dense(moved, y)[0] - dense(model, y)[0]) / step
    np.testing.assert_allclose(gradient.transition[0, 1], slope, rtol=1e-4)
