"""The filter and smoother as scans over time: the fastest form on a CPU.

Forwards, each link is integrated out in turn, which leaves the next one with

    S_{k+1} = Λ[k+1, k+1] − G_k Λ[k+1, k]′,    g_{k+1} = h_{k+1} − G_k g_k,

where G_k = Λ[k+1, k] S_k⁻¹. This is the Kalman filter in information form.
"""

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jaxdist.statespace._algebra import invert, product
from jaxdist.statespace._chain import Chain, Conditionals, Marginals


def forward(chain: Chain) -> tuple[Array, Conditionals]:
    """The log of the integral over all states, and each link given the next."""

    def step(passed: tuple[Array, Array], link: Chain) -> tuple[tuple[Array, Array], tuple]:
        cov, pivots = invert(link.diagonal - passed[0])
        score = link.score - passed[1]
        gain = product(link.lower, cov)
        mean = (cov * score).sum(axis=1)
        passed = product(gain, link.lower.T), (gain * score).sum(axis=1)
        return passed, (Conditionals(mean, gain, cov), score, pivots)

    nothing = jnp.zeros_like(chain.diagonal[0]), jnp.zeros_like(chain.score[0])
    _, (conditionals, scores, pivots) = jax.lax.scan(step, nothing, chain)
    return 0.5 * (conditionals.mean * scores - jnp.log(pivots)).sum(), conditionals


def backward(conditionals: Conditionals) -> Marginals:
    """The smoothed moments."""

    def step(later: tuple[Array, Array], link: Conditionals) -> tuple[tuple, Marginals]:
        mean = link.mean - (link.gain * later[0][:, None]).sum(axis=0)
        cross_cov = -product(later[1], link.gain)
        cov = link.cov - product(link.gain.T, cross_cov)
        return (mean, cov), Marginals(mean, cov, cross_cov)

    nothing = jnp.zeros_like(conditionals.mean[0]), jnp.zeros_like(conditionals.cov[0])
    return jax.lax.scan(step, nothing, conditionals, reverse=True)[1]
