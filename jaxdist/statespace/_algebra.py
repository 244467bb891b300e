"""Products and inverses for the body of a scan.

For a small matrix, a call into BLAS or LAPACK costs more than the arithmetic, and it stops XLA
from compiling the loop as one function. Small matrices therefore use plain array operations.
"""

import functools

import jax
import jax.numpy as jnp
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Float

LARGEST_SMALL = 15
# XLA hands a sum over this many numbers to a library.
_LIBRARY_REDUCTION = 4096


def product(
    left: Float[Array, "rows inner"], right: Float[Array, "inner columns"]
) -> Float[Array, "rows columns"]:
    """The matrix product."""
    if left.size * right.shape[1] < _LIBRARY_REDUCTION:
        return (left[:, :, None] * right).sum(axis=1)
    if len(left) > LARGEST_SMALL:
        return left @ right
    return functools.reduce(jnp.add, (left[:, k, None] * row for k, row in enumerate(right)))


@jax.custom_jvp
def invert(matrix: Float[Array, "n n"]) -> tuple[Float[Array, "n n"], Float[Array, ""]]:
    """The inverse and log determinant of a positive definite matrix; NaN for any other."""
    if len(matrix) > LARGEST_SMALL:
        return invert_by_cholesky(matrix)
    inverse, pivots = _invert_by_halves(matrix)
    return inverse, jnp.log(pivots).sum()


@invert.defjvp
def _invert_derivative(matrices: tuple[Array], changes: tuple[Array]) -> tuple[tuple, tuple]:
    inverse, log_det = invert(*matrices)
    relative = product(inverse, (changes[0] + changes[0].T) / 2)
    return (inverse, log_det), (-product(relative, inverse), jnp.trace(relative))


def _invert_by_halves(matrix: Array) -> tuple[Array, Array]:
    """Invert the leading half, then its Schur complement."""
    if len(matrix) == 1:
        return 1 / matrix, matrix[0]
    if len(matrix) == 2:
        determinant = matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0]
        adjugate = matrix[::-1, ::-1] * jnp.array([[1.0, -1.0], [-1.0, 1.0]])
        return adjugate / determinant, jnp.where(matrix[0, :1] > 0, determinant, jnp.nan)
    half = 2 * ((len(matrix) + 2) // 4)
    leading, leading_pivots = _invert_by_halves(matrix[:half, :half])
    gain = product(matrix[half:, :half], leading)
    rest, pivots = _invert_by_halves(matrix[half:, half:] - product(gain, matrix[:half, half:]))
    corner = -product(rest, gain)
    inverse = jnp.block([[leading - product(gain.T, corner), corner.T], [corner, rest]])
    return inverse, jnp.concatenate([leading_pivots, pivots])


def invert_by_cholesky(
    matrix: Float[Array, "n n"],
) -> tuple[Float[Array, "n n"], Float[Array, ""]]:
    """`invert` through LAPACK or cuSOLVER, which suits large matrices and batches."""
    root = jnp.linalg.cholesky(matrix)
    inverse_root = solve_triangular(root, jnp.eye(len(matrix), dtype=matrix.dtype), lower=True)
    return inverse_root.T @ inverse_root, 2 * jnp.log(jnp.diagonal(root)).sum()
