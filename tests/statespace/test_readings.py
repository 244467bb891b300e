"""Scalar readings, padded and on a sparse grid, against the dense joint Gaussian."""

import jax
import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.stats import multivariate_normal

from jaxdist import statespace as ss

PERIODS, STATES = 31, 3


@pytest.mark.parametrize(
    ("dates", "window", "step"),
    [([0, 12, 24], 1, 12), ([3, 7, 7, 19], 1, 4), ([5, 29], 1, 12), ([2, 3], 1, 1), ([4, 8], 4, 1)],
)
def test_stepping_over_empty_periods_and_padding_change_no_density(dates, window, step):
    rng = np.random.default_rng(0)
    roots = np.eye(STATES) + 0.3 * rng.normal(size=(2, STATES, STATES))
    shock, initial = roots @ roots.mT
    transition = 0.9 * np.eye(STATES) + 0.1 * rng.normal(size=(STATES, STATES))
    dynamics = ss.Dynamics(transition, rng.normal(size=(PERIODS, STATES)), shock, initial)
    design, channel = rng.normal(size=(2, STATES)), np.arange(len(dates)) % 2
    values, variances = rng.normal(size=len(dates)), rng.uniform(0.5, 2, len(dates))

    ages = np.array(dates)[:, None] - np.arange(PERIODS)
    timing = ((ages >= 0) & (ages < window)) / window
    reading = np.array([np.kron(*pair) for pair in zip(timing, design[channel], strict=True)])
    lagged = np.kron(np.eye(PERIODS, k=-1), transition)
    loads = reading @ np.linalg.inv(np.eye(len(lagged)) - lagged)
    cov = loads @ block_diag(initial, *[shock] * (PERIODS - 1)) @ loads.T + np.diag(variances)
    expected = multivariate_normal.logpdf(values, loads @ dynamics.intercept.ravel(), cov)

    windows = np.column_stack([np.array(dates) - window + 1, dates])
    readings = ss.Readings.of(design, channel, windows, PERIODS).padded()
    given = (np.resize(own, len(readings.lengths)) for own in (values, variances))

    @jax.jit
    def on_grid(dynamics, values, variances):
        measured = readings.on_grid().information(values, variances)
        return ss.log_likelihood(dynamics.on_grid(readings.grid), measured)

    assert readings.grid.step == step
    assert on_grid(dynamics, *given) == pytest.approx(expected, abs=1e-8)
