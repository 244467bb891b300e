"""The filter against the dense joint Gaussian and against statsmodels."""

from types import SimpleNamespace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.linalg import block_diag
from jax.scipy.stats import multivariate_normal
from statsmodels.tools.numdiff import approx_fprime_cs
from statsmodels.tsa.statespace.kalman_filter import SOLVE_LU
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from jaxdist import statespace as ss

PERIODS = 14
# Two sets that overlap in period 5 alone; periods 0, 3, 7 to 9 and 13 are empty.
DATES = ([1, 2, 5, 6, 12], [4, 5, 10, 11])
close = {"rtol": 1e-8, "atol": 1e-8}


class Parameters(NamedTuple):
    transition: np.ndarray
    intercept: np.ndarray
    shock_root: np.ndarray
    initial_root: np.ndarray
    scales: np.ndarray

    def dynamics(self, kind=ss.Dynamics):
        shock, initial = (root @ root.T for root in (self.shock_root, self.initial_root))
        return kind(
            transition=self.transition,
            intercept=self.intercept,
            shock_cov=shock,
            initial_cov=initial,
        )


def example(states=3, window=1):
    rng = np.random.default_rng(states + window)
    vectors = np.eye(states) + 0.3 * rng.normal(size=(states, states)) / states
    roots = np.diag(np.linspace(0.9999, -0.4, states))
    parameters = Parameters(
        vectors @ roots @ np.linalg.inv(vectors),
        rng.normal(size=(PERIODS, states)),
        0.3 * vectors,
        2 * vectors.T,
        np.array([0.7, 1.9]),
    )
    sets = []
    for size, dates, length in zip((2, 5), DATES, (1, window), strict=True):
        age = np.array(dates)[:, None] - np.arange(PERIODS)
        sets.append(
            ss.Measurements(
                rng.normal(size=(size, states)),
                rng.normal(size=(len(dates), size)),
                ((age >= 0) & (age < length)) / length,
                rng.uniform(0.5, 2, len(dates)),
            )
        )
    return parameters, sets


def dense(parameters, sets):
    """log p(y), and the mean and covariance of the stacked states given y."""
    dynamics, states = parameters.dynamics(), len(parameters.transition)
    lagged = jnp.kron(jnp.eye(PERIODS, k=-1), dynamics.transition)
    spread = jnp.linalg.inv(jnp.eye(PERIODS * states) - lagged)
    mean = spread @ dynamics.intercept.ravel()
    cov = (
        spread @ block_diag(dynamics.initial_cov, *[dynamics.shock_cov] * (PERIODS - 1)) @ spread.T
    )
    design = np.vstack([np.kron(one.timing, one.design) for one in sets])
    y = np.concatenate([one.values.ravel() for one in sets])
    noise = [
        jnp.repeat(scale / one.precision, len(one.design))
        for scale, one in zip(parameters.scales, sets, strict=True)
    ]
    total = design @ cov @ design.T + jnp.diag(jnp.concatenate(noise))
    gain = jnp.linalg.solve(total, design @ cov).T
    posterior = mean + gain @ (y - design @ mean), cov - gain @ design @ cov
    return multivariate_normal.logpdf(y, design @ mean, total), posterior


def ours(parameters, sets, method):
    data = ss.reduce_measurements(sets)

    def value(p):
        return ss.log_likelihood(p.dynamics(), data.information(p.scales), method)

    def everything(p):
        smoothed = ss.smooth(p.dynamics(), data.information(p.scales), method)
        return *jax.value_and_grad(value)(p), smoothed

    return jax.jit(everything)(parameters)


@pytest.mark.parametrize(
    ("method", "states", "window"),
    [
        ("sequential", 3, 1),
        ("sequential", 3, 4),
        ("sequential", 9, 2),
        ("sequential", 26, 2),
        ("parallel", 3, 4),
    ],
)
def test_value_gradient_and_smoother_match_the_dense_gaussian(method, states, window):
    parameters, sets = example(states, window)
    value, gradient, smoothed = ours(parameters, sets, method)
    reference = jax.jit(jax.value_and_grad(lambda p: dense(p, sets), has_aux=True))
    (expected, (mean, cov)), expected_gradient = reference(parameters)
    np.testing.assert_allclose(value, expected, **close)
    for part, expected_part in zip(gradient, expected_gradient, strict=True):
        np.testing.assert_allclose(part, expected_part, **close)
    np.testing.assert_allclose(smoothed.mean.ravel(), mean, **close)
    blocks = np.einsum("titj->tij", np.reshape(cov, (PERIODS, states, PERIODS, states)))
    np.testing.assert_allclose(smoothed.cov, blocks, **close)


