import numpy as np
import pytest

from jaxdist.inequality import lorenz_covariance

RANKS = np.array([0, 0.2, 0.5, 0.9, 1])


@pytest.mark.parametrize("rows_each", [1, 3])
def test_the_covariance_is_that_of_a_bootstrap_of_households(rows_each):
    rng, count = np.random.default_rng(0), 1500
    household = np.arange(count).repeat(rows_each)
    trait = rng.normal(size=count)[household] + 0.3 * rng.normal(size=len(household))
    values = np.exp(0.5 * trait + 0.3 * rng.normal(size=len(trait)))
    weights = rng.uniform(0.5, 2, count)[household]
    # A third of the rows are tied at the bottom, across the first border.
    index = np.unique(np.maximum(trait, -0.45), return_inverse=True)[1]

    def cumulated(amounts):
        return np.append(0, np.bincount(index, amounts).cumsum()) / amounts.sum()

    redrawn = weights * rng.multinomial(count, np.full(count, 1 / count), 2000)[:, household]
    shares = [np.interp(RANKS, cumulated(w), cumulated(w * values)) for w in redrawn]
    found = lorenz_covariance(values, weights, household, (index, cumulated(weights)), RANKS)
    np.testing.assert_allclose(found[2:4, 2:4], np.cov(shares, rowvar=False)[2:4, 2:4], rtol=0.15)
    assert found[1, 1] == pytest.approx(np.var(shares, axis=0)[1], rel=0.15)
