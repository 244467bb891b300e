"""Steady states of x_t = A x_{t−1} + ε_t, ε_t ~ N(0, Q), and of its Kalman filter, by doubling.

Step k of either recursion covers 2ᵏ periods. Only products and solves are used, so both work under
`jit`, `vmap` and `grad`, which solvers built on the Schur decomposition do not.
"""

from jaxtyping import Float

from jaxdist._arrays import AnyArray, namespace

# 2⁴⁸ periods exhaust any root more than 1e-12 inside the unit circle.
_DOUBLINGS = 48


def stationary_cov(
    transition: Float[AnyArray, "state state"], shock_cov: Float[AnyArray, "state state"]
) -> Float[AnyArray, "state state"]:
    """The solution of the Lyapunov equation V = A V A′ + Q. A must be stable."""
    power, cov = transition, shock_cov
    for _ in range(_DOUBLINGS):
        power, cov = power @ power, cov + power @ cov @ power.T
    return (cov + cov.T) / 2


def prediction_cov(
    transition: Float[AnyArray, "state state"],
    shock_cov: Float[AnyArray, "state state"],
    information: Float[AnyArray, "state state"],
) -> Float[AnyArray, "state state"]:
    """The solution of the Riccati equation Σ = A (Σ⁻¹ + J)⁻¹ A′ + Q.

    Σ is the covariance of the state given all earlier measurements. For y = G x + v with
    v ~ N(0, R), the `information` J is G′R⁻¹G, so the number of measurements does not matter.
    """
    xp = namespace(transition, shock_cov, information)
    a, cov, j = transition, shock_cov, information
    for _ in range(_DOUBLINGS):
        update = xp.eye(len(a)) + cov @ j
        carried = xp.linalg.solve(update, a)
        a, cov, j = (
            a @ carried,
            cov + a @ xp.linalg.solve(update, cov) @ a.T,
            j + a.T @ j @ carried,
        )
    return (cov + cov.T) / 2