def in_statsmodels(parameters, sets):
    dynamics, states = parameters.dynamics(SimpleNamespace), len(parameters.transition)
    columns, variances = [], []
    for one, dates, scale in zip(sets, DATES, parameters.scales, strict=True):
        columns.append(np.full((PERIODS, len(one.design)), np.nan))
        columns[-1][dates] = one.values
        variances.append(np.ones(columns[-1].shape, dtype=scale.dtype))
        variances[-1][dates] = (scale / one.precision)[:, None]
    y = np.hstack(columns)
    model = KalmanSmoother(y.shape[1], states, tolerance=0, dtype=parameters.scales.dtype)
    model.bind(y)
    model["design"] = np.vstack([one.design for one in sets])
    model["obs_cov"] = np.stack([np.diag(row) for row in np.hstack(variances)], axis=-1)
    model["transition"], model["state_cov"] = dynamics.transition, dynamics.shock_cov
    model["selection"] = np.eye(states)
    model["state_intercept"] = np.roll(dynamics.intercept, -1, axis=0).T
    model.initialize_known(dynamics.intercept[0], dynamics.initial_cov)
    return model


@pytest.mark.parametrize("method", ["sequential", "parallel"])
def test_value_gradient_filter_and_smoother_match_statsmodels(method):
    parameters, sets = example()
    value, gradient, smoothed = ours(parameters, sets, method)
    peer = in_statsmodels(parameters, sets).smooth()
    np.testing.assert_allclose(value, peer.llf, **close)
    np.testing.assert_allclose(smoothed.mean, peer.smoothed_state.T, **close)
    np.testing.assert_allclose(smoothed.cov, peer.smoothed_state_cov.T, **close)

    measured = ss.reduce_measurements(sets).information(parameters.scales)
    filtered = jax.jit(ss.filter_states, static_argnums=2)(parameters.dynamics(), measured, method)
    np.testing.assert_allclose(filtered.mean, peer.filtered_state.T, **close)
    np.testing.assert_allclose(filtered.cov, peer.filtered_state_cov.T, **close)

    def peer_value(flat):
        parts = np.split(flat, np.cumsum([part.size for part in parameters])[:-1])
        shaped = (new.reshape(old.shape) for new, old in zip(parts, parameters, strict=True))
        return in_statsmodels(Parameters(*shaped), sets).loglike(
            complex_step=True, inversion_method=SOLVE_LU
        )

    by_complex_step = approx_fprime_cs(np.concatenate(parameters, axis=None), peer_value)
    np.testing.assert_allclose(np.concatenate(gradient, axis=None), by_complex_step, **close)


@pytest.mark.parametrize("window", [1, 4])
def test_drawn_paths_have_the_joint_posterior_across_time(window):
    parameters, sets = example(window=window)
    count = 40_000
    measured = ss.reduce_measurements(sets).information(parameters.scales)
    draw = jax.jit(ss.draw_paths, static_argnums=3)
    paths = np.reshape(draw(jax.random.key(0), parameters.dynamics(), measured, count), (count, -1))
    _, (mean, cov) = jax.jit(lambda p: dense(p, sets))(parameters)
    standard = np.linalg.solve(np.linalg.cholesky(cov), (paths - np.asarray(mean)).T)
    assert np.abs(standard.mean(axis=1)).max() < 5 / count**0.5
    assert np.abs(np.cov(standard) - np.eye(len(standard))).max() < 5 * (2 / count) ** 0.5


def test_filtered_states_refuse_averaged_measurements():
    parameters, sets = example(window=4)
    measured = ss.reduce_measurements(sets).information(parameters.scales)
    with pytest.raises(ValueError, match="single periods"):
        ss.filter_states(parameters.dynamics(), measured)


@pytest.mark.parametrize(
    ("method", "states"), [("sequential", 10), ("sequential", 18), ("parallel", 10)]
)
def test_nearly_collinear_shocks_and_long_gaps_keep_the_value_accurate(method, states):
    rng, periods, gap = np.random.default_rng(0), 240, 6
    square = states, states
    transition = np.diag(rng.uniform(0.5, 0.95, states)) + 0.005 * rng.normal(size=square)
    axes, design = np.linalg.qr(rng.normal(size=square))[0], 3 * rng.normal(size=square)
    y = np.full((periods, states), np.nan)
    y[::gap] = rng.normal(size=(periods // gap, states))
    waves = ss.Measurements(design, y[::gap], np.eye(periods)[::gap], np.ones(periods // gap))
    measured = ss.reduce_measurements([waves]).information(np.ones(1))
    peer = KalmanSmoother(
        states, states, tolerance=0, design=design, transition=transition, selection=np.eye(states)
    )
    peer.bind(y)
    peer["obs_cov"] = np.eye(states)
    peer.initialize_known(np.zeros(states), np.eye(states))
    for least in (1e-4, 1e-6, 1e-8):
        peer["state_cov"] = shocks = axes * np.r_[least, 10 * least, [0.2] * (states - 2)] @ axes.T
        dynamics = ss.Dynamics(transition, np.zeros_like(y), shocks, np.eye(states))
        value = jax.jit(ss.log_likelihood, static_argnums=2)(dynamics, measured, method)
        np.testing.assert_allclose(value, peer.loglike(), rtol=1e-8)
