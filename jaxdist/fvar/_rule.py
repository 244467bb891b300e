"""The policy rule that goes with a policy shock.

Leave the instruments out, and let b be the shock's impact on the other series and Σ the covariance
of their forecast errors u. The shock is then proportional to w′u with w = Σ⁻¹b, so

    w′Wₜ = w′(Φ₀ + Φ₁Wₜ₋₁ + … + ΦₚWₜ₋ₚ) + shock

is the equation that it disturbs. With one instrument this is Chang and Schorfheide's (19).
"""

import numpy as np
from jaxtyping import Float

from jaxdist.fvar._var._posterior import ReducedForm


def rule_coefficients(
    form: ReducedForm, impact: Float[np.ndarray, "draws n"], instruments: int, rate: int
) -> Float[np.ndarray, "draws k"]:
    """The rate's coefficients on Wₜ (zero on itself and the instruments), each lag, and one."""
    root = np.asarray(form.chol)[:, instruments:]
    weights = np.zeros_like(impact)
    weights[:, instruments:] = np.linalg.solve(root @ root.mT, impact[:, instruments:, None])[
        ..., 0
    ]
    weights /= weights[:, [rate]]
    dynamics = np.concatenate([form.slopes, form.intercept[..., None]], axis=-1)
    return np.hstack([np.eye(impact.shape[1])[rate] - weights, (weights[:, None] @ dynamics)[:, 0]])


def rate_difference(
    current: Float[np.ndarray, "draws held"],
    series: Float[np.ndarray, "#draws time held"],
    base: int,
) -> Float[np.ndarray, "draws time-base"]:
    """How far the rule would move the rate if the series stayed as in the `base` period."""
    return ((series[:, [base]] - series[:, base:]) @ current[..., None])[..., 0]
