"""Learning the posterior's shape during NUTS's warm-up.

The covariance that makes the posterior most like a standard normal, in Fisher divergence, is the
geometric mean of the draws' covariance and the inverse of the gradients' covariance. For a Gaussian
it is exact from few draws, which makes a dense metric affordable with hundreds of parameters.
"""

import numpy as np
from jaxtyping import Float

_FIRST_WINDOW = 25
_PRIOR_DRAWS = 0.5  # the old metric's weight, in draws for each parameter


def windows(warmup: int) -> list[tuple[int, int]]:
    """Spans of warm-up, doubling in length, after each of which the metric is renewed.

    The iterations before them leave the start behind; those after them tune the step size alone.
    """
    first, last, length = min(warmup // 10, 25), warmup - max(warmup // 5, 25), _FIRST_WINDOW
    spans = []
    while first + length <= last:
        end = first + length if first + 3 * length <= last else last
        spans.append((first, end))
        first, length = end, 2 * length
    return spans


def rescaling(
    draws: Float[np.ndarray, "draws n"], gradients: Float[np.ndarray, "draws n"]
) -> Float[np.ndarray, "n n"]:
    """The symmetric root of the best covariance, from draws that the old metric has whitened."""
    prior = _PRIOR_DRAWS * draws.shape[1] * np.eye(draws.shape[1])
    draws, gradients = draws - draws.mean(axis=0), gradients - gradients.mean(axis=0)
    spread, stiffness = draws.T @ draws + prior, gradients.T @ gradients + prior
    root, inverse_root = _power(stiffness, 0.5), _power(stiffness, -0.5)
    return _power(inverse_root @ _power(root @ spread @ root, 0.5) @ inverse_root, 0.5)


def stretched(
    root: Float[np.ndarray, "n n"],
    draws: Float[np.ndarray, "draws n"],
    along: Float[np.ndarray, " n"],
    limits: tuple[float, float],
) -> Float[np.ndarray, "n n"]:
    """The root, stretched so that `draws @ along` gets its whole spread, by a factor within limits.

    Fisher's divergence gives less to a coordinate whose gradient is noisy. It then mixes slowest.
    """
    if not (size := np.linalg.norm(column := root @ along)):
        return root
    more = np.clip((draws @ along).std() / size, *limits) - 1
    return root + more * np.outer(column, column @ root) / size**2


def _power(matrix: np.ndarray, exponent: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    resolved = np.maximum(values, np.finfo(float).eps * values[-1])
    return (vectors * resolved**exponent) @ vectors.T
