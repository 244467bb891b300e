"""Products and inverses for the body of a scan.

For a small matrix, a call into BLAS or LAPACK costs more than the arithmetic, and it stops XLA
from compiling the loop as one function. Small matrices therefore use plain array operations.
"""

import functools

import jax
import jax.numpy as jnp
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Float

_LARGEST_SMALL = 20
# XLA hands a sum over this many numbers to a library.
_LIBRARY_REDUCTION = 4096


def product(
    left: Float[Array, "rows inner"], right: Float[Array, "inner columns"]
) -> Float[Array, "rows columns"]:
    """The matrix product."""
    if max(left.shape) > _LARGEST_SMALL:
        return left @ right
    if left.size * right.shape[1] < _LIBRARY_REDUCTION:
        return (left[:, None, :] * right.T).sum(axis=2)
    return functools.reduce(jnp.add, (left[:, k, None] * row for k, row in enumerate(right)))


def invert(matrix: Float[Array, "n n"]) -> tuple[Float[Array, "n n"], Float[Array, " n"]]:
    """The inverse of a positive definite matrix, and pivots whose product is its determinant."""
    if matrix.shape[0] > _LARGEST_SMALL:
        return invert_by_cholesky(matrix)
    index = jnp.arange(matrix.shape[0])

    def sweep(k: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        swept, pivots = state
        here, pivot = index == k, swept[k, k]
        row = jnp.where(here, -1.0, swept[k])
        kept = jnp.where(here[:, None] | here, 0.0, swept)
        return kept - row[:, None] * (row * (1 / pivot)), pivots.at[k].set(pivot)

    swept, pivots = jax.lax.fori_loop(0, index.size, sweep, (matrix, jnp.zeros_like(matrix[0])))
    return -swept, pivots


def invert_by_cholesky(
    matrix: Float[Array, "n n"],
) -> tuple[Float[Array, "n n"], Float[Array, " n"]]:
    """`invert` through LAPACK or cuSOLVER, which suits large matrices and batches."""
    root = jnp.linalg.cholesky(matrix)
    inverse_root = solve_triangular(root, jnp.eye(len(matrix), dtype=matrix.dtype), lower=True)
    return inverse_root.T @ inverse_root, jnp.diagonal(root) ** 2
