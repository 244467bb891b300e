import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pydantic
import pytest
import xarray as xr
from scipy import stats

from jaxdist import InputError
from jaxdist.inference import SamplerSettings, diagnose, evidence, sample

SHORT = {"warmup": 60, "draws": 30, "thin": 2}


@pytest.mark.parametrize("sampler", ["nuts", "dime"])
def test_moments_match_the_conjugate_posterior(regression, runs, sampler):
    verdict = diagnose(runs[sampler])
    assert verdict.converged, verdict.message
    mean, variance, noise = regression.moments()
    slopes = verdict.table.loc[[f"slope[{name}]" for name in "abcd"]]
    assert np.all(np.abs(slopes["mean"] - mean) < 4 * np.sqrt(variance / slopes["ess"]))
    # Squares mix more slowly than draws do, so allow them a third of the effective size.
    assert np.all(np.abs(slopes["sd"] ** 2 / variance - 1) < 4 * np.sqrt(6 / slopes["ess"]))
    row = verdict.table.loc["variance"]
    assert abs(row["mean"] - noise) < 4 * row["sd"] / np.sqrt(row["ess"])


@pytest.mark.parametrize("sampler", ["nuts", "dime", "mode"])
def test_draws_are_labelled_and_survive_netcdf(runs, sampler, tmp_path):
    tree = runs[sampler]
    assert list(tree["posterior"].data_vars) == ["variance", "z", "slope", "constant"]
    assert tree["posterior"]["slope"].dims == ("chain", "draw", "input")
    assert tree.attrs["sampler"] == sampler
    tree.to_netcdf(tmp_path / "posterior.nc", engine="h5netcdf")
    with xr.open_datatree(tmp_path / "posterior.nc", engine="h5netcdf") as read:
        assert read.equals(tree)
        assert diagnose(read).message == diagnose(tree).message


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_takes_the_draws(runs):
    import arviz

    table = arviz.summary(runs["nuts"]["posterior"].to_dataset(), var_names=["slope"])
    assert list(table.index) == [f"slope[{name}]" for name in "abcd"]


@pytest.mark.parametrize("sampler", ["nuts", "dime"])
def test_the_seed_decides_the_draws(regression, sampler):
    first, again, other = (regression.sample(sampler, seed=s, **SHORT) for s in (1, 1, 2))
    assert first.identical(again)
    z = first["posterior"]["z"].to_numpy()
    assert not np.allclose(z, other["posterior"]["z"])
    assert not np.allclose(z[0], z[1])


@pytest.mark.parametrize("sampler", ["nuts", "dime"])
def test_thinning_keeps_every_other_draw(regression, sampler):
    whole = regression.sample(sampler, warmup=33, draws=40, thin=1)["posterior"]["z"]
    thinned = regression.sample(sampler, warmup=33, draws=20, thin=2)["posterior"]["z"]
    np.testing.assert_array_equal(whole[:, 1::2], thinned)


@pytest.mark.parametrize("sampler", ["nuts", "dime", "mode"])
def test_new_data_and_a_new_length_compile_nothing(regression, runs, sampler, caplog):
    other = regression._replace(outcome=regression.outcome[::-1] * 2)
    with jax.log_compiles():
        tree = other.sample(sampler, integrate=["z"], seed=5, target_accept=0.7, **SHORT)
    assert "Compiling" not in caplog.text
    assert tree["posterior"]["variance"].mean() > 3 * runs[sampler]["posterior"]["variance"].mean()


def test_progress_counts_each_stage_to_its_end(regression):
    calls = []
    regression.sample(progress=lambda *call: calls.append(call), **SHORT)
    assert {stage: (done, total) for stage, done, total in calls} == {
        "mode": (1, 1),
        "warm-up": (60, 60),
        "sampling": (60, 60),
    }


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sampler": "gibbs"}, "'nuts', 'dime' or 'mode'"),
        ({"seed": -1}, "seed"),
        ({"device": "tpu"}, "'cpu' or 'gpu'"),
        ({"integrate": ["beta"]}, "no latent site 'beta'.*variance, z"),
        ({"integrate": ["variance"]}, "not Gaussian"),
        ({"dims": {"z": ["a", "b"]}}, "`dims` and `coords`"),
        ({"dims": {"z": ["a"]}, "coords": {"a": [1, 2]}}, "`dims` and `coords`"),
        ({"sampler": "dime", "walkers": 10}, "at least 12 walkers"),
        ({"chains": 4000, "draws": 10**7}, "Lower `draws`"),
        ({"resume": True}, "Pass `checkpoint`"),
    ],
)
def test_mistakes_are_named(regression, options, message):
    with pytest.raises(InputError, match=message):
        regression.sample(**options)


