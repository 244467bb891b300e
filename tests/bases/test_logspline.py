import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, interpolate

from jaxdist import InputError
from jaxdist.bases import LogSpline

KNOTS, SUPPORT = (-0.5, 0.1, 0.4, 1.2, 2.0), (-2.0, 4.0)


@pytest.mark.parametrize(
    ("linear", "left", "right"),
    [("right", False, True), ("left", True, False), ("both", True, True)],
)
def test_the_basis_spans_cubic_splines_with_the_stated_linear_tails(linear, left, right):
    basis = LogSpline(KNOTS, SUPPORT, linear)
    x = np.linspace(*SUPPORT, 301)
    values = basis(x)
    assert np.linalg.matrix_rank(np.column_stack([values, np.ones_like(x)])) == basis.size + 1
    spline = interpolate.make_lsq_spline(x, values, np.r_[[-2] * 4, KNOTS, [4] * 4])
    np.testing.assert_allclose(spline(x), values, atol=1e-10)
    flat = np.abs(spline([[-1.5, -1.0], [2.5, 3.5]], nu=2)).max(axis=(1, 2)) < 1e-9
    assert flat.tolist() == [left, right]


def test_a_linear_term_alone_gives_the_truncated_exponential():
    basis = LogSpline((1.0, 2.0), (0, 3))
    x = np.array([-1, 0, 0.5, 3, 3.5])
    expected = 2 * np.exp(-2 * x) / (1 - np.exp(-6)) * [0, 1, 1, 1, 0]
    np.testing.assert_allclose(basis.density(np.array([0, 0, 2.0]), x), expected, rtol=1e-12)


@pytest.mark.parametrize("panels", [1, 3])
def test_quadrature_up_to_a_point_matches_adaptive_quadrature(panels):
    basis = LogSpline(KNOTS, SUPPORT)
    alpha = np.array([-1, 0.5, -0.3, 0.2, -0.4, 2])
    nodes, weights = basis.quadrature(np.array(1.7), panels)
    exact, _ = integrate.quad(lambda x: np.exp(basis(np.array(x)) @ alpha), -2, 1.7, points=KNOTS)
    np.testing.assert_allclose(np.exp(basis(nodes) @ alpha) @ weights, exact, rtol=1e-10)


def test_the_score_has_mean_zero_under_jit_and_grad():
    basis = LogSpline(KNOTS, SUPPORT, "both")
    nodes, weights = basis.quadrature(np.array(4.0), 2)

    @jax.jit
    def total(alpha, basis):
        return basis.density(alpha, jnp.asarray(nodes)) @ weights

    value, gradient = jax.value_and_grad(total)(jnp.array([1.0, -0.8, 0.3, 0.1]), basis)
    np.testing.assert_allclose([value - 1, *gradient], 0, atol=1e-10)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (((1, 1, 2), (0, 3)), "coincide"),
        (((1, 4), (0, 3)), "inside"),
        (((1, 2), (0, np.inf)), "inside"),
        (((1, 2), (0, 3), "both"), "3 or more knots"),
        (((1, 2), (0, 3), "neither"), "'right', 'left' or 'both'"),
    ],
)
def test_bad_knots_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        LogSpline(*arguments)
