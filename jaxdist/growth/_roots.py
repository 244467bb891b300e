"""Roots of monotone functions, with derivatives from the implicit function theorem."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

_HALVINGS = 64


def rising_root(
    function: Callable[[Array], Array], lower: Float[Array, "*k"], upper: Float[Array, "*k"]
) -> Float[Array, "*k"]:
    """Where an elementwise function turns from negative to positive between two bounds."""

    def bisect(function: Callable[[Array], Array], _: Array) -> Array:
        def halve(_: int, bounds: tuple[Array, Array]) -> tuple[Array, Array]:
            low, high = bounds
            middle = (low + high) / 2
            below = function(middle) < 0
            return jnp.where(below, middle, low), jnp.where(below, high, middle)

        return jax.lax.fori_loop(0, _HALVINGS, halve, jax.lax.stop_gradient((lower, upper)))[0]

    return jax.lax.custom_root(
        function, lower, bisect, lambda slope, y: y / slope(jnp.ones_like(y))
    )
