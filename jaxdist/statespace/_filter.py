"""Likelihood, filter, smoother and simulation smoother."""

from functools import partial
from types import ModuleType
from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxdist.statespace import _parallel, _sequential
from jaxdist.statespace._chain import Chain, Conditionals, to_chain
from jaxdist.statespace._model import Dynamics, Information

Method = Literal["sequential", "parallel"]
_SCANS: dict[str, ModuleType] = {"sequential": _sequential, "parallel": _parallel}


class Moments(NamedTuple):
    """The states' mean (time, state) and covariance (time, state, state)."""

    mean: Array
    cov: Array


def log_likelihood(
    dynamics: Dynamics, measured: Information, method: Method = "sequential"
) -> Float[Array, ""]:
    """log p(y), differentiable once, in reverse mode, at the cost of one smoother pass."""
    joint = dynamics.information().plus(measured)
    return _log_integral(method, to_chain(joint)) + joint.constant


@partial(jax.custom_vjp, nondiff_argnums=(0,))
def _log_integral(method: Method, chain: Chain) -> Array:
    return _SCANS[method].log_integral(chain)


def _forward(method: Method, chain: Chain) -> tuple[Array, Conditionals]:
    return _SCANS[method].forward(chain)


def _fisher_identity(method: Method, conditionals: Conditionals, weight: Array) -> tuple[Chain]:
    """The gradient of a log normaliser is the expected gradient of the log density."""
    mean, cov, cross_cov = _SCANS[method].backward(conditionals)
    following = jnp.pad(mean[1:], ((0, 1), (0, 0)))
    square = cov + mean[:, :, None] * mean[:, None, :]
    cross = cross_cov + following[:, :, None] * mean[:, None, :]
    return (Chain(-0.5 * weight * square, -weight * cross, weight * mean),)


_log_integral.defvjp(_forward, _fisher_identity)


def _conditionals(dynamics: Dynamics, measured: Information, method: Method) -> Conditionals:
    return _SCANS[method].forward(to_chain(dynamics.information().plus(measured)))[1]


def smooth(dynamics: Dynamics, measured: Information, method: Method = "sequential") -> Moments:
    """The moments of each period's state given all measurements."""
    periods, states = measured.score.shape
    mean, cov, _ = _SCANS[method].backward(_conditionals(dynamics, measured, method))
    length = mean.shape[1] // states
    own = jnp.einsum("kpipj->kpij", cov.reshape(-1, length, states, length, states))
    return Moments(mean.reshape(-1, states)[:periods], own.reshape(-1, states, states)[:periods])


def filter_states(
    dynamics: Dynamics, measured: Information, method: Method = "sequential"
) -> Moments:
    """The moments of each period's state given the measurements so far."""
    if len(measured.precision) > 1:
        raise ValueError("Filtered states need measurements of single periods; use smooth().")
    mean, gain, cov = _conditionals(dynamics, measured, method)
    # Each conditional includes the next period's transition. Divide it out again.
    a, following = dynamics.transition, jnp.roll(dynamics.intercept, -1, axis=0)
    excess = jnp.linalg.solve(jnp.eye(len(a)) + gain.mT @ a, jnp.eye(len(a))[None])
    shifted = mean - jnp.einsum("tji,tj->ti", gain, following)
    return Moments(jnp.einsum("tij,tj->ti", excess, shifted), excess @ cov)


def draw_paths(
    key: PRNGKeyArray, dynamics: Dynamics, measured: Information, count: int = 1
) -> Float[Array, "count time state"]:
    """Whole paths drawn from p(x | y), by sampling backwards from the filter."""
    periods, states = measured.score.shape
    mean, gain, cov = _conditionals(dynamics, measured, "sequential")
    noise = jax.random.normal(key, (len(mean), count, mean.shape[1]))
    fresh = mean[:, None, :] + noise @ jnp.linalg.cholesky(cov).mT

    def step(later: Array, link: tuple[Array, Array]) -> tuple[Array, Array]:
        drawn = link[0] - later @ link[1]
        return drawn, drawn

    _, paths = jax.lax.scan(step, jnp.zeros_like(fresh[0]), (fresh, gain), reverse=True)
    return paths.swapaxes(0, 1).reshape(count, -1, states)[:, :periods]
