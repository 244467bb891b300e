"""Priors for the factors' law of motion. Factors have roughly unit variance."""

from collections.abc import Mapping
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax.scipy.special import log_ndtr
from jaxtyping import Array, Float

from jaxdist.dynamics.model._loadings import Factors

# Given the other sites, the log density is quadratic in this one.
INPUT_SITE = "input_effects_raw"

_SHAPE = 4.0
_MOST_EXPLAINED = 0.95
_RELEVANCE = (0.25, 0.8)  # Kumaraswamy's two shapes
_SPILLOVER = 0.3
_OWN_LAG_VARIANCE = 0.05  # the paper's κ₀


class PriorFacts(eqx.Module):
    """What the priors take from the data.

    Attributes:
        autocorrelation: Each input's, at lags from zero.
        input_variance: Each input's variance.
        innovations: The variance of each principal component's residual on its own lag.
        pinned: As in `Structure`.
    """

    autocorrelation: Float[np.ndarray, "input time"]
    input_variance: Float[np.ndarray, " input"]
    innovations: Float[np.ndarray, " factor"]
    drifting: int = eqx.field(static=True)
    per_year: int = eqx.field(static=True)
    pinned: bool = eqx.field(static=True)


def prior_facts(inputs: np.ndarray, factors: Factors, per_year: int, pinned: bool) -> PriorFacts:
    periods = len(inputs)
    products = np.array([(inputs[lag:] * inputs[: periods - lag]).sum(0) for lag in range(periods)])
    lagged, variance = (products / products[0]).T, products[0] / periods
    return PriorFacts(lagged, variance, factors.innovations, factors.drifting, per_year, pinned)


def sample_site(name: str, law: dist.Distribution, *shape: int, **hints: float) -> Array:
    """The `hints` are for the chart in which NUTS moves."""
    return jnp.asarray(numpyro.sample(name, law.expand(shape).to_event(), infer=hints))


def diagonal(values: Array) -> Array:
    """`jnp.diag`, as a product, which compiles to less."""
    return values * np.eye(len(values))


def _variances(name: str, mean: Array | float, count: int) -> Array:
    return sample_site(name, dist.Gamma(_SHAPE, _SHAPE / mean), count)


def variance_splitting(facts: PriorFacts) -> dict[str, Array]:
    """Each factor's variance is split between inputs, its own shocks and a drift.

    The three variances are gamma draws with means r, 1 − r and 1/4. r is common to all factors,
    and has much of its mass near zero: the aggregates must earn their part. That part does not
    grow with their number or their persistence.
    """
    factors, (inputs, periods) = len(facts.innovations), facts.autocorrelation.shape
    share: Array | float
    lasting, drift, share = (10.0, 1 / 3, 2 / 3) if facts.pinned else (13.0, 1 / 4, 0.0)
    if inputs and not facts.pinned:
        # As the quantile at a normal score, it has no long tail for the sampler to cross.
        above = log_ndtr(-sample_site("relevance_raw", dist.Normal(), pivot=1))
        relevance = (-jnp.expm1(above / _RELEVANCE[1])) ** (1 / _RELEVANCE[0])
        share = _MOST_EXPLAINED * jnp.asarray(numpyro.deterministic("relevance", relevance))
    quarterly = sample_site("persistence", dist.Beta(lasting, 1.0), factors)
    log_rho = jnp.log(quarterly) * 4 / facts.per_year
    rho, own = jnp.exp(log_rho), _variances("own_variance", 1 - share, factors)
    spread = jnp.sqrt(-own * jnp.expm1(2 * log_rho))
    found = {"transition": diagonal(rho), "shock_cov": diagonal(spread**2), "initial_variance": own}
    if factors > 1:
        spillovers = sample_site("spillovers", dist.Normal(), factors, factors - 1)
        # Row by row, each diagonal entry is followed by `factors` others.
        spaced = jnp.pad(spillovers.reshape(factors - 1, factors), ((0, 0), (1, 0)))
        room = _SPILLOVER * (1 - rho[:, None]) / np.sqrt(factors - 1)
        found["transition"] += room * jnp.append(spaced, 0.0).reshape(factors, factors)
        root = spread[:, None] * numpyro.sample("correlation_root", dist.LKJCholesky(factors, 2.0))
        found["shock_cov"] = root @ root.T
    if inputs:
        explained = 1.5 * share * _variances("input_variance", 2 / 3, factors)
        # The variance of Σ ρ^l Y_{t−l} is Var Y × (2 Σ ρ^l corr_l − 1) / (1 − ρ²).
        memory = 2 * jnp.exp(log_rho[:, None] * np.arange(periods)) @ facts.autocorrelation.T - 1
        each = -explained * jnp.expm1(2 * log_rho) / facts.input_variance.sum()
        raw = sample_site(INPUT_SITE, dist.Normal(), factors, inputs)
        found["input_effects"] = raw * jnp.sqrt(each[:, None] / memory)
        found["initial_variance"] = own + explained
        numpyro.deterministic("input_share", explained / (own + explained))
    # Over T periods, a random walk with steps of variance q varies by qT/6 about its mean.
    found["drift_variance"] = _variances("drift_size", drift, facts.drifting) * 6 / periods
    return found


def towards_log_odds(sites: Mapping[str, Any]) -> None:
    """Add the Jacobian under which a mode is that of the relevance's log odds.

    Its posterior is skewed, and that mode lies nearer to the mean than the normal score's does.
    """
    if "relevance" in sites:
        score, relevance = sites["relevance_raw"]["value"], sites["relevance"]["value"]
        density = dist.Kumaraswamy(*_RELEVANCE).log_prob(relevance) + score**2 / 2
        numpyro.factor("log_odds", density + jnp.log(relevance) + jnp.log1p(-relevance))


def minnesota(facts: PriorFacts) -> dict[str, Array]:
    """The prior of Bayer, Calderon and Kuhn's appendix C, with its hyperpriors."""
    sigma, inputs = jnp.sqrt(facts.innovations), len(facts.input_variance)
    factors, eye = len(sigma), np.eye(len(sigma))
    cross = sample_site("kappa_1", dist.Uniform(0.2, 0.99))
    rho = sample_site("kappa_3", dist.Uniform(-0.99, 0.99))
    spread = jnp.exp(sample_site("kappa_4", dist.Normal()) / 2)
    variances = sample_site(
        "shock_variance", dist.TruncatedNormal(1 - rho**2, spread, low=0), factors
    )
    tightness = jnp.where(eye == 1, 1.0, jnp.sqrt(cross) * sigma[:, None] / sigma)
    deviations = sample_site("transition_raw", dist.Normal(), factors, factors) * tightness
    found = {
        "transition": rho * eye + np.sqrt(_OWN_LAG_VARIANCE) * deviations,
        "shock_cov": jnp.diag(variances),
        "initial_variance": jnp.ones(factors),
    }
    if inputs:
        weight = _OWN_LAG_VARIANCE * sample_site("kappa_2", dist.Uniform(0.2, 0.99))
        raw = sample_site(INPUT_SITE, dist.Normal(), factors, inputs)
        found["input_effects"] = raw * sigma[:, None] * jnp.sqrt(weight / facts.input_variance)
    return found


PRIORS = {"variance-splitting": variance_splitting, "minnesota": minnesota}
