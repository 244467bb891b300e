"""Drawing a path of states together with coefficients that shift the measurements."""

import jax
import jax.numpy as jnp
from jax.scipy.linalg import cho_solve
from jaxtyping import Array, Float

from jaxdist.statespace._algebra import inverse_cholesky
from jaxdist.statespace._chain import to_chain
from jaxdist.statespace._model import Dynamics, Information


def draw_with_coefficients(
    noise: Float[Array, " _"],
    dynamics: Dynamics,
    measured: Information,
    cross: Float[Array, "time state coefficient"],
    score: Float[Array, " coefficient"],
    precision: Float[Array, "coefficient coefficient"],
) -> tuple[Float[Array, " coefficient"], Float[Array, "time state"]]:
    """A draw of (z, x), where z adds x′ `cross` z + z′ `score` − z′ `precision` z / 2 to log p.

    The `noise` is standard normal, with an entry for each of z and x. One block Cholesky factor L
    of the states' precision serves both. With W = L⁻¹ `cross`, z alone has the precision
    `precision` − W′W. A `vmap` over the noise and the intercepts finds L only once.
    """
    chain = to_chain(dynamics.information().plus(measured))
    (links, size), (periods, states, count) = chain.score.shape, cross.shape
    spare = links * size - periods * states
    cross = jnp.pad(cross.reshape(periods * states, count), ((0, spare), (0, 0)))
    sides = jnp.dstack([chain.lower.mT, cross.reshape(links, size, count)])

    def forward(passed: tuple[Array, Array], link: tuple[Array, ...]) -> tuple[tuple, tuple]:
        root = inverse_cholesky(link[0] - passed[0][:, :size])[0]
        solved = root @ (link[1] - jnp.where(jnp.arange(size + count) < size, 0, passed[0]))
        white = root @ (link[2] - passed[1])
        return (solved[:, :size].T @ solved, white @ solved[:, :size]), (root, solved, white)

    nothing, given = (0 * sides[0], jnp.zeros(size)), (chain.diagonal, sides, chain.score)
    roots, solved, white = jax.lax.scan(forward, nothing, given)[1]
    spread = solved[:, :, size:].reshape(white.size, count)
    root = jnp.linalg.cholesky(precision - spread.T @ spread)
    drawn = cho_solve((root, True), score + white.ravel() @ spread + root @ noise[:count])

    def backward(later: Array, link: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        own = (link[2] - link[1] @ later) @ link[0]
        return own, own

    fresh = white + (spread @ drawn + jnp.pad(noise[count:], (0, spare))).reshape(links, size)
    steps = roots, solved[:, :, :size], fresh
    path = jax.lax.scan(backward, jnp.zeros(size), steps, reverse=True)[1]
    return drawn, path.reshape(-1, states)[:periods]
