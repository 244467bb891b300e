"""Lee's random-growth economy.

A household with cash on hand x consumes c = ζ(x + η)^ξ. If it survives the year,
x′ + η = exp(z′)(x + η). With probability p_d it dies, and a newborn with cash ω takes its place.
The location θ of the shock z is the one that makes mean cash on hand 1.
"""

import math
from typing import Any, Literal, TypeAlias, get_args

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxdist._errors import InputError
from jaxdist.growth._shocks import Laplace, Normal

Shock: TypeAlias = Literal["normal", "laplace", "asymmetric-laplace"]
Scalar: TypeAlias = Float[Array, ""]

_OPEN_RANGES = {
    "sigma": (0, math.inf),
    "kappa": (0, math.inf),
    "death_probability": (0, 1),
    "endowment": (-math.inf, math.inf),
    "borrowing_limit": (-1, math.inf),
    "consumption_scale": (0, math.inf),
    "consumption_elasticity": (0, math.inf),
    "labour_share": (0, 1),
    "depreciation": (-math.inf, 1),
    "risk_aversion": (0, math.inf),
}


def _scalar(value: Any) -> Scalar:
    return jnp.asarray(value, dtype=float)


def _parameter(default: float) -> Any:
    return eqx.field(default=default, converter=_scalar)


class RandomGrowth(eqx.Module):
    """The parameters of the economy. Every number can be traced and differentiated.

    The appendix omits most values, so the defaults are inferred from its tables for 1983.

    Attributes:
        sigma: σ, the scale of the shock; its standard deviation unless it is asymmetric.
        shock: "normal", "laplace" or "asymmetric-laplace".
        kappa: κ, the asymmetry. Above 1 the shock is skewed to the right.
        death_probability: p_d, per year.
        endowment: ω, a newborn's cash on hand, relative to the mean.
        borrowing_limit: η, relative to mean cash on hand.
        consumption_scale: ζ.
        consumption_elasticity: ξ.
        labour_share: α in the production function.
        depreciation: δ, per year.
        risk_aversion: γ. It moves only the discount factor, and no table reveals it.
    """

    sigma: Scalar = _parameter(0.09)
    shock: Shock = eqx.field(default="normal", static=True)
    kappa: Scalar = _parameter(1.0)
    death_probability: Scalar = _parameter(0.025)
    endowment: Scalar = _parameter(0.30)
    borrowing_limit: Scalar = _parameter(0.258)
    consumption_scale: Scalar = _parameter(0.1795)
    consumption_elasticity: Scalar = _parameter(0.5416)
    labour_share: Scalar = _parameter(0.6)
    depreciation: Scalar = _parameter(0.1)
    risk_aversion: Scalar = _parameter(2.0)

    def __check_init__(self) -> None:
        if self.shock not in get_args(Shock):
            raise InputError(f"Unknown shock {self.shock!r}. Choose from {get_args(Shock)}.")
        if not any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(self)):
            with jax.ensure_compile_time_eval():
                _check_ranges(self)
                _check_means(self)

    @jax.jit
    def pareto_exponent(self) -> Scalar:
        """The α > 1 with (1 − p_d) ψ(α) = 1, which governs the upper tail of cash on hand."""
        return shock_law(self).exponent(-jnp.log1p(-self.death_probability))

    @jax.jit
    def aggregates(self) -> dict[str, Scalar]:
        """Equations OA.1 to OA.9 and the ratios of Table OA.5, as fractions, by name."""
        law, death, share = shock_law(self), self.death_probability, self.labour_share
        elasticity = self.consumption_elasticity
        government = death / (1 - death) * (1 - self.endowment)
        newborn = self.consumption_scale * (self.endowment + self.borrowing_limit) ** elasticity
        consumption = death * newborn / (1 - (1 - death) * jnp.exp(law.log_mgf(elasticity)))
        capital = 1 - consumption
        output = consumption + self.depreciation * capital + government
        labour = (output / capital ** (1 - share)) ** (1 / share)
        rate = (1 - share) * output / capital - self.depreciation
        return {
            "theta": law.location,
            "government": government,
            "consumption": consumption,
            "capital": capital,
            "output": output,
            "labour": labour,
            "wage": share * output / labour,
            "interest_rate": rate,
            "discount_factor": jnp.exp(-law.log_mgf(-elasticity * self.risk_aversion)) / (1 + rate),
            "consumption_wealth_ratio": consumption + government,
            "capital_income_ratio": capital / (consumption + government),
        }


