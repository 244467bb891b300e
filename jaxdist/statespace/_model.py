"""The two halves of a model, each as a quadratic form in the whole path of states."""

from itertools import zip_longest

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxdist._arrays import AnyArray
from jaxdist.statespace._algebra import invert


class Information(eqx.Module):
    """A log density of the path x: constant + Σ h_t′x_t − ½ x′Λx.

    Λ is banded. `precision[l][t]` is its block in row t + l and column t, and `score` is h.
    """

    precision: tuple[Float[AnyArray, "time state state"], ...]
    score: Float[AnyArray, "time state"]
    constant: Float[AnyArray, ""]

    def plus(self, other: "Information") -> "Information":
        """The log of the product of two densities."""
        bands = zip_longest(self.precision, other.precision, fillvalue=0.0)
        return Information(
            tuple(jnp.add(first, second) for first, second in bands),
            jnp.add(self.score, other.score),
            jnp.add(self.constant, other.constant),
        )


class Dynamics(eqx.Module):
    """x_t = A x_{t−1} + c_t + ε_t with ε_t ~ N(0, Q), started from x_0 ~ N(c_0, P₀).

    A is `transition`, c `intercept`, Q `shock_cov` and P₀ `initial_cov`. Q and P₀ must be
    positive definite; A need not be stable.
    """

    transition: Float[AnyArray, "state state"]
    intercept: Float[AnyArray, "time state"]
    shock_cov: Float[AnyArray, "state state"]
    initial_cov: Float[AnyArray, "state state"]

    def information(self) -> Information:
        """The path's log density, without the powers of 2π that integrating it out cancels."""
        a, c = jnp.asarray(self.transition), jnp.asarray(self.intercept)
        periods = c.shape[0]
        shock, shock_pivots = invert(jnp.asarray(self.shock_cov))
        initial, initial_pivots = invert(jnp.asarray(self.initial_cov))
        carried = shock @ a
        time = jnp.arange(periods)[:, None, None]
        has_next = time < periods - 1
        diagonal = jnp.where(time == 0, initial, shock) + jnp.where(has_next, a.T @ carried, 0)
        pulled = jnp.concatenate([c[:1] @ initial, c[1:] @ shock])
        log_det = jnp.log(initial_pivots).sum() + (periods - 1) * jnp.log(shock_pivots).sum()
        return Information(
            (diagonal, jnp.where(has_next, -carried, 0)),
            pulled - _next(c @ carried),
            -0.5 * (jnp.vdot(c, pulled) + log_det),
        )


def _next(rows: Array) -> Array:
    return jnp.pad(rows[1:], ((0, 1), (0, 0)))
