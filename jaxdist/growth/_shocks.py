"""The law of z, the yearly growth in the log of cash on hand plus the borrowing limit."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtr
from jaxtyping import Array, ArrayLike, Float

from jaxdist.growth._roots import rising_root


class Normal(eqx.Module):
    """z ~ N(θ, σ²)."""

    location: Float[Array, ""]
    sigma: Float[Array, ""]

    def log_mgf(self, s: ArrayLike) -> Array:
        """log ψ(s) = log E exp(s z)."""
        return self.location * s + (self.sigma * s) ** 2 / 2

    def log_density(self, z: Array) -> Array:
        """Up to a constant."""
        return -(((z - self.location) / self.sigma) ** 2) / 2

    def cdf(self, z: Array) -> Array:
        return ndtr((z - self.location) / self.sigma)

    def size_biased(self) -> "Normal":
        """The law whose density is proportional to exp(z) times this one's."""
        return Normal(self.location + self.sigma**2, self.sigma)

    def exponent(self, level: Array) -> Array:
        """The s > 0 at which log ψ(s) reaches a positive level."""
        root = jnp.sqrt(self.location**2 + 2 * self.sigma**2 * level)
        return 2 * level / (self.location + root)

    def draw_sums(self, rng: np.random.Generator, counts: np.ndarray) -> np.ndarray:
        """For each count, the sum of that many independent shocks."""
        return rng.normal(float(self.location) * counts, float(self.sigma) * np.sqrt(counts))


class Laplace(eqx.Module):
    """z = θ + b₊ E₁ − b₋ E₂ for unit exponentials, with b₊ = σκ/√2 and b₋ = σ/(κ√2)."""

    location: Float[Array, ""]
    upper_scale: Float[Array, ""]
    lower_scale: Float[Array, ""]

    def log_mgf(self, s: ArrayLike) -> Array:
        """log ψ(s) = log E exp(s z), for −1/b₋ < s < 1/b₊."""
        tails = jnp.log1p(-self.upper_scale * s) + jnp.log1p(self.lower_scale * s)
        return self.location * s - tails

    def log_density(self, z: Array) -> Array:
        """Up to a constant."""
        gap = z - self.location
        return jnp.where(gap >= 0, -gap / self.upper_scale, gap / self.lower_scale)

    def cdf(self, z: Array) -> Array:
        below = self.lower_scale / (self.lower_scale + self.upper_scale)
        decay = jnp.exp(self.log_density(z))
        return jnp.where(z >= self.location, 1 - (1 - below) * decay, below * decay)

    def size_biased(self) -> "Laplace":
        """The law whose density is proportional to exp(z) times this one's."""
        up, down = self.upper_scale, self.lower_scale
        return Laplace(self.location, up / (1 - up), down / (1 + down))

    def exponent(self, level: Array) -> Array:
        """The s > 0 at which log ψ(s) reaches a positive level."""
        return rising_root(lambda s: self.log_mgf(s) - level, jnp.zeros(()), 1 / self.upper_scale)

    def draw_sums(self, rng: np.random.Generator, counts: np.ndarray) -> np.ndarray:
        """For each count, the sum of that many independent shocks."""
        up = rng.gamma(counts, float(self.upper_scale))
        return float(self.location) * counts + up - rng.gamma(counts, float(self.lower_scale))
