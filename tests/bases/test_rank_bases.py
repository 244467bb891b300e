import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import special, stats

from jaxdist import bases, inequality

FINE = np.concatenate(
    [np.linspace(0, 0.9, 4000, endpoint=False), 1 - np.geomspace(0.1, 1e-9, 9000), [1]]
)


def test_quantile_basis_is_orthonormal_and_starts_with_legendre_polynomials():
    terms = bases.QuantileBasis().averages(FINE)
    np.testing.assert_allclose(terms * np.diff(FINE) @ terms.T, np.eye(14), atol=2e-5)
    middle = (FINE[1:] + FINE[:-1]) / 2
    np.testing.assert_allclose(terms[7], 15**0.5 * special.eval_sh_legendre(7, middle), atol=1e-4)


def test_tail_terms_reproduce_a_pareto_tail_that_polynomials_miss():
    middle = (FINE[1:] + FINE[:-1]) / 2
    log_quantiles = middle + 0.6 * np.maximum(0, np.log(0.1 / (1 - middle)))

    def error(basis):
        fitted = basis.project(log_quantiles, FINE) @ basis.averages(FINE)
        return np.abs(fitted - log_quantiles)[middle < 1 - 1e-7].max()

    assert error(bases.QuantileBasis()) < 1e-3
    assert error(bases.QuantileBasis(knots=())) > 1


def test_projection_works_under_jit_and_grad():
    basis, edges = bases.QuantileBasis(), np.linspace(0, 1, 6)
    slopes = jax.jit(jax.jacrev(lambda b, x: b.project(x, jnp.asarray(edges)), 1))(
        basis, jnp.ones(5)
    )
    np.testing.assert_allclose(slopes, basis.averages(edges) / 5, atol=1e-12)


def test_copula_coefficients_give_the_cell_masses_of_a_gaussian_copula():
    law = stats.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], seed=0)
    sample, weights, basis = law.rvs(200_000).T, np.ones(200_000), bases.CopulaBasis()
    averages = basis.averages(np.linspace(0, 1, 200_001))
    terms = [averages[:, x.argsort().argsort()] for x in sample]
    coefficients = bases.summed_product(terms, weights / weights.sum())
    assert coefficients[0, 0] == pytest.approx(inequality.rank_correlation(*sample, weights))
    edges = np.array([0, 0.3, 0.8, 1])
    masses = bases.along_axes(coefficients, [basis.integrals(edges)] * 2)
    assert 0.09 + masses[0, 0] == pytest.approx(law.cdf(stats.norm.ppf([0.3, 0.3])), abs=1e-3)
    np.testing.assert_allclose(masses.sum(axis=0), 0, atol=1e-14)


def test_summed_product_of_three_matches_einsum():
    rng = np.random.default_rng(0)
    terms, weights = [rng.normal(size=(k, 30_000)) for k in (2, 3, 4)], rng.random(30_000)
    expected = np.einsum("in,jn,kn,n->ijk", *terms, weights / weights.sum())
    np.testing.assert_allclose(
        bases.summed_product(terms, weights / weights.sum()), expected, atol=1e-14
    )


def test_overlap_splits_cells():
    fractions = bases.overlap(np.array([0, 0.4, 0.4, 1]), np.array([0, 0.1, 0.7, 1]))
    np.testing.assert_allclose(fractions, [[0.25, 0.75, 0], [0, 0, 0], [0, 0.5, 0.5]])


@pytest.mark.parametrize("array", [np.asarray, jnp.asarray])
def test_never_falling_mends_only_what_falls(array):
    mended = bases.never_falling(array([[0.0, 3, 1, 4], [1, 2, 2, 5]]))
    np.testing.assert_array_equal(mended, [[0, 2, 2, 4], [1, 2, 2, 5]])


def test_proportional_fitting_meets_the_margins_and_keeps_the_odds_ratio():
    masses, margins = np.array([[4.0, 1], [2, 3]]), [np.array([0.9, 0.1]), np.array([0.5, 0.5])]
    for _ in range(30):
        masses = bases.proportional_sweep(masses, margins)
    np.testing.assert_allclose([masses.sum(axis=1), masses.sum(axis=0)], margins)
    assert masses[0, 0] * masses[1, 1] / (masses[0, 1] * masses[1, 0]) == pytest.approx(6)


@pytest.mark.parametrize("order", [1, 10, 40])
def test_raw_integrals_give_the_plain_ones(order):
    basis = bases.QuantileBasis(order)
    edges = np.sort(np.r_[0, 0.9, 0.9, 1, np.random.default_rng(0).beta(1, 0.3, 500)])
    found = bases.raw_to_plain(order, 3) @ bases.raw_integrals(edges, order, basis.knots)
    np.testing.assert_allclose(found, basis.plain_integrals(edges), atol=1e-13)
