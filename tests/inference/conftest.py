"""One small regression serves most tests, so that each sampler compiles once."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from scipy import stats

from jaxdist.inference import SamplerSettings, sample

SHAPE, RATE = 3.0, 2.0
# DIME amplifies rounding, which differs with the layout of devices, so its run is short.
SHORT_RUNS = {"nuts": {"warmup": 200, "draws": 100}, "dime": {"warmup": 20, "draws": 20, "thin": 1}}


def conjugate(inputs, outcome):
    """Normal-inverse-gamma regression, with non-centred coefficients."""
    variance = numpyro.sample("variance", dist.InverseGamma(SHAPE, RATE))
    z = numpyro.sample("z", dist.Normal().expand(inputs.shape[1:]))
    slope = numpyro.deterministic("slope", jnp.sqrt(variance) * z)
    numpyro.deterministic("constant", jnp.array([0.0, 1.0]))
    numpyro.sample("outcome", dist.Normal(inputs @ slope, jnp.sqrt(variance)), obs=outcome)


class Regression(NamedTuple):
    """The data for `conjugate`, and its posterior in closed form."""

    inputs: np.ndarray
    outcome: np.ndarray
    model = staticmethod(conjugate)

    def sample(self, sampler="nuts", **options):
        keys = set(options) & set(SamplerSettings.model_fields)
        settings = SamplerSettings(**{key: options.pop(key) for key in keys})
        return sample(conjugate, *self, sampler=sampler, settings=settings, **options)

    def moments(self):
        """The posterior means and variances of the slopes, and the mean of the variance."""
        x, y = self
        inverse = np.linalg.inv(x.T @ x + np.eye(x.shape[1]))
        mean = inverse @ x.T @ y
        variance = (RATE + (y @ y - mean @ x.T @ y) / 2) / (SHAPE + len(y) / 2 - 1)
        return mean, variance * np.diag(inverse), variance

    def log_evidence(self):
        x, y = self
        shape = RATE / SHAPE * (np.eye(len(y)) + x @ x.T)
        return stats.multivariate_t(shape=shape, df=2 * SHAPE).logpdf(y)


@pytest.fixture(scope="session")
def regression():
    rng = np.random.default_rng(1)
    inputs = rng.standard_normal((30, 4)) * [1, 1, 5, 0.2] + rng.standard_normal((30, 1))
    return Regression(inputs, inputs @ [1.0, -0.5, 0.2, 0.0] + rng.standard_normal(30))


@pytest.fixture(scope="session")
def runs(regression):
    """A default run of each sampler."""
    labels = {"dims": {"slope": ["input"]}, "coords": {"input": list("abcd")}}
    return {
        sampler: regression.sample(sampler, integrate=["z"], **labels)
        for sampler in ("nuts", "dime", "mode")
    }


@pytest.fixture(scope="session")
def left_alone(regression):
    """The slopes that worker.py should find."""
    return {
        sampler: regression.sample(sampler, integrate=["z"], **length)["posterior"]["slope"]
        for sampler, length in SHORT_RUNS.items()
    }
