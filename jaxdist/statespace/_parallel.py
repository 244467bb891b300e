"""The filter and smoother as associative scans: log T steps deep, for GPUs.

A stretch of the chain is a quadratic form in the link just before it and its own last link.
Two neighbouring stretches join by integrating out the link they share.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jaxdist.statespace._algebra import inverse_cholesky
from jaxdist.statespace._chain import Chain, Conditionals, Marginals


class _Stretch(NamedTuple):
    """Precision [[before, tie′], [tie, last]]. The score on the link before is `before_score`."""

    before: Array
    tie: Array
    last: Array
    before_score: Array
    last_score: Array


def _join(early: _Stretch, late: _Stretch) -> _Stretch:
    root, _ = inverse_cholesky(early.last + late.before)
    white = root @ (early.last_score + late.before_score)
    back, ahead = root @ early.tie, root @ late.tie.T
    return _Stretch(
        before=early.before - back.T @ back,
        tie=-ahead.T @ back,
        last=late.last - ahead.T @ ahead,
        before_score=early.before_score - back.T @ white,
        last_score=late.last_score - ahead.T @ white,
    )


def log_integral(chain: Chain) -> Array:
    """The log of the integral over all states."""
    return forward(chain)[0]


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
    root, log_dets = jax.vmap(inverse_cholesky)(filtered.last)
    white = jnp.einsum("kij,kj->ki", root, filtered.last_score)
    mean = jnp.einsum("kij,ki->kj", root, white)
    log_integral = 0.5 * ((white * white).sum() - log_dets.sum())
    return log_integral, Conditionals(mean, (lower @ root.mT) @ root, root.mT @ root)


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
