"""The filter and smoother as associative scans: log T steps deep, for GPUs.

A stretch of the chain is a quadratic form in the link just before it and its own last link.
Two neighbouring stretches join by integrating out the link they share.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jaxdist.statespace._algebra import invert_by_cholesky
from jaxdist.statespace._chain import Chain, Conditionals, Marginals


class _Stretch(NamedTuple):
    """Precision [[before, tie′], [tie, last]]. The score on the link before is `before_score`."""

    before: Array
    tie: Array
    last: Array
    before_score: Array
    last_score: Array


def _join(early: _Stretch, late: _Stretch) -> _Stretch:
    cov, _ = invert_by_cholesky(early.last + late.before)
    mean = cov @ (early.last_score + late.before_score)
    through = cov @ early.tie
    return _Stretch(
        before=early.before - early.tie.T @ through,
        tie=-late.tie @ through,
        last=late.last - late.tie @ cov @ late.tie.T,
        before_score=early.before_score - early.tie.T @ mean,
        last_score=late.last_score - late.tie @ mean,
    )


def forward(chain: Chain) -> tuple[Array, Conditionals]:
    """The log of the integral over all states, and each link given the next."""
    diagonal, lower = chain.diagonal, chain.lower
    links = _Stretch(
        jnp.zeros_like(diagonal),
        jnp.roll(lower, 1, axis=0),
        diagonal,
        jnp.zeros_like(chain.score),
        chain.score,
    )
    filtered = jax.lax.associative_scan(jax.vmap(_join), links)
    cov, log_dets = jax.vmap(invert_by_cholesky)(filtered.last)
    mean = jnp.einsum("kij,kj->ki", cov, filtered.last_score)
    log_integral = 0.5 * ((mean * filtered.last_score).sum() - log_dets.sum())
    return log_integral, Conditionals(mean, lower @ cov, cov)


def _compose(late: Conditionals, early: Conditionals) -> Conditionals:
    return Conditionals(
        early.mean - early.gain.T @ late.mean,
        -late.gain @ early.gain,
        early.cov + early.gain.T @ late.cov @ early.gain,
    )


def backward(conditionals: Conditionals) -> Marginals:
    """The smoothed moments."""
    mean, _, cov = jax.lax.associative_scan(jax.vmap(_compose), conditionals, reverse=True)
    return Marginals(mean, cov, -jnp.roll(cov, -1, axis=0) @ conditionals.gain)
