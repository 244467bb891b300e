import numpy as np
import pytest

from jaxdist import InputError
from jaxdist.inference import evidence


@pytest.mark.parametrize("method", ["bridge", "harmonic"])
@pytest.mark.parametrize("sampler", ["nuts", "dime"])
def test_the_conjugate_closed_form(regression, runs, sampler, method):
    estimate, se = evidence(regression.model, *regression, posterior=runs[sampler], method=method)
    assert se < 0.05
    assert abs(estimate - regression.log_evidence()) < 4 * se


@pytest.mark.slow
def test_the_stated_error_is_the_spread_over_runs(regression):
    scores = []
    for seed in range(25):
        tree = regression.sample(seed=seed, warmup=200, draws=400)
        for method in ("bridge", "harmonic"):
            found = evidence(
                regression.model, *regression, posterior=tree, method=method, seed=seed
            )
            scores.append((found.log_evidence - regression.log_evidence()) / found.se)
    size = np.sqrt(np.mean(np.reshape(scores, (25, 2)) ** 2, axis=0))
    assert np.all((size > 0.6) & (size < 1.5))


def test_unsuitable_draws_are_refused(regression, runs):
    model, (inputs, outcome) = regression.model, regression
    with pytest.raises(InputError, match="NUTS or DIME"):
        evidence(model, inputs, outcome, posterior=runs["mode"])
    with pytest.raises(InputError, match="other data"):
        evidence(model, inputs, 2 * outcome, posterior=runs["nuts"])
    with pytest.raises(InputError, match=r"site 'z', of shape \(3,\)"):
        evidence(model, inputs[:, :3], outcome, posterior=runs["nuts"])
    with pytest.raises(InputError, match="'bridge' or 'harmonic'"):
        evidence(model, inputs, outcome, posterior=runs["nuts"], method="laplace")
