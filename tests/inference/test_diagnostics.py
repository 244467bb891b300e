import re

import numpy as np
import pytest
import xarray as xr
from scipy import signal

from jaxdist import InputError
from jaxdist.inference import diagnose


def tree_of(draws, sampler="nuts", **stats):
    usual = {"lp": -(draws**2) / 2, "diverging": False, "tree_depth": 3}
    axes = ("chain", "draw")
    stats = {k: (axes, np.broadcast_to(x, draws.shape)) for k, x in (usual | stats).items()}
    attrs = {"sampler": sampler, "max_tree_depth": 10}
    posterior = xr.Dataset({"x": (axes, draws), "one": (axes, np.ones_like(draws))}, attrs=attrs)
    return xr.DataTree.from_dict({"posterior": posterior, "sample_stats": xr.Dataset(stats)})


def autoregression(shape, persistence=0.0):
    noise = np.random.default_rng(0).standard_normal((shape[0], shape[1] + 5000))
    return signal.lfilter([np.sqrt(1 - persistence**2)], [1, -persistence], noise)[:, 5000:]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("chains", [1, 4])
def test_effective_size_matches_an_autoregression_and_constants_are_left_out(chains):
    verdict = diagnose(tree_of(autoregression((chains, 20000 // chains), 0.5)))
    assert verdict.converged
    assert verdict.ess == pytest.approx(20000 / 3, rel=0.15)
    assert list(verdict.table.index) == ["x"]


@pytest.mark.parametrize(
    ("tree", "advice"),
    [
        (tree_of(autoregression((2, 1000)) + np.array([[0], [1]])), "R-hat is .* for x.*`warmup`"),
        (tree_of(autoregression((2, 100))), "effective sample size .*`draws`"),
        (tree_of(autoregression((2, 999)), diverging=np.arange(999) == 5), "2 of .*target_accept"),
        (tree_of(autoregression((2, 500), 0.99), tree_depth=10), "100% .*`max_tree_depth`"),
        (tree_of(np.repeat([[0.0], [1.0]], 500, axis=1)), "R-hat"),
        (tree_of(autoregression((2, 3))), "too few"),
        (tree_of(np.zeros((2, 500))), "too few"),
        (tree_of(autoregression((50, 100)), "dime", lp=np.arange(100.0)), "drifting.*`warmup`"),
        (tree_of(autoregression((1000, 100), 0.999), "dime"), "forgotten its start.*`thin`"),
    ],
)
def test_each_fault_names_its_key(tree, advice):
    verdict = diagnose(tree)
    assert not verdict.converged
    assert re.search(advice, verdict.message)


def test_walkers_that_move_together_count_as_one():
    walkers = np.repeat(autoregression((1, 300)), 100, axis=0)
    assert diagnose(tree_of(walkers)).ess > 20000
    assert diagnose(tree_of(walkers, "dime")).ess == pytest.approx(300, rel=0.3)


def test_independent_walkers_count_in_full():
    verdict = diagnose(tree_of(autoregression((50, 1000), 0.5), "dime"))
    assert verdict.converged
    assert verdict.ess == pytest.approx(50000 / 3, rel=0.25)


def test_draws_from_elsewhere_are_refused():
    with pytest.raises(InputError, match="name no sampler"):
        diagnose(xr.DataTree())
