"""Gibbs sampling for a VAR whose series have gaps or measurement error.

A sweep draws the prior's precisions given the completed series, by a Metropolis step to a
neighbour on the grid with the parameters integrated out; then the parameters, directly; then the
series, with the simulation smoother.
"""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.scipy.linalg import block_diag
from jaxtyping import Array, Float, Int, PRNGKeyArray

from jaxdist._arrays import AnyArray
from jaxdist.fvar._posterior import Posterior, ReducedForm
from jaxdist.fvar._prior import Grid, Prior
from jaxdist.statespace._covariance import CovarianceForm


class Measurements(NamedTuple):
    """observedₜ = Wₜ + noise_loadingₜ ηₜ, with NaN for what is missing."""

    observed: Float[AnyArray, "time n"]
    noise_loading: Float[AnyArray, "time n n"]
    guess: Float[AnyArray, "time n"]  # starts the chains, and centres the first p periods' prior


class Draw(NamedTuple):
    """A chain's state after one sweep."""

    form: ReducedForm
    series: Float[Array, "*draws time n"]
    choice: Int[Array, "*draws 1+slots"]


def complete(
    key: PRNGKeyArray, form: ReducedForm, data: Measurements, scale: Float[AnyArray, " n"]
) -> Float[Array, "time n"]:
    """A draw of all series in all periods, given the parameters.

    The first p periods are centred on their measurements, with the measurement error's variance.
    An entry missing there has its series' own standard deviation instead.
    """
    n, states = form.slopes.shape
    lags = states // n
    first = [
        data.noise_loading[t] + jnp.diag(jnp.isnan(data.observed[t]) * scale) for t in range(lags)
    ]
    model = CovarianceForm(
        intercept=jnp.pad(form.intercept, (0, states - n)),
        transition=jnp.vstack([form.slopes, jnp.eye(states - n, states)]),
        shock_loading=jnp.pad(form.chol, ((0, states - n), (0, 0))),
        design=jnp.eye(n, states),
        noise_loading=jnp.asarray(data.noise_loading[lags:]),
        initial_mean=jnp.ravel(data.guess[:lags][::-1]),
        initial_loading=block_diag(*first[::-1]),
    )
    path = model.draw(key, jnp.asarray(data.observed[lags:]))
    return jnp.vstack([path[0].reshape(lags, n)[::-1], path[1:, :n]])


def _sweep(key: PRNGKeyArray, last: Draw, prior: Prior, grid: Grid, data: Measurements) -> Draw:
    move_key, accept_key, form_key, series_key = jax.random.split(key, 4)
    sizes = jnp.array([len(grid.tightness)] + [len(grid.spillover)] * len(grid.slots))
    move = jax.random.randint(move_key, (), 0, 2 * len(sizes))
    proposal = jnp.clip(last.choice.at[move // 2].add(2 * (move % 2) - 1), 0, sizes - 1)
    choices = jnp.stack([last.choice, proposal])
    variances = prior.variance(grid.tightness[choices[:, 0]], grid.relative(choices[:, 1:]))
    both = jax.vmap(lambda variance: Posterior(prior, variance, last.series))(variances)
    gain = both.log_evidence[1] - both.log_evidence[0]
    taken = (jnp.log(jax.random.uniform(accept_key)) < gain).astype(int)
    form = jax.tree.map(lambda pair: pair[taken], both).draw(form_key)
    return Draw(form, complete(series_key, form, data, prior.scale), choices[taken])


@eqx.filter_jit
def chain(
    key: PRNGKeyArray,
    prior: Prior,
    grid: Grid,
    data: Measurements,
    choice: Int[AnyArray, " 1+slots"],
    sweeps: Int[AnyArray, " draws"],
) -> Draw:
    """One chain, which keeps a draw after each of the given numbers of further sweeps."""
    n = len(prior.scale)
    unset = ReducedForm(jnp.zeros(n), jnp.zeros((n, n * prior.lags)), jnp.zeros((n, n)))

    def advance(last: Draw, plan: tuple[PRNGKeyArray, AnyArray]) -> tuple[Draw, Draw]:
        key, count = plan
        draw = jax.lax.fori_loop(
            0, count, lambda i, at: _sweep(jax.random.fold_in(key, i), at, prior, grid, data), last
        )
        return draw, draw

    start = Draw(unset, jnp.asarray(data.guess), jnp.asarray(choice))
    return jax.lax.scan(advance, start, (jax.random.split(key, len(sweeps)), sweeps))[1]
