"""Gibbs sampling for a VAR whose series have gaps or measurement error.

A sweep draws the prior's precisions given the completed series, by a Metropolis step to a
neighbour on the grid with the parameters integrated out; then the parameters, directly; then the
series, with the simulation smoother.
"""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int, PRNGKeyArray

from jaxdist._arrays import AnyArray
from jaxdist.fvar._var._completion import Incomplete, complete
from jaxdist.fvar._var._posterior import Posterior, ReducedForm
from jaxdist.fvar._var._prior import Grid, Prior


class Draw(NamedTuple):
    """A chain's state after one sweep."""

    form: ReducedForm
    series: Float[Array, "*draws time n"]
    choice: Int[Array, "*draws 1+slots"]


def _sweep(key: PRNGKeyArray, last: Draw, prior: Prior, grid: Grid, data: Incomplete) -> Draw:
    move_key, gamma_key, normal_key, series_key = jax.random.split(key, 4)
    direction, chance = jax.random.uniform(move_key, (2,))
    sizes = jnp.array([len(grid.tightness)] + [len(grid.spillover)] * len(grid.slots))
    move = (direction * 2 * len(sizes)).astype(int)
    proposal = jnp.clip(last.choice.at[move // 2].add(2 * (move % 2) - 1), 0, sizes - 1)
    choices = jnp.stack([last.choice, proposal])
    variances = prior.variance(grid.tightness[choices[:, 0]], grid.relative(choices[:, 1:]))
    both = jax.vmap(lambda variance: Posterior(prior, variance, last.series))(variances)
    gain = both.log_evidence[1] - both.log_evidence[0]
    taken = (jnp.log(chance) < gain).astype(int)
    gamma = jax.random.gamma(gamma_key, prior.shape + (len(last.series) - prior.lags) / 2)
    normal = jax.random.normal(normal_key, variances.shape[1:])
    form = jax.tree.map(lambda pair: pair[taken], both).draw(gamma, normal)
    return Draw(form, complete(series_key, form, data), choices[taken])


@eqx.filter_jit
def chain(
    key: PRNGKeyArray,
    prior: Prior,
    grid: Grid,
    data: Incomplete,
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
