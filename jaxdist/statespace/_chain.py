"""A banded Gaussian as a Markov chain.

A measurement that averages several periods ties them together. Grouping periods into links as
long as the band makes the precision block-tridiagonal again. That is exact, and cheaper than
adding lagged states.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array

from jaxdist.statespace._model import Information


class Chain(NamedTuple):
    """Precision blocks Λ[k, k] and Λ[k + 1, k] (zero for the last link), and the score h[k]."""

    diagonal: Array
    lower: Array
    score: Array


class Conditionals(NamedTuple):
    """x_k given x_{k+1} is normal with mean `mean` − `gain`′ x_{k+1} and covariance `cov`."""

    mean: Array
    gain: Array
    cov: Array


class Marginals(NamedTuple):
    """E x_k, Var x_k and Cov(x_{k+1}, x_k)."""

    mean: Array
    cov: Array
    cross_cov: Array


def to_chain(information: Information) -> Chain:
    """Group the periods, filling the last link with independent standard normal states."""
    bands, score = information.precision, jnp.asarray(information.score)
    length, (periods, states) = len(bands) - 1, score.shape
    if length == 1:
        return Chain(bands[0].dense(), bands[1].dense(), score)
    spare = -periods % length
    filler = jnp.tile(jnp.eye(states), (spare, 1, 1))
    grouped = [
        jnp.concatenate([band.dense(), filler * (lag == 0)]).reshape(-1, length, states, states)
        for lag, band in enumerate(bands)
    ]

    def block(row: int, column: int) -> Array:
        if row < column:
            return grouped[column - row][:, row].mT
        if row - column > length:
            return jnp.zeros_like(grouped[0][:, 0])
        return grouped[row - column][:, column]

    diagonal, lower = (
        jnp.block([[block(first + i, j) for j in range(length)] for i in range(length)])
        for first in (0, length)
    )
    score = jnp.pad(score, ((0, spare), (0, 0))).reshape(len(lower), -1)
    return Chain(diagonal, lower, score)
