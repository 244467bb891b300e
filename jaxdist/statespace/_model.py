"""The two halves of a model, each as a quadratic form in the whole path of states."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxdist._arrays import AnyArray
from jaxdist.statespace._algebra import invert, product


class Blocks(NamedTuple):
    """One matrix per period: Σ_b weights[t, b] basis[b], or weights[t] if there is no basis."""

    weights: AnyArray
    basis: AnyArray | None = None

    def dense(self) -> Array:
        """The matrices of all periods."""
        if self.basis is None:
            return jnp.asarray(self.weights)
        return jnp.tensordot(self.weights, self.basis, axes=1)

    def plus(self, other: "Blocks") -> "Blocks":
        """The sum, period by period."""
        if self.basis is None or other.basis is None:
            return Blocks(self.dense() + other.dense())
        weights = jnp.concatenate([self.weights, other.weights], axis=1)
        return Blocks(weights, jnp.concatenate([self.basis, other.basis]))


class Information(eqx.Module):
    """A log density of the path x: constant + Σ h_t′x_t − ½ x′Λx.

    Λ is banded: `precision[l]` holds its blocks in row t + l and column t. `score` is h.
    """

    precision: tuple[Blocks, ...]
    score: Float[AnyArray, "time state"]
    constant: Float[AnyArray, ""]

    def plus(self, other: "Information") -> "Information":
        """The log of the product of two densities."""
        short, long = sorted((self.precision, other.precision), key=len)
        return Information(
            (*(a.plus(b) for a, b in zip(short, long, strict=False)), *long[len(short) :]),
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
        periods = len(c)
        (initial, shock), log_dets = jax.vmap(invert)(jnp.stack([self.initial_cov, self.shock_cov]))
        carried = product(shock, a)
        time = np.arange(periods)
        roles = np.stack([time == 0, time > 0, time < periods - 1], axis=1).astype(float)
        diagonal = Blocks(roles, jnp.stack([initial, shock, product(a.T, carried)]))
        pulled = jnp.where(time[:, None] == 0, product(c[:1], initial), product(c, shock))
        return Information(
            (diagonal, Blocks(roles[:, 2:], -carried[None])),
            pulled - jnp.pad(product(c[1:], carried), ((0, 1), (0, 0))),
            -0.5 * ((c * pulled).sum() + log_dets[0] + (periods - 1) * log_dets[1]),
        )

    def on_grid(self, grid: range) -> "Dynamics":
        """The same process, seen only in evenly spaced periods that start within the first step."""
        if grid.step == 1:
            return self
        # The powers of A′, one below the other, so that each sum over them is one product.
        power, (periods, size) = jnp.asarray(self.transition).T, (len(grid), len(self.transition))
        powers = jnp.eye(size)
        while len(powers) <= grid.step * size:
            needed = powers[: (grid.step + 1) * size - len(powers)]
            doubled = product(jnp.vstack([needed, power]), power)
            powers, power = jnp.vstack([powers, doubled[:-size]]), doubled[-size:]
        within, whole = powers[:-size], powers[-size:].T
        blocks = within.reshape(-1, size, size)
        shaken = (jnp.asarray(self.shock_cov)[:, :, None] * blocks[:, None]).sum(axis=2)
        shaken = shaken.reshape(within.shape)
        pushes = jnp.pad(self.intercept[: grid[-1] + 1], ((grid.step - 1 - grid.start, 0), (0, 0)))
        pushes = pushes.reshape(periods, grid.step, size)[:, ::-1].reshape(periods, -1)
        initial, first, early = jnp.asarray(self.initial_cov), blocks[grid.start], grid.start * size
        if early:
            initial = product(first.T, product(initial, first))
            initial += product(within[:early].T, shaken[:early])
        return Dynamics(whole, product(pushes, within), product(within.T, shaken), initial)
