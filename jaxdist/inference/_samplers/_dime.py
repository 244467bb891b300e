"""The differential-independence mixture ensemble sampler of Boehl (2024).

Each half of the ensemble moves in turn. With probability 1 − χ a walker at x proposes
x + γ (a − b), where a and b are two walkers of the other half and γ = 2.38 / √(2n). Otherwise it
proposes a draw from a multivariate t, whose mean and covariance average those of past ensembles,
each weighted by its total density and its acceptance rate.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, ArrayLike, Bool, Float, PRNGKeyArray

from jaxdist._errors import InputError

LogDensities = Callable[[Float[Array, "rows n"]], Float[Array, " rows"]]

_FREEDOM = 10
_DECAY = 0.999
# Differences alone reach only a lattice. This much noise, in standard deviations, fills it in.
_NOISE = 1e-5


class DimeState(NamedTuple):
    """The walkers with their log densities, and the weighted history of the ensemble."""

    position: Float[Array, "walkers n"]
    log_density: Float[Array, " walkers"]
    mean: Float[Array, " n"]
    covariance: Float[Array, "n n"]
    log_weight: Float[Array, ""]


def check_ensemble(walkers: int, size: int) -> None:
    """Each half must span the space, or differences could never leave a subspace of it."""
    if walkers % 2 or walkers < 2 * size + 2:
        raise InputError(
            f"With {size} parameters DIME needs an even number of at least {2 * size + 2} walkers, "
            f"not {walkers}. Change `walkers`."
        )


def dime_init(position: Float[Array, "walkers n"], log_densities: LogDensities) -> DimeState:
    """The state of walkers at the given positions.

    `log_densities` takes many positions at once, as `jax.vmap(log_density)` does.
    """
    check_ensemble(*position.shape)
    values = _possible(log_densities(position))
    return DimeState(position, values, *_moments(position), jnp.full((), -jnp.inf, values.dtype))


def dime_step(
    key: PRNGKeyArray,
    state: DimeState,
    log_densities: LogDensities,
    *,
    independence: ArrayLike = 0.1,
    adapt: ArrayLike = True,
    reach: ArrayLike = 1.0,
) -> tuple[DimeState, Bool[Array, " walkers"]]:
    """Give every walker one proposal, at the cost of one evaluation, and say which were accepted.

    `independence` is χ. With `adapt` false the history stands still, and the step leaves the
    target exactly invariant. A `reach` below one makes the draw from the t start from the walker,
    as in Grumitt, Karamanis and Seljak's t-preconditioned Crank-Nicolson step.
    """
    walkers, size = state.position.shape
    chol_scale = jnp.linalg.cholesky(state.covariance * (_FREEDOM - 2) / _FREEDOM)

    def move_half(halves: tuple[Array, Array], key: PRNGKeyArray) -> tuple[tuple, Array]:
        (moving, resting), (values, resting_values) = halves
        key, accept_key = jax.random.split(key)
        proposal, log_ratio = _propose(key, moving, resting, state, chol_scale, independence, reach)
        proposed = _possible(log_densities(proposal))
        accept = jnp.log(jax.random.uniform(accept_key, values.shape)) < (
            proposed - values + log_ratio
        )
        position = jnp.stack([resting, jnp.where(accept[:, None], proposal, moving)])
        return (position, jnp.stack([resting_values, jnp.where(accept, proposed, values)])), accept

    halves = state.position.reshape(2, -1, size), state.log_density.reshape(2, -1)
    (position, values), accepted = jax.lax.scan(move_half, halves, jax.random.split(key))
    state = state._replace(position=position.reshape(walkers, size), log_density=values.ravel())
    rate = accepted.mean(dtype=values.dtype)
    return jax.lax.cond(
        adapt & (rate > 0), _remember, lambda s, _: s, state, rate
    ), accepted.ravel()


def _propose(
    key: PRNGKeyArray,
    moving: Float[Array, "half n"],
    resting: Float[Array, "half n"],
    state: DimeState,
    chol_scale: Float[Array, "n n"],
    independence: ArrayLike,
    reach: ArrayLike,
) -> tuple[Float[Array, "half n"], Float[Array, " half"]]:
    """A proposal for each moving walker, and the log of its Hastings ratio."""
    half, size = moving.shape
    normal_key, uniform_key = jax.random.split(key)
    normal = jax.random.normal(normal_key, (half, size + _FREEDOM), moving.dtype)
    noise, chi_square = normal[:, :size], (normal[:, size:] ** 2).sum(axis=1, keepdims=True)
    choice, first, gap = jax.random.uniform(uniform_key, (3, half))

    a = (first * half).astype(int)
    b = (a + 1 + (gap * (half - 1)).astype(int)) % half
    local = moving + 2.38 / (2 * size) ** 0.5 * (resting[a] - resting[b])
    local += _NOISE * noise * jnp.sqrt(jnp.diag(state.covariance))

    white_old = solve_triangular(chol_scale, (moving - state.mean).T, lower=True).T

    def nearby() -> Array:
        """The t mixes normals. Draw the walker's own scale, then step within that normal."""
        squares = jax.random.normal(jax.random.fold_in(key, 1), normal.shape, normal.dtype) ** 2
        scale = (_FREEDOM + (white_old**2).sum(axis=1)) / squares.sum(axis=1)
        return jnp.sqrt(1 - reach**2) * white_old + reach * jnp.sqrt(scale)[:, None] * noise

    white_new = jax.lax.cond(
        jnp.less(reach, 1), nearby, lambda: noise * jnp.sqrt(_FREEDOM / chi_square)
    )
    log_ratio = _log_t(white_old) - _log_t(white_new)
    far = choice < independence
    proposal = jnp.where(far[:, None], state.mean + white_new @ chol_scale.T, local)
    return proposal, jnp.where(far, log_ratio, 0.0)


def _log_t(white: Float[Array, "half n"]) -> Float[Array, " half"]:
    return -(_FREEDOM + white.shape[1]) / 2 * jnp.log1p((white**2).sum(axis=1) / _FREEDOM)


def _remember(state: DimeState, acceptance_rate: Float[Array, ""]) -> DimeState:
    log_weight = jax.nn.logsumexp(state.log_density) + jnp.log(acceptance_rate)
    total = jnp.logaddexp(state.log_weight, log_weight)
    share = jnp.exp(log_weight - total)
    mean, covariance = _moments(state.position)
    return state._replace(
        mean=(1 - share) * state.mean + share * mean,
        covariance=(1 - share) * state.covariance + share * covariance,
        log_weight=total + jnp.log(_DECAY),
    )


def _moments(position: Float[Array, "walkers n"]) -> tuple[Array, Array]:
    mean = position.mean(axis=0)
    return mean, (position - mean).T @ (position - mean) / (len(position) - 1)


def _possible(values: Float[Array, " rows"]) -> Float[Array, " rows"]:
    """A density that could not be computed counts as zero."""
    return jnp.where(jnp.isfinite(values), values, -jnp.inf)
