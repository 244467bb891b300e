"""Sargent and Selvakumar's Algorithm 1: from the reduced-rank VAR to a state-space model.

    x_{t+1} = A x_t + C w_{t+1},    y_t − μ = G x_t + v_t,    Cov(v_t) = R

A = Λ, G = Φ, K = ΛΦ⁺, Σ∞ = (Φ′Ω⁻¹Φ)⁻¹, R = Ω − ΦΣ∞Φ′ and CC′ = Σ∞ − KRK′. With more series than
periods Ω is singular, and Ω⁻¹ keeps only its k largest eigenvalues (the paper's appendix B).
"""

import equinox as eqx
from jaxtyping import Float

from jaxdist._arrays import AnyArray, namespace
from jaxdist.dmd._svd import leading_svd
from jaxdist.dmd._var import ReducedRankVAR, sandwich_diagonal


class StateSpaceModel(eqx.Module):
    """The recovered model as bare arrays. `Fit.state_space` adds checks and labels.

    A is `transition`, G `design`, K `gain`, Σ∞ `prediction_cov` and CC′ `shock_cov`. R is held as
    F′F − G D G′, with F `error_factor` and D `error_offset`.
    """

    transition: Float[AnyArray, "mode mode"]
    design: Float[AnyArray, "series mode"]
    gain: Float[AnyArray, "mode series"]
    prediction_cov: Float[AnyArray, "mode mode"]
    shock_cov: Float[AnyArray, "mode mode"]
    error_factor: Float[AnyArray, "time series"]
    error_offset: Float[AnyArray, "mode mode"]

    @classmethod
    def recover(
        cls, var: ReducedRankVAR, truncation: int, semidefinite: bool = True
    ) -> "StateSpaceModel":
        """Run Algorithm 1, inverting the `truncation` largest eigenvalues of Ω.

        With `semidefinite`, R is (I − GL)Ω(I − GL)′ for L = Σ∞G′Ω⁻¹. That is the paper's R when
        the inverse is exact, and remains a covariance matrix when it is truncated.
        """
        factor, design = var.innovation_factor, var.loadings
        xp = namespace(factor)
        vectors, values = leading_svd(factor, truncation)
        whitened = vectors.T @ (factor @ design) / values[:, None] ** 2
        solver = xp.linalg.pinv(whitened)
        prediction_cov = offset = solver @ solver.T
        if semidefinite:
            factor, offset = factor - vectors @ solver.T @ design.T, xp.zeros_like(offset)
        gain = var.transition @ var.projection
        leaked = factor @ gain.T
        error_part = leaked.T @ leaked - var.transition @ offset @ var.transition.T
        shock_cov = prediction_cov - (error_part + error_part.T) / 2
        return cls(var.transition, design, gain, prediction_cov, shock_cov, factor, offset)

    def measurement_variance(self) -> Float[AnyArray, " series"]:
        """The diagonal of R."""
        factor = self.error_factor
        total = namespace(factor).einsum("ts,ts->s", factor, factor)
        return total - sandwich_diagonal(self.design, self.error_offset)

    def measurement_cov(self) -> Float[AnyArray, "series series"]:
        """R in full."""
        common = self.design @ self.error_offset @ self.design.T
        return self.error_factor.T @ self.error_factor - common

    def state_spectrum(self, frequency: float) -> Float[AnyArray, "mode mode"]:
        """The real part of (I − Ae^{−iω})⁻¹ CC′ (I − A′e^{iω})⁻¹, all that a variance needs."""
        xp = namespace(self.transition)
        lag = self.transition * xp.exp(-1j * frequency)
        response = xp.linalg.inv(xp.eye(len(lag)) - lag)
        return (response @ self.shock_cov @ response.conj().T).real
