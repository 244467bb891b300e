"""The whole model against one dense Gaussian of every wave's coefficients."""

from functools import reduce

import equinox as eqx
import jax
import numpy as np
import pytest
from scipy import linalg, stats

from jaxdist.dynamics import silent
from jaxdist.dynamics.measure import read_sources
from jaxdist.dynamics.model import finish, prepare
from jaxdist.dynamics.results import batches


@pytest.fixture(scope="module", params=["linear", "hp"])
def structure(lognormal, request):
    """A complete survey with flows, and a partial one."""
    dates = lognormal.spread.index
    surveys = {
        "both": lognormal.survey(
            ["income", "wealth"], lognormal.rows(dates[4::6]), windows={"income": {"length": 3}}
        ),
        "other": lognormal.survey(rows=lognormal.rows(dates[1::5], seed=1)),
    }
    study = lognormal.study(surveys, factors=2, order=3, loadings="tall-wide", trend=request.param)
    return prepare(read_sources(study, 0, silent), 0)


@pytest.fixture(scope="module")
def parameters(structure):
    scales = np.zeros(len(structure.measurements))
    scales[structure.data.measurement] = np.divide(*structure.data.rest.T)
    return {
        "transition": np.array([[0.8, 0.1], [-0.05, 0.6]]),
        "input_effects": np.array([[0.4], [-0.2]]),
        "shock_cov": np.array([[0.2, 0.05], [0.05, 0.3]]),
        "initial_variance": np.array([0.7, 1.2]),
        "drift_variance": np.array([0.02, 0.01]),
        "measurement_scale": scales,
        "source_error": np.linspace(0.1, 0.5, 2 * len(scales)),
    }


def factor_moments(parameters, inputs):
    """The mean and covariance of cycle plus drift, stacked over time."""
    periods = len(inputs)
    spread = np.linalg.inv(
        np.eye(2 * periods) - np.kron(np.eye(periods, k=-1), parameters["transition"])
    )
    shocks = np.kron(np.eye(periods), parameters["shock_cov"])
    shocks[:2, :2] = np.diag(parameters["initial_variance"])
    walk = periods / 3 + np.minimum.outer(*[np.arange(periods)] * 2)
    cov = spread @ shocks @ spread.T + np.kron(walk, np.diag(parameters["drift_variance"]))
    return spread @ (inputs @ parameters["input_effects"].T).ravel(), cov


def remainder_cov(remainder, bundle, timing, number):
    """One coordinate's true values between waves, from the equation in the module's docstring."""
    slow, fast, driven, slope, bend, own_slope, level = remainder.variances[bundle]
    clocks, drivers = remainder.design.clocks, remainder.design.drivers
    time = np.arange(len(drivers))
    centring = np.eye(len(time)) - 1 / len(time)
    walk = centring @ np.minimum.outer(time, time) @ centring
    common = (
        slow * walk / np.diag(walk).mean()
        + fast * 0.5 ** (np.abs(time[:, None] - time) / 4)
        + driven * drivers @ drivers.T / drivers.shape[1]
        + slope * np.outer(*[clocks.shared[:, 0]] * 2)
        + bend * clocks.shared[:, 1:] @ clocks.shared[:, 1:].T
    )
    own = (timing * clocks.own[number]).sum(axis=1)
    same = number[:, None] == number
    return timing @ common @ timing.T + same * (level + own_slope * np.outer(own, own))


