"""Algorithm 1 on the population moments of the paper's laboratory (its Table 1)."""

import jax
import numpy as np
import pytest
import scipy.linalg

from jaxdist import dmd
from jaxdist.statespace._stationary import prediction_cov, stationary_cov

A = np.diag([0.9, 0.7])
C = np.array([[0.5, 0.4], [0.0, 0.5]])
TABLE_1 = {
    2: [0.502, 0.113, 0.251, 0.177, 0.492],
    300: [0.0112, 2.65e-5, 3.05e-6, 0.00118, 0.00389],
    1000: [0.00342, 2.43e-6, 1.53e-7, 0.000354, 0.00117],
}


@pytest.mark.parametrize("size", TABLE_1)
def test_table_1(size):
    g, r = np.repeat(np.eye(2), size // 2, axis=0), 0.25 * np.eye(size)
    sigma, v = prediction_cov(A, C @ C.T, g.T @ g / 0.25), stationary_cov(A, C @ C.T)
    omega = g @ sigma @ g.T + r
    k = A @ np.linalg.solve(omega, g @ sigma).T
    b = g @ A @ np.linalg.solve(g @ v @ g.T + r, g @ v).T
    factor = np.linalg.cholesky(omega).T
    var = dmd.ReducedRankVAR(np.zeros(size), A, g, np.linalg.pinv(g), factor, np.ones(2))
    found = dmd.StateSpaceModel.recover(var, truncation=size)
    norms = [
        np.linalg.norm(A - k @ g),
        np.linalg.norm(b - g @ k) / size,
        np.linalg.norm(k - found.gain) / size,
        np.linalg.norm(found.measurement_cov() - r) / size,
        np.linalg.norm(found.shock_cov - C @ C.T),
    ]
    assert [float(f"{norm:.3g}") for norm in norms] == TABLE_1[size]


@pytest.mark.parametrize("radius", [0.3, 0.9999])
def test_doubling_matches_scipy(radius):
    rng = np.random.default_rng(0)
    a, c, g = rng.normal(size=(4, 4)), rng.normal(size=(4, 4)), rng.normal(size=(3, 4))
    a, q = a * radius / abs(np.linalg.eigvals(a)).max(), c @ c.T
    np.testing.assert_allclose(stationary_cov(a, q), scipy.linalg.solve_discrete_lyapunov(a, q))
    for transition in (a, 2 * a):
        expected = scipy.linalg.solve_discrete_are(transition.T, g.T, q, np.eye(3))
        np.testing.assert_allclose(prediction_cov(transition, q, g.T @ g), expected)


def test_doubling_is_differentiable():
    slope = jax.jit(jax.grad(lambda a: stationary_cov(a, np.eye(1)).sum()))(np.array([[0.5]]))
    assert slope.item() == pytest.approx(2 * 0.5 / (1 - 0.5**2) ** 2)