def test_missing_data_are_named(regression):
    with pytest.raises(InputError, match="missing or infinite"):
        regression._replace(outcome=regression.outcome * np.nan).sample()


@pytest.mark.parametrize("keys", [{"chain": 2}, {"draws": 0}, {"walkers": 11}, {"start": "zero"}])
def test_settings_are_checked(keys):
    with pytest.raises(pydantic.ValidationError, match=next(iter(keys))):
        SamplerSettings(**keys)


def test_discrete_and_empty_models_are_refused():
    with pytest.raises(InputError, match="'coin' is discrete"):
        sample(lambda: numpyro.sample("coin", dist.Bernoulli(0.5)))
    with pytest.raises(InputError, match="0 parameters"):
        sample(lambda: None)


@pytest.mark.slow
def test_constrained_sites_from_the_prior_with_three_chains():
    def model():
        numpyro.sample("shares", dist.Dirichlet(jnp.array([1.0, 2.0, 5.0])))
        numpyro.sample("root", dist.LKJCholesky(2, 2.0))
        top = numpyro.sample("top", dist.Uniform(1e4, 2e4))
        numpyro.sample("below", dist.Uniform(0, top))
        numpyro.sample("narrow", dist.Normal(5, 1e-4))

    verdict = diagnose(sample(model, settings=SamplerSettings(chains=3, start="prior")))
    assert verdict.converged, verdict.message
    expected = {"shares[0]": 1 / 8, "shares[2]": 5 / 8, "root[1, 0]": 0, "below": 7500, "narrow": 5}
    table = verdict.table.loc[list(expected)]
    error = np.abs(table["mean"] - list(expected.values()))
    assert np.all(error < 4 * table["sd"] / np.sqrt(table["ess"]))
    assert "root[0, 0]" not in verdict.table.index


def test_dime_from_the_prior_needs_no_gradient():
    def model():
        x = numpyro.sample("x", dist.Normal())
        # Reverse mode cannot differentiate a while loop.
        _, twice = jax.lax.while_loop(lambda c: c[0] < 2, lambda c: (c[0] + 1, c[1] + x), (0, 0.0))
        numpyro.sample("y", dist.Normal(twice), obs=5.0)

    tree = sample(model, sampler="dime", settings=SamplerSettings(start="prior"))
    row = diagnose(tree).table.loc["x"]
    assert abs(row["mean"] - 2) < 4 * np.sqrt(0.2 / row["ess"])


def scoped(y):
    with numpyro.handlers.scope(prefix="a"):
        mean = numpyro.sample("x", dist.Normal(0, 1).expand([2]).to_event())
    numpyro.sample("y", dist.Normal(mean, 1), obs=y)


def test_scoped_names_keep_their_draws():
    y, settings = np.array([1.0, -2.0]), SamplerSettings(warmup=200, draws=500)
    tree = sample(scoped, y, settings=settings)
    np.testing.assert_allclose(tree["posterior"]["a.x"].mean(["chain", "draw"]), y / 2, atol=0.12)
    found = evidence(scoped, y, posterior=tree)
    assert found[0] == pytest.approx(stats.norm.logpdf(y, 0, 2**0.5).sum(), abs=0.01 + 4 * found[1])


def spread_out(scales):
    numpyro.sample("x", dist.Gamma(20.0, 20 / scales).to_event())


@pytest.mark.slow
def test_dime_converges_with_many_parameters():
    scales = np.geomspace(0.1, 10, 80)
    found = diagnose(sample(spread_out, scales, sampler="dime"))
    assert found.converged
    errors = (found.table["mean"] - scales) / (found.table["sd"] / found.table["ess"] ** 0.5)
    assert errors.abs().max() < 4.5
    np.testing.assert_allclose(found.table["sd"], scales / 20**0.5, rtol=0.08)
