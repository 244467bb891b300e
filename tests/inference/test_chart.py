"""A regression with many weak inputs, whose common scale may be near zero."""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from scipy import stats

from jaxdist.inference import SamplerSettings, diagnose, sample
from jaxdist.inference._samplers._chart import Chart
from jaxdist.inference._target import build_target

RNG = np.random.default_rng(0)
INPUTS = RNG.standard_normal((30, 60)) / 60**0.5
OUTCOME = 2 * INPUTS @ RNG.standard_normal(60) + 0.5 * RNG.standard_normal(30)


def shrunk(hinted):
    size = numpyro.sample("log_size", dist.Normal(), infer={"pivot": 1} if hinted else {})
    own = numpyro.sample("own", dist.HalfNormal(0.3), infer={"long_tail": -1} if hinted else {})
    z = numpyro.sample("z", dist.Normal().expand([60]))
    noise = jnp.sqrt(0.25 + own**2)
    numpyro.sample("outcome", dist.Normal(INPUTS @ z * jnp.exp(size), noise), obs=OUTCOME)


@pytest.fixture(scope="module")
def charted():
    return sample(shrunk, True, integrate=["z"], settings=SamplerSettings(warmup=300, draws=1000))


def test_the_jacobian_is_that_of_the_map():
    ridge, basis = 0.3 * RNG.standard_normal((7, 8)), np.eye(4)
    ridge[:, [0, 4]], basis[2:, 2:] = 0, RNG.standard_normal((2, 2))
    chart = Chart(np.ones(4), np.eye(4)[0] * 0.7, ridge, basis, np.array([0, -1.0, 1, 0]), 0)
    points = 2 * RNG.standard_normal((5, 4))
    slopes = jax.jit(jax.vmap(jax.jacfwd(lambda v: chart(v)[0])))(points)
    expected = np.linalg.slogdet(slopes)[1] - np.linalg.slogdet(basis)[1]
    np.testing.assert_allclose(chart(points)[1], expected, atol=1e-10)


def test_the_draws_have_the_moments_found_by_quadrature(charted):
    size, own = np.meshgrid(np.linspace(-4, 3, 300), (np.arange(300) + 0.5) / 200)
    values, vectors = np.linalg.eigh(INPUTS @ INPUTS.T)
    spread = np.sqrt(np.exp(2 * size)[..., None] * values + (0.25 + own**2)[..., None])
    logs = stats.norm.logpdf(OUTCOME @ vectors, 0, spread).sum(axis=2)
    weights = np.exp(logs - size**2 / 2 - (own / 0.3) ** 2 / 2)
    for name, grid in (("log_size", size), ("own", own)):
        mean, row = np.average(grid, weights=weights), diagnose(charted).table.loc[name]
        sd = np.average((grid - mean) ** 2, weights=weights) ** 0.5
        assert abs(row["mean"] - mean) < 4 * sd / row["ess"] ** 0.5
        assert row["sd"] == pytest.approx(sd, rel=0.12)


def test_the_recorded_density_is_the_models_own(charted):
    target, _ = build_target(shrunk, (True,))
    last = {name: charted["posterior"][name].to_numpy()[0, -1] for name, _ in target.shapes}
    expected = jax.jit(lambda sites: target.log_density(target.unconstrain(sites)))(last)
    assert float(charted["sample_stats"]["lp"][0, -1]) == pytest.approx(float(expected), abs=1e-8)


def test_the_scale_mixes_faster_than_without_a_chart(charted):
    plain = sample(shrunk, False, integrate=["z"], settings=SamplerSettings(warmup=300, draws=1000))
    ours, theirs = (
        diagnose(run).table.loc["log_size", "ess"] / float(run["sample_stats"]["n_steps"].sum())
        for run in (charted, plain)
    )
    assert ours > 2 * theirs


def two_humps():
    """A size that is probably near 0.5, and perhaps near −1.5, with a deep neck between."""
    size = numpyro.sample("log_size", dist.Normal(0, 3), infer={"pivot": 1})
    numpyro.factor("humps", log_humps(size) + size**2 / 18)
    numpyro.sample("other", dist.Normal(size, jnp.exp(size / 4)))
    numpyro.sample("z", dist.Normal(0, jnp.exp(size / 2)).expand([10]))


def log_humps(size):
    return jnp.logaddexp(
        np.log(0.7) + dist.Normal(0.5, 0.25).log_prob(size),
        np.log(0.3) + dist.Normal(-1.5, 0.25).log_prob(size),
    )


def test_leaps_cross_a_neck_and_give_each_hump_its_mass():
    run = sample(two_humps, integrate=["z"], settings=SamplerSettings(warmup=300, draws=2000))
    low = run["posterior"]["log_size"].to_numpy() < -0.5
    assert np.diff(low).sum(axis=1).min() > 200
    assert low.mean() == pytest.approx(0.3, abs=0.04)
    other = run["posterior"]["other"].to_numpy()[low]
    assert (other.mean(), other.std()) == pytest.approx((-1.5, 0.73), abs=0.08)
    assert not run["sample_stats"]["diverging"].any()
