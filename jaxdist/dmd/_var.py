"""The reduced-rank first-order VAR, y_t − μ = ΦΛΦ⁺(y_{t−1} − μ) + a_t, with Cov(a_t) = Ω.

Its modes x_t = Φ⁺(y_t − μ) follow x_t = Λx_{t−1} + Φ⁺a_t. Neither ΦΛΦ⁺ nor Ω is ever formed.
"""

import equinox as eqx
from jaxtyping import Float

from jaxdist._arrays import AnyArray, namespace
from jaxdist.dmd._modes import real_modes, regress_on_components


class ReducedRankVAR(eqx.Module):
    """The model as bare arrays, for use under `jit` and `vmap`. `fit` adds checks and labels.

    μ is `mean`, Λ `transition`, Φ `loadings` and Φ⁺ `projection`. Ω is F′F, where F is
    `innovation_factor`: the residuals over √(T − 1).
    """

    mean: Float[AnyArray, " series"]
    transition: Float[AnyArray, "mode mode"]
    loadings: Float[AnyArray, "series mode"]
    projection: Float[AnyArray, "mode series"]
    innovation_factor: Float[AnyArray, "time series"]
    singular_values: Float[AnyArray, " mode"]

    @classmethod
    def estimate(cls, values: Float[AnyArray, "time series"], rank: int) -> "ReducedRankVAR":
        """Exact DMD of the centred values. NumPy input runs at once, with nothing to compile."""
        xp = namespace(values)
        # Measuring from the first row leaves a constant series at exactly zero.
        centred = values - values[0]
        shift = centred.mean(axis=0)
        centred -= shift
        reduced, slopes, sizes = regress_on_components(centred[:-1], centred[1:], rank)
        transition, loadings = real_modes(reduced, slopes)
        projection = xp.linalg.pinv(loadings)
        factor = (centred[:-1] @ projection.T) @ -(loadings @ transition).T
        factor += centred[1:]
        factor /= (len(factor) - 1) ** 0.5
        return cls(values[0] + shift, transition, loadings, projection, factor, sizes)

    def modes(self, values: Float[AnyArray, "*time series"]) -> Float[AnyArray, "*time mode"]:
        """x = Φ⁺(y − μ)."""
        return (values - self.mean) @ self.projection.T

    def forecast(
        self, latest: Float[AnyArray, " series"], horizon: int
    ) -> Float[AnyArray, "horizon series"]:
        """E[y_{t+j} | y_t] = μ + ΦΛʲx_t for j = 1, ..., horizon."""
        ahead = powers(self.transition, horizon)[1:] @ self.modes(latest)
        return self.mean + ahead @ self.loadings.T

    def mode_shock_cov(self) -> Float[AnyArray, "mode mode"]:
        """HH′ = Φ⁺ΩΦ⁺′."""
        shocks = self.innovation_factor @ self.projection.T
        return shocks.T @ shocks

    def mode_forecast_cov(self, horizon: int) -> Float[AnyArray, "horizon mode mode"]:
        """Σ_{s<j} Λˢ HH′ Λˢ′ for j = 1, ..., horizon."""
        carried = powers(self.transition, horizon - 1)
        return (carried @ self.mode_shock_cov() @ carried.mT).cumsum(axis=0)

    def forecast_variance(self, horizon: int) -> Float[AnyArray, "horizon series"]:
        """The diagonal of Ω + Φ Σ_{0<s<j} Λˢ HH′ Λˢ′ Φ′ for j = 1, ..., horizon."""
        xp = namespace(self.loadings)
        covs = self.mode_forecast_cov(horizon)
        inherited = xp.stack([sandwich_diagonal(self.loadings, cov - covs[0]) for cov in covs])
        return self.innovation_variance() + inherited

    def innovation_variance(self) -> Float[AnyArray, " series"]:
        """The diagonal of Ω."""
        factor = self.innovation_factor
        return namespace(factor).einsum("ts,ts->s", factor, factor)


def powers(
    matrix: Float[AnyArray, "*batch mode mode"], highest: int
) -> Float[AnyArray, "power *batch mode mode"]:
    """I, A, A², ..., up to the highest power."""
    xp = namespace(matrix)
    found = [xp.broadcast_to(xp.eye(matrix.shape[-1]), matrix.shape)]
    for _ in range(highest):
        found.append(found[-1] @ matrix)
    return xp.stack(found)


def sandwich_diagonal(
    loadings: Float[AnyArray, "series mode"], cov: Float[AnyArray, "mode mode"]
) -> Float[AnyArray, " series"]:
    """The diagonal of ΦVΦ′."""
    return (loadings @ cov * loadings).sum(axis=1)
