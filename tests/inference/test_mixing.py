import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

from jaxdist.inference import _mixing
from jaxdist.inference._arviz import _arviz


@pytest.mark.parametrize("shape", [(2, 501), (4, 60), (3, 9)])
def test_rhat_and_effective_sizes_are_those_of_arviz(shape):
    noise = np.random.default_rng(0).standard_t(4, size=shape)
    chains = [lfilter([1], [1, -rho], noise) for rho in (-0.8, 0, 0.5, 0.99)]
    apart, wider = noise + np.arange(shape[0])[:, None], noise * np.arange(1, shape[0] + 1)[:, None]
    draws = np.stack([*chains, chains[2].round(), apart, wider], axis=2)
    dataset, arviz = xr.Dataset({"x": (("chain", "draw", "entry"), draws)}), _arviz()
    for ours, theirs in (
        (_mixing.rhat, arviz.rhat(dataset)),
        (_mixing.bulk_ess, arviz.ess(dataset)),
        (_mixing.mean_ess, arviz.ess(dataset, method="mean")),
    ):
        np.testing.assert_allclose(ours(draws), theirs["x"], rtol=1e-9)
