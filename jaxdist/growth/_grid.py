"""The stationary mass function of a = log(x + η) on the grid of appendix B.1.

f = p_d Δ + (1 − p_d) k ∗ f for the shock's mass function k, so its Fourier transform is
p_d / (1 − (1 − p_d) k̂). Two real FFTs replace the dense linear solve.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from scipy.fft import next_fast_len

from jaxdist.growth._model import RandomGrowth, shock_law

HALF_WIDTH = 20.0

# An FFT wraps the far left tail, which is heavy when σ is large, round to the richest households.
# Both tails of exp(a/2) f(a) fall at least as fast as exp(−|a|/2), since the mean exists.
_TILT = 0.5

# Values this far below the newborns' are the FFT's rounding error, which untilting would magnify.
_ROUNDING = 1e-13


def offsets(points: int) -> Float[np.ndarray, " points"]:
    """The grid, as distances from the newborns' a."""
    return np.linspace(-HALF_WIDTH, HALF_WIDTH, points)


def stationary_mass(model: RandomGrowth, points: int) -> Float[Array, " points"]:
    """The mass at each grid point. Whatever lies below the grid is put on its first point."""
    size, half = next_fast_len(2 * points, real=True), points // 2
    moves = np.fft.fftfreq(size, 1 / size) * HALF_WIDTH / half
    kernel = jax.nn.softmax(shock_law(model).log_density(jnp.asarray(moves)))
    death = model.death_probability
    transform = death / (1 - (1 - death) * jnp.fft.rfft(kernel * np.exp(_TILT * moves)))
    tilted = jnp.roll(jnp.fft.irfft(transform, size), half)[:points]
    mass = jnp.where(tilted > _ROUNDING * tilted[half], tilted, 0) * np.exp(
        -_TILT * offsets(points)
    )
    return mass.at[0].set(jnp.maximum(1 - mass[1:].sum(), 0))
