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

    def step(passed: tuple[Array, Array, Array], link: tuple) -> tuple[tuple, Conditionals]:
        cov, log_det = invert(chain.diagonal.one(link[0]) - passed[0])
        lower, score = chain.lower.one(link[1]), link[2] - passed[1]
        gain = product(lower, cov)
        mean = (cov * score[:, None]).sum(axis=0)
        total = passed[2] + 0.5 * ((mean * score).sum() - log_det)
        passed = product(gain, lower.T), (lower * mean).sum(axis=1), total
        return passed, Conditionals(mean, gain, cov)

    size = chain.score.shape[1]
    nothing = jnp.zeros((size, size)), jnp.zeros(size), jnp.zeros(())
    links = chain.diagonal.weights, chain.lower.weights, chain.score
    (_, _, log_integral), conditionals = jax.lax.scan(step, nothing, links)
    return log_integral, conditionals


def backward(conditionals: Conditionals) -> Marginals:
    """The smoothed moments."""

    def step(later: tuple[Array, Array], link: Conditionals) -> tuple[tuple, Marginals]:
        mean = link.mean - (link.gain * later[0][:, None]).sum(axis=0)
        cross_cov = -product(later[1], link.gain)
        cov = link.cov - product(link.gain.T, cross_cov)
        return (mean, cov), Marginals(mean, cov, cross_cov)

    nothing = jnp.zeros_like(conditionals.mean[0]), jnp.zeros_like(conditionals.cov[0])
    return jax.lax.scan(step, nothing, conditionals, reverse=True)[1]
