"""Products and inverses for the body of a scan.

For a small matrix, a call into BLAS or LAPACK costs more than the arithmetic, and it stops XLA
from compiling the loop as one function. Small matrices therefore use plain array operations, and
those of middling size a loop over their rows.
"""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Float

LARGEST_SMALL = 15
LARGEST_BY_ROWS = 40
# XLA hands a sum over this many numbers to a library.
_LIBRARY_REDUCTION = 4096


def product(
    left: Float[Array, "rows inner"], right: Float[Array, "inner columns"]
) -> Float[Array, "rows columns"]:
    """The matrix product."""
    if left.size * right.shape[1] < _LIBRARY_REDUCTION:
        return (left[:, :, None] * right).sum(axis=1)
    if max(left.shape) > LARGEST_SMALL:
        return left @ right
    return outer_sum(left.T, right)


def outer_sum(
    left: Float[Array, "inner rows"], right: Float[Array, "inner columns"]
) -> Float[Array, "rows columns"]:
    """`left.T @ right`, written out so that it becomes one vectorised loop."""
    return functools.reduce(jnp.add, (a[:, None] * b for a, b in zip(left, right, strict=True)))


def whitened(
    matrix: Float[Array, "n n"], sides: Float[Array, "n columns"]
) -> tuple[Float[Array, "n columns"], Float[Array, ""]]:
    """L⁻¹ `sides` and the log determinant, for the Cholesky factor L, by eliminating row after row.

    The loop compiles to little, whatever the size.
    """
    (size, width), at = sides.shape, functools.partial(jax.lax.dynamic_index_in_dim, keepdims=False)
    both = jnp.hstack([matrix, sides, jnp.zeros((size, -(size + width) % 4))])

    def step(number: Array, done: Array) -> Array:
        row = at(both, number) - at(done, number, 1) @ done
        row *= 1 / jnp.sqrt(at(row, number))
        return jax.lax.dynamic_update_index_in_dim(done, row, number, 0)

    done = jax.lax.fori_loop(np.uint32(0), np.uint32(size), step, jnp.zeros_like(both))
    return done[:, size : size + width], 2 * jnp.log(jnp.diagonal(done)).sum()


def inverse_root(matrix: Float[Array, "n n"]) -> tuple[Float[Array, "n n"], Float[Array, ""]]:
    """R with R′R = matrix⁻¹, and the log determinant; NaN unless the matrix is positive definite.

    Form B matrix⁻¹ B′ as the square of B R′. Through the inverse itself, its rounding error grows
    with a power of the condition number, and spoils a likelihood from about 10⁴.
    """
    if len(matrix) > LARGEST_SMALL:
        return inverse_cholesky(matrix)
    root, pivots = _root_by_halves(matrix)
    return root, jnp.log(pivots).sum()


@jax.custom_jvp
def invert(matrix: Float[Array, "n n"]) -> tuple[Float[Array, "n n"], Float[Array, ""]]:
    """The inverse and log determinant of a positive definite matrix; NaN for any other."""
    root, log_det = inverse_cholesky(matrix)
    return product(root.T, root), log_det


@invert.defjvp
def _invert_derivative(matrices: tuple[Array], changes: tuple[Array]) -> tuple[tuple, tuple]:
    inverse, log_det = invert(*matrices)
    relative = product(inverse, (changes[0] + changes[0].T) / 2)
    return (inverse, log_det), (-product(relative, inverse), jnp.trace(relative))


def _root_by_halves(matrix: Array) -> tuple[Array, Array]:
    """Take the leading half, then its Schur complement."""
    if len(matrix) == 1:
        return 1 / jnp.sqrt(matrix), matrix[0]
    if len(matrix) == 2:
        first, cross = matrix[0, 0], matrix[1, 0]
        determinant = first * matrix[1, 1] - cross * cross
        rows = jnp.array([[1.0, 0.0], [-cross, first]])
        return rows / jnp.sqrt(jnp.array([[first], [first * determinant]])), determinant[None]
    half = 2 * ((len(matrix) + 2) // 4)
    leading, leading_pivots = _root_by_halves(matrix[:half, :half])
    below = product(matrix[half:, :half], leading.T)
    rest, pivots = _root_by_halves(matrix[half:, half:] - product(below, below.T))
    corner = -product(rest, product(below, leading))
    root = jnp.block([[leading, jnp.zeros_like(corner.T)], [corner, rest]])
    return root, jnp.concatenate([leading_pivots, pivots])


def inverse_cholesky(matrix: Float[Array, "n n"]) -> tuple[Float[Array, "n n"], Float[Array, ""]]:
    """`inverse_root` through LAPACK or cuSOLVER, which suits large matrices and batches."""
    root = jnp.linalg.cholesky(matrix)
    inverse = solve_triangular(root, jnp.eye(len(matrix), dtype=matrix.dtype), lower=True)
    return inverse, 2 * jnp.log(jnp.diagonal(root)).sum()
