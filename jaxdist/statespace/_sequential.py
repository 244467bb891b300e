"""The filter and smoother as scans over time: the fastest form on a CPU.

Forwards, each link is integrated out in turn, which leaves the next one with

    S_{k+1} = Λ[k+1, k+1] − G_k Λ[k+1, k]′,    g_{k+1} = h_{k+1} − G_k g_k,

where G_k = Λ[k+1, k] S_k⁻¹. This is the Kalman filter in information form.
"""

from functools import partial

import jax
import jax.numpy as jnp
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array

from jaxdist.statespace._algebra import (
    LARGEST_BY_ROWS,
    LARGEST_SMALL,
    inverse_root,
    outer_sum,
    product,
    whitened,
)
from jaxdist.statespace._chain import Chain, Conditionals, Marginals


def log_integral(chain: Chain) -> Array:
    """The log of the integral over all states."""
    return _forward(chain, conditionals=False)[0]


def forward(chain: Chain) -> tuple[Array, Conditionals]:
    """The same, and each link given the next."""
    return _forward(chain, conditionals=True)


def _forward(chain: Chain, conditionals: bool) -> tuple[Array, Conditionals]:
    size = chain.score.shape[1]
    by_rows = partial(_by_rows, conditionals=conditionals)
    larger = _by_cholesky if size > LARGEST_BY_ROWS else by_rows
    eliminate = larger if size > LARGEST_SMALL else _by_inverse_root

    def step(passed: tuple[Array, Array, Array], link: Chain) -> tuple[tuple, Conditionals]:
        given, (square, pull, own) = eliminate(
            link.diagonal - passed[0], link.lower, link.score - passed[1]
        )
        return (square, pull, passed[2] + own), given

    nothing = jnp.zeros((size, size)), jnp.zeros(size), jnp.zeros(())
    (_, _, total), given = jax.lax.scan(step, nothing, chain)
    return total, given


def _by_inverse_root(precision: Array, lower: Array, score: Array) -> tuple[Conditionals, tuple]:
    root, log_det = inverse_root(precision)
    tie, white = product(root, lower.T), (root * score).sum(axis=1)
    log_integral = 0.5 * ((white * white).sum() - log_det)
    passed = product(tie.T, tie), (tie * white[:, None]).sum(axis=0), log_integral
    mean = (root * white[:, None]).sum(axis=0)
    return Conditionals(mean, product(tie.T, root), product(root.T, root)), passed


def _by_rows(
    precision: Array, lower: Array, score: Array, conditionals: bool
) -> tuple[Conditionals, tuple]:
    """Without `conditionals`, those returned are empty."""
    size = len(score)
    sides = jnp.hstack([lower.T, score[:, None], jnp.eye(size, size * conditionals)])
    solved, log_det = whitened(precision, sides)
    tie, white, root = solved[:, :size], solved[:, size], solved[:, size + 1 :]
    passed = outer_sum(tie, tie), white @ tie, 0.5 * ((white * white).sum() - log_det)
    return Conditionals(white @ root, outer_sum(tie, root), outer_sum(root, root)), passed


def _by_cholesky(precision: Array, lower: Array, score: Array) -> tuple[Conditionals, tuple]:
    """The value needs one triangular solve. XLA drops the rest unless a gradient is asked for."""
    root = jax.lax.linalg.cholesky(precision, symmetrize_input=False)
    solved = solve_triangular(root, jnp.vstack([lower, score]).T, lower=True)
    squares = solved.T @ solved
    log_integral = 0.5 * squares[-1, -1] - jnp.log(jnp.diagonal(root)).sum()
    inverse_root = solve_triangular(root, jnp.eye(len(root)), lower=True)
    both = solved.T @ inverse_root
    given = Conditionals(both[-1], both[:-1], inverse_root.T @ inverse_root)
    return given, (squares[:-1, :-1], squares[-1, :-1], log_integral)


def backward(conditionals: Conditionals) -> Marginals:
    """The smoothed moments."""

    def step(later: tuple[Array, Array], link: Conditionals) -> tuple[tuple, Marginals]:
        mean = link.mean - (link.gain * later[0][:, None]).sum(axis=0)
        cross_cov = -product(later[1], link.gain)
        cov = link.cov - product(link.gain.T, cross_cov)
        return (mean, cov), Marginals(mean, cov, cross_cov)

    nothing = jnp.zeros_like(conditionals.mean[0]), jnp.zeros_like(conditionals.cov[0])
    return jax.lax.scan(step, nothing, conditionals, reverse=True)[1]