def dense(structure, parameters):
    """The coefficients less their mean, and the covariances of their true values and errors."""
    mean, cov = factor_moments(parameters, structure.inputs)
    ones = structure.data.offsets(np.ones(len(structure.data.free)), parameters)
    channel, values, factor_rows, signals, errors = 0, [], [], [], []
    for k, (block, remainder) in enumerate(structure.remainders.items()):
        series, loadings = structure.of_block(block), structure.factors.loadings[block]
        timing = np.vstack([one.timing(structure.layout) for one in series])
        number = np.concatenate([np.full(len(one.dates), j) for j, one in enumerate(series)])
        values.append(np.vstack([one.coefficients - one.average for one in series]).ravel())
        factor_rows.append(np.kron(timing, loadings))
        trend = np.kron(timing @ remainder.design.clocks.shared, loadings) * np.ravel(
            ones.shared[k]
        )
        signal, error = trend @ trend.T, 0
        for j, one in enumerate(series):
            own, mine = structure.channels[one], number == j
            place = structure.data.measurement[structure.series.index(one)]
            line = timing @ remainder.design.clocks.own[j] * mine
            for mix, noise in zip(np.linalg.inv(own.design).T, own.noise, strict=True):
                shape = np.outer(*[loadings @ mix] * 2)
                level, slope = float(ones.levels[channel]), float(ones.slopes[channel])
                signal += np.kron(
                    level**2 * np.outer(mine, mine) + slope**2 * np.outer(line, line), shape
                )
                white = np.zeros(len(mine))
                white[mine] = parameters["measurement_scale"][place] * noise / one.sizes
                own_error = structure.data.exposure[channel] @ parameters["source_error"] ** 2
                error += np.kron(np.diag(white + mine * own_error), shape)
                channel += 1
        eye = np.eye(len(loadings))
        turn = reduce(np.matmul, [eye - 2 * np.outer(m, m) for m in remainder.mirrors], eye)
        for bundle in range(len(remainder.variances)):
            shapes = (remainder.root @ turn)[:, remainder.bundles == bundle]
            white = remainder.noise[bundle] + remainder.errors[bundle, number]
            signal += np.kron(remainder_cov(remainder, bundle, timing, number), shapes @ shapes.T)
            error += np.kron(np.diag(white), shapes @ shapes.T)
        signals.append(signal)
        errors.append(error)
    rows = np.vstack(factor_rows)
    signal = rows @ cov @ rows.T + linalg.block_diag(*signals)
    return np.concatenate(values) - rows @ mean, signal, linalg.block_diag(*errors)


def test_the_density_of_all_measurements_is_that_of_a_dense_gaussian(structure, parameters):
    residuals, signal, error = dense(structure, parameters)
    root = stats.Covariance.from_cholesky(np.linalg.cholesky(signal + error))
    expected = stats.multivariate_normal(cov=root).logpdf(residuals)

    # The log density is quadratic in the offsets, so Laplace's formula integrates them exactly.
    data, count = structure.data, len(structure.data.free)
    at = jax.value_and_grad(
        lambda raw: data.log_likelihood(parameters, data.offsets(raw, parameters))
    )
    values, slopes = eqx.filter_jit(jax.vmap(at))(np.eye(count + 1, count))
    precision = slopes[-1] - slopes[:-1] + np.eye(count)
    gain = slopes[-1] @ np.linalg.solve(precision, slopes[-1]) - np.linalg.slogdet(precision)[1]
    assert values[-1] + gain / 2 == pytest.approx(expected, rel=0, abs=1e-8)


def test_drawn_paths_follow_the_dense_posterior(structure, parameters):
    residuals, signal, error = dense(structure, parameters)
    gain = np.linalg.solve(signal + error, error).T
    observed = np.concatenate([one.coefficients.ravel() for one in structure.series])
    mean, spread = observed - gain @ residuals, np.sqrt(np.diag(error - gain @ error))

    count = 2000  # independent draws, each with its mirror image
    repeated = {name: np.repeat(own[None], 2 * count, axis=0) for name, own in parameters.items()}
    drawn = []
    for batch in batches(finish(structure, repeated, 0)):
        # Trends beyond the waves and errors in the loadings are no part of the Gaussian model.
        batch.paths._misloaded = lambda block: 0.0
        batch.paths._paces = np.zeros((1, 2))
        at_waves = [one.timing(structure.layout) @ batch.paths([one]) for one in structure.series]
        drawn.append(np.hstack([own.reshape(len(own), -1) for own in at_waves]))
    drawn = np.vstack(drawn)
    assert np.abs((drawn.mean(axis=0) - mean) / spread).max() < 4.5 / count**0.5
    np.testing.assert_allclose(drawn.std(axis=0), spread, rtol=4.5 / (2 * count) ** 0.5)
