"""Drawing a path of states together with coefficients that shift the measurements."""

import jax
import jax.numpy as jnp
from jax.scipy.linalg import cho_solve, solve_triangular
from jaxtyping import Array, Float, PRNGKeyArray

from jaxdist.statespace._chain import to_chain
from jaxdist.statespace._model import Dynamics, Information


def draw_with_coefficients(
    key: PRNGKeyArray,
    dynamics: Dynamics,
    measured: Information,
    cross: Float[Array, "time state coefficient"],
    score: Float[Array, " coefficient"],
    precision: Float[Array, "coefficient coefficient"],
    sign: Float[Array, ""] | float = 1.0,
) -> tuple[Float[Array, " coefficient"], Float[Array, "time state"]]:
    """A draw of (z, x), where z adds x′ `cross` z + z′ `score` − z′ `precision` z / 2 to log p.

    One block Cholesky factor L of the states' precision serves both. With W = L⁻¹ `cross`, z alone
    has the precision `precision` − W′W. The other `sign` gives the draw's mirror image in the mean.
    """
    chain = to_chain(dynamics.information().plus(measured))
    (links, size), (periods, states, count) = chain.score.shape, cross.shape
    cross = jnp.pad(
        cross.reshape(periods * states, count), ((0, links * size - periods * states), (0, 0))
    )
    sides = jnp.dstack([chain.lower.mT, chain.score, cross.reshape(links, size, count)])

    def forward(passed: Array, link: tuple[Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        root = jax.lax.linalg.cholesky(link[0] - passed[:, :size], symmetrize_input=False)
        solved = solve_triangular(root, link[1].at[:, size:].add(-passed[:, size:]), lower=True)
        return solved[:, :size].T @ solved, (root, solved)

    given: tuple[Array, Array] = chain.diagonal, sides
    roots, solved = jax.lax.scan(forward, jnp.zeros_like(sides[0]), given)[1]
    white = solved[:, :, size].ravel()
    spread = solved[:, :, size + 1 :].reshape(len(white), count)
    noise = sign * jax.random.normal(key, (count + len(white),))
    root = jnp.linalg.cholesky(precision - spread.T @ spread)
    drawn = cho_solve((root, True), score + white @ spread + root @ noise[:count])

    def backward(later: Array, link: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        own = solve_triangular(link[0], link[2] - link[1] @ later, lower=True, trans=1)
        return own, own

    fresh = (white + spread @ drawn + noise[count:]).reshape(links, size)
    steps = roots, solved[:, :, :size], fresh
    path = jax.lax.scan(backward, jnp.zeros(size), steps, reverse=True)[1]
    return drawn, path.reshape(-1, states)[:periods]
