"""Two estimators of a normalising constant Z, from ratios q / g.

q is the posterior times Z, and g is a Gaussian. `at_draws` is log(q / g) at posterior draws, with
axes (chain, draw); `at_gaussian` is the same at independent draws from g.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from jaxdist._errors import InputError
from jaxdist.inference._diagnostics import ensemble_ess
from jaxdist.inference._mixing import mean_ess

_CUT = 0.1  # of the posterior
_NO_OVERLAP = (
    "The posterior is too far from a Gaussian for these draws to give the evidence. Check that "
    "the run converged, and raise `draws` under [sampler]."
)


class Evidence(NamedTuple):
    """The natural log of the evidence, and its Monte Carlo standard error."""

    log_evidence: float
    se: float


def harmonic_mean(at_draws: np.ndarray, at_gaussian: np.ndarray, sampler: str) -> Evidence:
    """Geweke's estimator: 1 / Z is the posterior mean of g / q, with g cut to part of its mass.

    As in Sims, Waggoner and Zha, the cut leaves out where q is thin, and the mass left is counted
    from draws. Chains seldom go there, so without it Z would be too high and its error too low.
    """
    floor = np.quantile(at_draws, _CUT)
    if not (mass := np.mean(at_gaussian >= floor)):
        raise InputError(_NO_OVERLAP)
    log_terms = np.where(at_draws >= floor, -at_draws - np.log(mass), -np.inf)
    variance = _relative_variance(log_terms, sampler) + (1 / mass - 1) / at_gaussian.size
    return Evidence(-_log_mean(log_terms), float(np.sqrt(variance)))


def bridge(at_draws: np.ndarray, at_gaussian: np.ndarray, sampler: str) -> Evidence:
    """Meng and Wong's optimal bridge, with Frühwirth-Schnatter's standard error.

    Z solves E_g[q / (s q + Z g)] = Z E_posterior[g / (s q + Z g)], where s is the effective number
    of posterior draws for each draw from g.
    """
    possible = at_gaussian[np.isfinite(at_gaussian)]
    if not possible.size:
        raise InputError(_NO_OVERLAP)
    log_odds = np.log(_effective_size(at_draws, sampler) / at_gaussian.size)

    def sides(log_z: float) -> tuple[np.ndarray, np.ndarray]:
        return (
            at_gaussian - np.logaddexp(log_odds + at_gaussian, log_z),
            log_z - np.logaddexp(log_odds + at_draws, log_z),
        )

    def gap(log_z: float) -> float:
        left, right = sides(log_z)
        return _log_mean(left) - _log_mean(right)

    seen = np.concatenate([possible, at_draws.ravel()])
    log_z = optimize.brentq(gap, max(seen.min(), -1e100) - 50, seen.max() + 50, maxiter=2000)
    left, right = sides(log_z)
    variance = _relative_variance(left, None) + _relative_variance(right, sampler)
    return Evidence(float(log_z), float(np.sqrt(variance)))


def _log_mean(log_terms: np.ndarray) -> float:
    return float(special.logsumexp(log_terms) - np.log(log_terms.size))


def _relative_variance(log_terms: np.ndarray, sampler: str | None) -> float:
    """The variance of the log of the terms' mean. With no sampler they are independent."""
    terms = np.exp(log_terms - _log_mean(log_terms))
    return terms.var() / (terms.size if sampler is None else _effective_size(terms, sampler))


def _effective_size(values: np.ndarray, sampler: str) -> float:
    if sampler == "dime":
        return float(ensemble_ess(values[..., None])[0])
    return float(mean_ess(values[..., None])[0])
