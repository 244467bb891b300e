import numpy as np
import pandas as pd
import pytest

from jaxdist import InputError
from jaxdist.fvar import Densities
from jaxdist.fvar._cross_sections._compression import compress
from tests.fvar import economy

PERIODS = pd.period_range("2000Q1", periods=40, freq="Q")
FACTORS = np.random.default_rng(0).normal(size=(40, 3))


def block(alpha, **options):
    sizes = pd.Series(500 + np.arange(40), PERIODS)
    table = pd.DataFrame(alpha, PERIODS)
    densities = Densities.from_coefficients(table, economy.BASIS, observations=sizes, **options)
    return densities, compress("x", densities, np.arange(40), PERIODS)


@pytest.mark.parametrize("rank", [2, 3])
def test_scores_are_standardised_and_lose_nothing(rank):
    alpha = economy.CENTRE + FACTORS[:, :rank] @ economy.LOADINGS[:rank]
    _, found = block(alpha)
    scores = found.scores.to_numpy()
    np.testing.assert_allclose(scores.T @ scores / 40, np.eye(rank), atol=1e-12)
    np.testing.assert_allclose(found.centre + scores @ found.loadings, alpha, atol=1e-10)


def test_the_cross_sectional_term_is_the_integral_of_the_likelihood():
    """With one score, ∫ p(X | a) da can be done on a grid. Laplace's error is of order 1 / N."""
    densities, found = block(economy.CENTRE + FACTORS[:, :1] @ economy.LOADINGS[:1])
    x = economy.MIDDLES
    sample = economy.BASIS.density(densities.coefficients.to_numpy()[5], x) * 0.0015 * 505
    a = np.linspace(-8, 8, 801)
    each = np.log(economy.BASIS.density(found.centre + a[:, None] * found.loadings, x)) @ sample
    exact = each.max() + np.log(np.trapezoid(np.exp(each - each.max()), a))
    assert found.log_evidence[5] == pytest.approx(exact, abs=0.01)


def test_the_cross_sectional_term_is_the_papers_formula():
    densities, found = block(economy.CENTRE + FACTORS @ economy.LOADINGS)
    precision = -found.loadings @ densities.hessian.to_numpy() @ found.loadings.T
    penalty = 1.5 * np.log(2 * np.pi) - np.linalg.slogdet(precision)[1] / 2
    np.testing.assert_allclose(found.log_evidence, densities.log_likelihood + penalty)


def test_fewer_components_cost_likelihood():
    alpha = economy.CENTRE + FACTORS @ economy.LOADINGS
    (_, whole), (_, cut) = block(alpha), block(alpha, components=1)
    np.testing.assert_allclose(cut.scores, whole.scores.iloc[:, :1])
    assert cut.log_evidence.sum() < whole.log_evidence.sum()


def test_seasonal_adjustment_is_a_regression_on_dummies():
    alpha = economy.CENTRE + (FACTORS + (PERIODS.quarter == 4)[:, None]) @ economy.LOADINGS
    _, found = block(alpha, seasonal=True)
    dummies = np.tile(np.eye(4), (10, 1))
    residuals = alpha - dummies @ np.linalg.lstsq(dummies, alpha)[0]
    np.testing.assert_allclose(found.scores.to_numpy() @ found.loadings, residuals, atol=1e-10)
    np.testing.assert_allclose(found.centre, alpha.mean(axis=0))


def test_a_density_that_never_moves_is_refused():
    with pytest.raises(InputError, match="same in every period"):
        block(np.tile(economy.CENTRE, (40, 1)))