def shock_law(model: RandomGrowth) -> Normal | Laplace:
    """The law of z, located so that ψ(1) satisfies OA.1."""
    scale, zero = model.sigma / math.sqrt(2), jnp.zeros(())
    kappa = model.kappa if model.shock == "asymmetric-laplace" else 1.0
    law: Normal | Laplace = (
        Normal(zero, model.sigma)
        if model.shock == "normal"
        else Laplace(zero, scale * kappa, scale / kappa)
    )
    log_growth = jnp.log1p(-_newborns_share(model)) - jnp.log1p(-model.death_probability)
    return eqx.tree_at(lambda law: law.location, law, log_growth - law.log_mgf(1.0))


def _newborns_share(model: RandomGrowth) -> Scalar:
    """The share of all x + η that newborns hold."""
    limit = model.borrowing_limit
    return model.death_probability * (model.endowment + limit) / (1 + limit)


def _check_ranges(model: RandomGrowth) -> None:
    for name, (low, high) in _OPEN_RANGES.items():
        value = getattr(model, name)
        if value.ndim or not low < float(value) < high:
            ends = (("above", low), ("below", high))
            within = " and".join(f" {side} {end}" for side, end in ends if math.isfinite(end))
            raise InputError(f"{name} is {value}, but must be one finite number{within}.")
    if model.shock != "asymmetric-laplace" and float(model.kappa) != 1:
        raise InputError(f"A {model.shock} shock has no kappa. Use shock='asymmetric-laplace'.")


def _check_means(model: RandomGrowth) -> None:
    """Refuse parameters for which one of the means in OA.1 to OA.9 does not exist."""
    host = jax.device_get(model)
    newborns = float(_newborns_share(host))
    if not 0 < newborns < 1:
        raise InputError(
            "No shock gives cash on hand a mean of 1: newborns would hold death_probability × "
            f"(endowment + borrowing_limit) / (1 + borrowing_limit) = {newborns:.3g} of the total, "
            "which must lie between 0 and 1. Change the endowment or the borrowing limit."
        )
    scale, elasticity = host.sigma / math.sqrt(2), host.consumption_elasticity
    if model.shock != "normal" and scale * host.kappa >= 1:
        raise InputError(
            f"Mean cash on hand does not exist: sigma × kappa is {host.sigma * host.kappa:.3g}, "
            "and a Laplace shock needs it below √2. Lower sigma or kappa."
        )
    if model.shock != "normal" and scale / host.kappa * elasticity * host.risk_aversion >= 1:
        raise InputError(
            "Mean marginal utility does not exist, so no discount factor solves the Euler "
            "equation: a Laplace shock needs sigma × consumption_elasticity × risk_aversion below "
            "√2 × kappa. Lower sigma or risk_aversion."
        )
    if elasticity > 1 and elasticity >= (exponent := float(model.pareto_exponent())):
        raise InputError(
            f"Mean consumption does not exist: consumption_elasticity ({elasticity:.3g}) is not "
            f"below the Pareto exponent of cash on hand ({exponent:.3g}). Lower it, or sigma."
        )
    if (consumption := float(model.aggregates()["consumption"])) >= 1:
        raise InputError(
            f"Households would consume {consumption:.3g} times their cash on hand, which leaves "
            "no capital. Lower consumption_scale."
        )
