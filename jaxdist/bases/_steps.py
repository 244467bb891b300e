"""A basis's integrals over a great many steps, in few passes over NumPy arrays.

Chebyshev's recurrence takes two operations a term, where Legendre's integrals take six. The terms
span the same functions, so a small matrix turns any sum of these into the basis's own.
"""

from functools import cache

import numpy as np
from jaxtyping import Float
from numpy.polynomial import Chebyshev, Legendre


def raw_integrals(
    edges: Float[np.ndarray, " n"], order: int, knots: tuple[float, ...]
) -> Float[np.ndarray, "size n-1"]:
    """The changes in T_1, …, T_{order+1} between rising ranks, then the tail terms' integrals."""
    rows = np.empty((order + 2 + len(knots), len(edges)))
    rows[0], rows[1], rows[order + 2 :] = 1, 2 * edges - 1, 0
    twice = 2 * rows[1]
    for m in range(1, order + 1):
        np.multiply(twice, rows[m], out=rows[m + 1])
        rows[m + 1] -= rows[m - 1]
    for row, knot in zip(rows[order + 2 :], knots, strict=True):
        first = edges.searchsorted(knot)
        left = np.maximum((1 - edges[first:]) / (1 - knot), np.finfo(float).tiny)
        row[first:] = (1 - knot) * (1 - left + left * np.log(left))
    return rows[1:, 1:] - rows[1:, :-1]


@cache
def raw_to_plain(order: int, tails: int) -> Float[np.ndarray, "size size"]:
    """The matrix that gives `QuantileBasis.plain_integrals` from `raw_integrals`."""
    matrix = np.eye(order + 1 + tails)
    for m in range(order + 1):
        series = Chebyshev.interpolate(Legendre.basis(m).integ(), m + 1)
        matrix[m, : m + 1] = series.coef[1:] * np.sqrt(2 * m + 1) / 2
    return matrix
