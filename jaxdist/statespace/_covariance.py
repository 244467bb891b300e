"""The Kalman filter and smoothers in covariance form.

    sₜ = intercept + transition sₜ₋₁ + shock_loading εₜ,    εₜ ~ N(0, I)
    yₜ = design sₜ + noise_loadingₜ ηₜ,                     ηₜ ~ N(0, I)

for t = 1, …, T, from s₀ = initial_mean + initial_loading ε₀. No state covariance is ever
inverted, so states may be lags of one another and series may be observed without noise. Only the
forecast errors of the entries observed in a period need a covariance of full rank. NaN marks an
entry of y as missing.
"""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.scipy.linalg import cho_solve
from jaxtyping import Array, Float, PRNGKeyArray


class _Filtered(NamedTuple):
    mean: Array  # E[sₜ | y₁ … yₜ₋₁]
    cov: Array  # its error covariance Pₜ
    design: Array  # Zₜ, with the rows of missing entries zeroed
    gain: Array  # Fₜ⁻¹ Zₜ Pₜ
    scaled_error: Array  # Fₜ⁻¹ vₜ
    log_density: Array


class CovarianceForm(eqx.Module):
    """A linear Gaussian state-space model whose shocks and noise may be singular."""

    intercept: Float[Array, " states"]
    transition: Float[Array, "states states"]
    shock_loading: Float[Array, "states shocks"]
    design: Float[Array, "series states"]
    noise_loading: Float[Array, "time series series"]
    initial_mean: Float[Array, " states"]
    initial_loading: Float[Array, "states states"]

    def log_likelihood(self, observed: Float[Array, "time series"]) -> Float[Array, ""]:
        """The log density of the entries that are not missing."""
        return self._filter(observed, self.initial_mean, self._drift(observed)).log_density.sum()

    def smooth(self, observed: Float[Array, "time series"]) -> Float[Array, "time+1 states"]:
        """The mean of s₀, …, s_T given all observations."""
        return self._smooth(observed, self.initial_mean, self._drift(observed))

    def draw(
        self, key: PRNGKeyArray, observed: Float[Array, "time series"]
    ) -> Float[Array, "time+1 states"]:
        """One path s₀, …, s_T from its distribution given all observations.

        The smoothed mean of a model whose initial mean, drift and data are perturbed by draws of
        their own errors is such a path. Unlike a draw built on an unconditional simulation, it
        stays accurate when the transition is explosive.
        """
        start_key, shock_key, noise_key = jax.random.split(key, 3)
        start = self.initial_loading @ jax.random.normal(start_key, self.initial_mean.shape)
        shocks = jax.random.normal(shock_key, (len(observed), self.shock_loading.shape[1]))
        noise = jnp.matvec(self.noise_loading, jax.random.normal(noise_key, observed.shape))
        drift = self._drift(observed) + shocks @ self.shock_loading.T
        return self._smooth(observed + noise, self.initial_mean + start, drift)

    def _drift(self, observed: Array) -> Array:
        return jnp.tile(self.intercept, (len(observed), 1))

    def _filter(self, observed: Array, start: Array, drift: Array) -> _Filtered:
        shock_cov = self.shock_loading @ self.shock_loading.T

        def step(state: tuple[Array, Array], period: tuple[Array, ...]) -> tuple:
            y, noise, shift = period
            mean = shift + self.transition @ state[0]
            cov = self.transition @ state[1] @ self.transition.T + shock_cov
            cov = (cov + cov.T) / 2
            seen = ~jnp.isnan(y)
            design, noise = self.design * seen[:, None], noise * seen[:, None]
            error = jnp.where(seen, y, 0.0) - design @ mean
            cross = design @ cov
            chol = jnp.linalg.cholesky(cross @ design.T + noise @ noise.T + jnp.diag(1.0 - seen))
            solved = cho_solve((chol, True), jnp.column_stack([cross, error]))
            gain, scaled = solved[:, :-1], solved[:, -1]
            log_density = -(seen.sum() * jnp.log(2 * jnp.pi) + error @ scaled) / 2
            log_density -= jnp.log(jnp.diag(chol)).sum()
            updated = mean + scaled @ cross, cov - cross.T @ gain
            return updated, _Filtered(mean, cov, design, gain, scaled, log_density)

        first = start, self.initial_loading @ self.initial_loading.T
        return jax.lax.scan(step, first, (observed, self.noise_loading, drift))[1]

    def _smooth(self, observed: Array, start: Array, drift: Array) -> Array:
        """Durbin and Koopman's backward pass: E[sₜ | y] = meanₜ + Pₜ rₜ."""

        def step(later: Array, period: _Filtered) -> tuple[Array, Array]:
            r = later + (period.scaled_error - period.gain @ later) @ period.design
            return r @ self.transition, period.mean + period.cov @ r

        filtered = self._filter(observed, start, drift)
        r, path = jax.lax.scan(step, jnp.zeros_like(start), filtered, reverse=True)
        return jnp.vstack([start + self.initial_loading @ (r @ self.initial_loading), path])
