"""L-BFGS, driven from Python.

Optax supplies the direction. The line search stays outside compiled code, so that the search for
the mode needs just one compiled copy of the model's gradient.
"""

from collections.abc import Callable

import jax
import numpy as np
import optax
from jaxtyping import Float

Vector = Float[np.ndarray, " n"]
Objective = Callable[[Vector], tuple[float, Vector]]

_LBFGS = optax.scale_by_lbfgs(memory_size=20)
_direction = jax.jit(_LBFGS.update)
_empty_memory = jax.jit(_LBFGS.init)
_SUFFICIENT_RISE, _SUFFICIENT_FLATTENING = 1e-4, 0.9
_MOST_TRIALS = 30


def maximise(objective: Objective, size: int, *, steps: int, tolerance: float) -> Vector:
    """Climb from zero until the gradient's norm is below `tolerance`, or for `steps` steps."""
    point = np.zeros(size)
    value, gradient = objective(point)
    memory = _empty_memory(point)
    for _ in range(steps):
        if np.linalg.norm(gradient) < tolerance:
            break
        downhill, memory = _direction(-gradient, memory, point)
        found = _line_search(objective, point, value, gradient, -np.asarray(downhill))
        if found is None:
            break
        point, value, gradient = found
    return point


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
