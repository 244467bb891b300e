"""L-BFGS, driven from Python.

The search for the mode then needs just one compiled copy of the model's gradient. SciPy's own
line search stops at a step to NaN, so only the direction is SciPy's.
"""

from collections import deque
from collections.abc import Callable

import numpy as np
from jaxtyping import Float
from scipy.optimize import LbfgsInvHessProduct

Vector = Float[np.ndarray, " n"]
Objective = Callable[[Vector], tuple[float, Vector]]

_MEMORY = 20
_SUFFICIENT_RISE, _SUFFICIENT_FLATTENING = 1e-4, 0.9
_MOST_TRIALS = 30


def maximise(objective: Objective, size: int, *, steps: int, tolerance: float) -> Vector:
    """Climb from zero until the gradient's norm is below `tolerance`, or for `steps` steps."""
    point = np.zeros(size)
    value, gradient = objective(point)
    memory: deque[tuple[Vector, Vector]] = deque(maxlen=_MEMORY)
    for _ in range(steps):
        if np.linalg.norm(gradient) < tolerance:
            break
        found = _line_search(objective, point, value, gradient, _direction(memory, gradient))
        if found is None:
            break
        memory.append((found[0] - point, gradient - found[2]))
        point, value, gradient = found
    return point


def _direction(memory: deque[tuple[Vector, Vector]], gradient: Vector) -> Vector:
    """`memory` holds the latest steps, each with the fall in the gradient that it made."""
    if not memory:
        return gradient / max(float(np.linalg.norm(gradient)), 1.0)
    steps, falls = np.swapaxes(memory, 0, 1)
    scale = steps[-1] @ falls[-1] / (falls[-1] @ falls[-1])
    return LbfgsInvHessProduct(steps, scale * falls).matvec(scale * gradient)


def _line_search(
    objective: Objective, point: Vector, value: float, gradient: Vector, direction: Vector
) -> tuple[Vector, float, Vector] | None:
    """Bisect for a step that meets Wolfe's conditions. A step to NaN counts as too long."""
    slope = gradient @ direction
    short, long, length = 0.0, np.inf, 1.0
    for _ in range(_MOST_TRIALS if slope > 0 else 0):
        trial = point + length * direction
        new_value, new_gradient = objective(trial)
        rose = value + _SUFFICIENT_RISE * length * slope <= new_value < np.inf
        if not (rose and np.isfinite(new_gradient).all()):
            long = length
        elif new_gradient @ direction > _SUFFICIENT_FLATTENING * slope:
            short = length
        else:
            return trial, new_value, new_gradient
        length = (short + long) / 2 if long < np.inf else 4 * length
    return None
