"""Priors for the factors' law of motion. Factors have roughly unit variance."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jaxtyping import Array, Float

# Given the other sites, the log density is quadratic in this one.
INPUT_SITE = "input_effects_raw"

_SHAPE = 4.0
_SPILLOVER = 0.3
_OWN_LAG_VARIANCE = 0.05  # the paper's κ₀


class PriorFacts(eqx.Module):
    """What the priors take from the data.

    Attributes:
        autocorrelation: Each input's, at lags from zero.
        input_variance: Each input's variance.
        innovations: The variance of each principal component's residual on its own lag.
    """

    autocorrelation: Float[np.ndarray, "input time"]
    input_variance: Float[np.ndarray, " input"]
    innovations: Float[np.ndarray, " factor"]
    drifting: int = eqx.field(static=True)
    per_year: int = eqx.field(static=True)


def prior_facts(
    inputs: np.ndarray, innovations: np.ndarray, drifting: int, per_year: int
) -> PriorFacts:
    periods = len(inputs)
    products = np.array([(inputs[lag:] * inputs[: periods - lag]).sum(0) for lag in range(periods)])
    return PriorFacts(
        (products / products[0]).T, products[0] / periods, innovations, drifting, per_year
    )


def _sample(name: str, law: dist.Distribution, *shape: int) -> Array:
    return jnp.asarray(numpyro.sample(name, law.expand(shape).to_event()))


def variance_splitting(facts: PriorFacts) -> dict[str, Array]:
    """Each factor's variance is split between inputs, its own shocks and a drift.

    The three variances are independent gamma draws with means 2/3, 1/3 and 1/3. The inputs' part
    does not grow with their number or their persistence.
    """
    factors, (inputs, periods) = len(facts.innovations), facts.autocorrelation.shape
    part = dist.Gamma(_SHAPE, 3 * _SHAPE)
    quarterly = _sample("persistence", dist.Beta(10.0, 1.0), factors)
    log_rho = jnp.log(quarterly) * 4 / facts.per_year
    rho, own = jnp.exp(log_rho), _sample("own_variance", part, factors)
    spread = jnp.sqrt(-own * jnp.expm1(2 * log_rho))
    found = {"transition": jnp.diag(rho), "shock_cov": jnp.diag(spread**2), "initial_variance": own}
    if factors > 1:
        spillovers = _sample("spillovers", dist.Normal(), factors, factors - 1)
        off_diagonal = jnp.zeros((factors, factors)).at[np.nonzero(1 - np.eye(factors))]
        room = _SPILLOVER * (1 - rho[:, None]) / np.sqrt(factors - 1)
        found["transition"] += room * off_diagonal.set(spillovers.ravel())
        root = spread[:, None] * numpyro.sample("correlation_root", dist.LKJCholesky(factors, 2.0))
        found["shock_cov"] = root @ root.T
    if inputs:
        explained = _sample("input_variance", dist.Gamma(_SHAPE, 1.5 * _SHAPE), factors)
        # The variance of Σ ρ^l Y_{t−l} is Var Y × (2 Σ ρ^l corr_l − 1) / (1 − ρ²).
        memory = 2 * jnp.exp(log_rho[:, None] * np.arange(periods)) @ facts.autocorrelation.T - 1
        each = -explained * jnp.expm1(2 * log_rho) / facts.input_variance.sum()
        raw = _sample(INPUT_SITE, dist.Normal(), factors, inputs)
        found["input_effects"] = raw * jnp.sqrt(each[:, None] / memory)
        found["initial_variance"] = own + explained
        numpyro.deterministic("input_share", explained / (own + explained))
    # Over T periods, a random walk with steps of variance q varies by qT/6 about its mean.
    found["drift_variance"] = _sample("drift_size", part, facts.drifting) * 6 / periods
    return found


def minnesota(facts: PriorFacts) -> dict[str, Array]:
    """The prior of Bayer, Calderon and Kuhn's appendix C, with its hyperpriors."""
    sigma, inputs = jnp.sqrt(facts.innovations), len(facts.input_variance)
    factors, eye = len(sigma), np.eye(len(sigma))
    cross = _sample("kappa_1", dist.Uniform(0.2, 0.99))
    rho = _sample("kappa_3", dist.Uniform(-0.99, 0.99))
    spread = jnp.exp(_sample("kappa_4", dist.Normal()) / 2)
    variances = _sample("shock_variance", dist.TruncatedNormal(1 - rho**2, spread, low=0), factors)
    tightness = jnp.where(eye == 1, 1.0, jnp.sqrt(cross) * sigma[:, None] / sigma)
    deviations = _sample("transition_raw", dist.Normal(), factors, factors) * tightness
    found = {
        "transition": rho * eye + np.sqrt(_OWN_LAG_VARIANCE) * deviations,
        "shock_cov": jnp.diag(variances),
        "initial_variance": jnp.ones(factors),
    }
    if inputs:
        weight = _OWN_LAG_VARIANCE * _sample("kappa_2", dist.Uniform(0.2, 0.99))
        raw = _sample(INPUT_SITE, dist.Normal(), factors, inputs)
        found["input_effects"] = raw * sigma[:, None] * jnp.sqrt(weight / facts.input_variance)
    return found


PRIORS = {"variance-splitting": variance_splitting, "minnesota": minnesota}
