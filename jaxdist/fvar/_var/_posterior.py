"""The normal-inverse-gamma posterior of every equation, and direct draws from it."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.scipy.linalg import cho_solve, solve_triangular
from jaxtyping import Array, Float
from scipy.special import gammaln

from jaxdist._arrays import AnyArray
from jaxdist.fvar._var._prior import Prior, regressors


class ReducedForm(NamedTuple):
    """Wₜ = intercept + slopes (Wₜ₋₁, …, Wₜ₋ₚ) + chol εₜ, with εₜ ~ N(0, I)."""

    intercept: Float[AnyArray, "*draws n"]
    slopes: Float[AnyArray, "*draws n n*lags"]
    chol: Float[AnyArray, "*draws n n"]


class Posterior(eqx.Module):
    """βᵢ | Dᵢ ~ N(meanᵢ, Dᵢ Sᵢ (LᵢLᵢ′)⁻¹ Sᵢ) and Dᵢ ~ IG(shapeᵢ + T/2, rateᵢ).

    Sᵢ holds the prior's standard deviations, so LᵢLᵢ′ = I + SᵢX′XSᵢ is positive definite even
    where a regressor is excluded.
    """

    mean: Float[Array, "n k"]
    spread: Float[Array, "n k"]
    chol: Float[Array, "n k k"]
    rate: Float[Array, " n"]
    log_evidence: Float[Array, ""]

    def __init__(
        self, prior: Prior, variance: Float[AnyArray, "n k"], data: Float[AnyArray, "time n"]
    ) -> None:
        x = jnp.asarray(regressors(data, prior.lags))
        periods, k = x.shape
        self.spread = spread = jnp.sqrt(variance)
        self.chol = jnp.linalg.cholesky(
            jnp.eye(k) + spread[:, :, None] * (x.T @ x) * spread[:, None]
        )
        surprise = data[prior.lags :].T - prior.mean @ x.T
        shift = cho_solve((self.chol, True), (spread * (surprise @ x))[..., None])[..., 0]
        self.mean = spread * shift + prior.mean
        residual = surprise - (spread * shift) @ x.T
        prior_rate = prior.scale**2 / 2
        self.rate = prior_rate + ((residual**2).sum(axis=1) + (shift**2).sum(axis=1)) / 2
        shape = prior.shape + periods / 2
        self.log_evidence = jnp.sum(
            prior.shape * jnp.log(prior_rate)
            - shape * jnp.log(self.rate)
            + gammaln(shape)
            - gammaln(prior.shape)
            - jnp.log(jnp.diagonal(self.chol, axis1=1, axis2=2)).sum(axis=1)
            - periods * jnp.log(2 * jnp.pi) / 2
        )

    def draw(self, gamma: Float[AnyArray, " n"], normal: Float[AnyArray, "n k"]) -> ReducedForm:
        """One draw from standard variates, as a reduced form: Φ = A⁻¹B and Σ = A⁻¹DA⁻¹′."""
        n = len(self.rate)
        sd = jnp.sqrt(self.rate / gamma)
        error = solve_triangular(self.chol, normal[..., None], lower=True, trans=1)[..., 0]
        beta = self.mean + sd[:, None] * self.spread * error
        right = jnp.hstack([beta[:, n:], jnp.diag(sd)])
        solved = solve_triangular(-beta[:, :n], right, lower=True, unit_diagonal=True)
        return ReducedForm(solved[:, -n - 1], solved[:, : -n - 1], solved[:, -n:])


@eqx.filter_jit
def direct_draws(
    prior: Prior,
    variance: Float[AnyArray, "n k"],
    data: Float[AnyArray, "time n"],
    gammas: Float[AnyArray, "draws n"],
    normals: Float[AnyArray, "draws n k"],
) -> ReducedForm:
    """Independent draws of the reduced form, given data with no gaps."""
    return jax.vmap(Posterior(prior, variance, data).draw)(gammas, normals)
