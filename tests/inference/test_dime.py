import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from jaxdist import InputError
from jaxdist.inference import dime_init, dime_step


def trace(log_density, start, warmup, length, summary, independence=0.1):
    """`summary` of the ensemble at each iteration after warm-up."""
    batch = jax.vmap(log_density)

    def step(state, iteration):
        key = jax.random.fold_in(jax.random.key(0), iteration)
        state, _ = dime_step(key, state, batch, independence=independence, adapt=iteration < warmup)
        return state, summary(state.position)

    run = jax.jit(lambda x: jax.lax.scan(step, dime_init(x, batch), jnp.arange(warmup + length))[1])
    return np.asarray(run(start))[warmup:]


def assert_within_error(series, truth, largest_error):
    """Judge by batch means, and make sure that the error is small enough to mean something."""
    batches = series.reshape(20, -1, *series.shape[1:]).mean(axis=1)
    error = batches.std(axis=0, ddof=1) / np.sqrt(20)
    assert error.max() < largest_error
    assert np.all(np.abs(batches.mean(axis=0) - truth) < stats.t.isf(1e-4, 19) * error)


@pytest.mark.parametrize("independence", [0.0, 0.1, 1.0])
def test_each_kind_of_move_recovers_a_correlated_gaussian(independence):
    scales = np.array([0.01, 1, 1, 30])
    root = np.linalg.cholesky(0.95 + 0.05 * np.eye(4)) * scales[:, None]
    mean, whiten = np.array([1.0, -2, 0, 50]), np.linalg.inv(root)

    def moments(position):
        white = (position - mean) @ whiten.T
        return jnp.vstack([white.mean(axis=0), white.T @ white / len(white)])

    start = mean + 2 * scales * np.random.default_rng(0).standard_normal((40, 4))
    series = trace(
        lambda x: -jnp.sum((whiten @ (x - mean)) ** 2) / 2, start, 500, 4000, moments, independence
    )
    assert_within_error(series, np.vstack([np.zeros(4), np.eye(4)]), 0.02)


@pytest.mark.slow
def test_the_weights_of_separated_modes_in_35_dimensions():
    weights, centres = np.array([0.33, 0.1, 0.57]), np.outer([-2, 0, 2], np.eye(35)[0])

    def log_density(x):
        """The modes lie nine standard deviations apart."""
        return jax.nn.logsumexp(np.log(weights) - ((x - centres) ** 2).sum(axis=1) / (2 * 0.05))

    def shares(position):
        nearest = jnp.abs(position[:, :1] - centres[:, 0]).argmin(axis=1)
        return (nearest[:, None] == np.arange(3)).mean(axis=0, dtype=float)

    start = 1.2 * np.random.default_rng(0).standard_normal((176, 35))
    assert_within_error(trace(log_density, start, 2000, 12000, shares), weights, 0.015)


def test_a_proposal_costs_one_evaluation_and_nan_is_rejected():
    rows = []

    def log_densities(position):
        jax.debug.callback(lambda x: rows.append(len(x)), position)
        return jnp.log(position[:, 0]) - (position**2).sum(axis=1)

    start = np.random.default_rng(0).uniform(0.01, 1, (12, 2))
    state = jax.jit(dime_init, static_argnums=1)(start, log_densities)
    step = jax.jit(dime_step, static_argnums=2)
    for seed in range(30):
        before, (state, accepted) = state, step(jax.random.key(seed), state, log_densities)
        moved = np.asarray(state.position) != np.asarray(before.position)
        np.testing.assert_array_equal(moved.any(axis=1), accepted)
    jax.effects_barrier()
    assert sum(rows) == 12 * 31
    x = np.asarray(state.position)
    np.testing.assert_allclose(state.log_density, np.log(x[:, 0]) - (x**2).sum(axis=1))


@pytest.mark.parametrize("walkers", [6, 9])
def test_the_ensemble_must_be_even_and_span_the_space(walkers):
    with pytest.raises(InputError, match="even number of at least 8"):
        dime_init(np.zeros((walkers, 3)), lambda x: x[:, 0])
