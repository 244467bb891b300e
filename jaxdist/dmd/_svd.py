"""The few singular vectors that a decomposition needs, at a fraction of a full SVD's cost."""

import numpy as np
import scipy.linalg
from jaxtyping import Float

from jaxdist._arrays import AnyArray, namespace

# A Gram matrix squares the condition number. Above this ratio of its eigenvalues, 12 digits remain.
_WELL_CONDITIONED = 1e-4
# Above this ratio of singular values, it still gives six.
_RESOLVED = 1e-5


def leading_svd(
    matrix: Float[AnyArray, "*batch time series"], count: int
) -> tuple[Float[AnyArray, "*batch time count"], Float[AnyArray, "*batch count"]]:
    """The first left singular vectors and their singular values, largest first."""
    xp = namespace(matrix)
    if xp is not np:
        vectors, values, _ = xp.linalg.svd(matrix, full_matrices=False)
        return vectors[..., :count], values[..., :count]
    if matrix.ndim > 2:
        vectors, values = zip(*(leading_svd(one, count) for one in matrix), strict=True)
        return np.stack(vectors), np.stack(values)
    return _by_gram(np.asarray(matrix), count)


def _gram(matrix: np.ndarray) -> np.ndarray:
    return matrix @ matrix.T if matrix.shape[0] <= matrix.shape[1] else matrix.T @ matrix


def _by_gram(matrix: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    gram = _gram(matrix)
    squares, vectors = scipy.linalg.eigh(
        gram.T, subset_by_index=(len(gram) - count, len(gram) - 1), check_finite=False
    )
    if len(squares) < count or squares[0] <= _WELL_CONDITIONED * squares[-1]:
        vectors, values, _ = np.linalg.svd(compress(matrix), full_matrices=False)
        return vectors[:, :count], values[:count]
    vectors, values = vectors[:, ::-1], np.sqrt(squares[::-1])
    return vectors if len(gram) == len(matrix) else matrix @ vectors / values, values


def compress(matrix: Float[np.ndarray, "time series"]) -> Float[np.ndarray, "time axis"]:
    """The rows in an orthonormal basis of their own span. All inner products stay the same."""
    if matrix.shape[0] >= matrix.shape[1]:
        return matrix
    return np.transpose(np.linalg.qr(matrix.T, mode="r"))


def singular_values(matrix: Float[np.ndarray, "time series"]) -> Float[np.ndarray, " axis"]:
    """Every singular value, largest first."""
    return np.linalg.svd(compress(matrix), compute_uv=False)


def numerical_rank(values: Float[np.ndarray, " axis"], shape: tuple[int, ...]) -> int:
    """How many singular values are more than rounding error."""
    return int((values > values[0] * max(shape) * np.finfo(float).eps).sum())


def above_noise(matrix: Float[np.ndarray, "time series"]) -> int:
    """How many singular values pass Gavish and Donoho's threshold for noise of unknown size."""
    values = np.sqrt(abs(np.linalg.eigvalsh(_gram(matrix))))[::-1]
    if np.median(values) <= _RESOLVED * values[0]:
        values = singular_values(matrix)
    aspect = min(matrix.shape) / max(matrix.shape)
    threshold = np.polyval([0.56, -0.95, 1.82, 1.43], aspect) * np.median(values)
    return min(int((values > threshold).sum()), numerical_rank(values, matrix.shape))
