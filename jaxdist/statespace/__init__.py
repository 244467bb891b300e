"""Linear Gaussian state-space models with many measurements and few states.

    x_t = A x_{t−1} + c_t + ε_t,           ε_t ~ N(0, Q)
    y_i = G Σ_t w_{it} x_t + v_i,          v_i ~ N(0, s / ω_i · I)

`Dynamics` holds the first equation. `reduce_measurements` compresses whitened measurements once,
after which nothing depends on their number. This package is the engine of jaxdist's methods, and
not part of its public API.
"""

from jaxdist.statespace._filter import (
    Method,
    Moments,
    draw_paths,
    filter_states,
    log_likelihood,
    smooth,
)
from jaxdist.statespace._measurements import Measurements, ReducedData, reduce_measurements
from jaxdist.statespace._model import Blocks, Dynamics, Information
from jaxdist.statespace._readings import Readings
from jaxdist.statespace._regression import draw_with_coefficients
from jaxdist.statespace._stationary import prediction_cov, stationary_cov

__all__ = [
    "Blocks",
    "Dynamics",
    "Information",
    "Measurements",
    "Method",
    "Moments",
    "Readings",
    "ReducedData",
    "draw_paths",
    "draw_with_coefficients",
    "filter_states",
    "log_likelihood",
    "prediction_cov",
    "reduce_measurements",
    "smooth",
    "stationary_cov",
]
