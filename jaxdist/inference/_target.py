"""A NumPyro model and its data, seen as a density of one unconstrained vector."""

import math
from collections import OrderedDict
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int
from numpyro import handlers
from numpyro.distributions import biject_to
from numpyro.infer.util import constrain_fn, potential_energy

from jaxdist._compiling import compiled
from jaxdist._errors import InputError

Model = Callable[..., Any]
Shapes = tuple[tuple[str, tuple[int, ...]], ...]
Hints = tuple[tuple[str, str, float], ...]  # a latent site, a key of its `infer`, and the value

_HINTS = ("pivot", "long_tail")
_MOST_PARAMETERS = 10_000


class Target(eqx.Module):
    """The posterior, up to its evidence. Compiled code takes this pytree as an argument."""

    model: Model
    args: tuple[Any, ...]
    shapes: Shapes = eqx.field(static=True)  # of the latent sites, unconstrained
    sites: Shapes = eqx.field(static=True)  # of the latent and deterministic sites
    infer: Hints = eqx.field(static=True)

    def log_density(self, position: Float[Array, " n"]) -> Float[Array, ""]:
        """Log prior, likelihood and Jacobian together."""
        return -potential_energy(self.model, self.args, {}, self._split(position))

    def value_and_gradient(
        self, position: Float[Array, " n"]
    ) -> tuple[Float[Array, ""], Float[Array, " n"]]:
        return _value_and_gradient(self, position)

    def value_alone(self, position: Float[Array, " n"]) -> tuple[Float[Array, ""], Array]:
        """As `value_and_gradient` with an empty gradient, for models that may have none."""
        return self.log_density(position), position[:0]

    def constrain(self, position: Float[Array, " n"]) -> Mapping[str, Array]:
        """The latent and deterministic sites, in the model's order and its own units."""
        sites = self._split(position)
        return OrderedDict(
            constrain_fn(self.model, self.args, {}, sites, return_deterministic=True)
        )

    def unconstrain(self, sites: Mapping[str, Array]) -> Float[Array, " n"]:
        return _join(_unconstrained(_trace(handlers.substitute(self.model, data=sites), self.args)))

    def prior_draw(self, seed: Int[Array, ""]) -> Float[Array, " n"]:
        seeded = handlers.seed(self.model, jax.random.key(seed))
        return _join(_unconstrained(_trace(seeded, self.args)))

    def mask(self, names: Iterable[str]) -> Bool[np.ndarray, " n"]:
        """Which entries of a position belong to the named sites."""
        sizes = {name: math.prod(shape) for name, shape in self.shapes}
        chosen = {names} if isinstance(names, str) else set(names)
        if unknown := sorted(chosen - set(sizes)):
            raise InputError(
                f"The model has no latent site {unknown[0]!r} to integrate out. "
                f"Its latent sites are {', '.join(sizes)}."
            )
        return np.repeat([name in chosen for name in sizes], list(sizes.values()))

    def hints(self, key: str) -> Float[np.ndarray, " n"]:
        """For each entry of a position, what its site's `infer` holds under a key, or zero."""
        return sum(
            (value * self.mask(site) for site, own, value in self.infer if own == key),
            0.0 * self.mask(()),
        )

    def _split(self, position: Float[Array, " n"]) -> dict[str, Array]:
        parts = jnp.split(position, np.cumsum([math.prod(shape) for _, shape in self.shapes])[:-1])
        return {
            name: part.reshape(shape)
            for (name, shape), part in zip(self.shapes, parts, strict=True)
        }


@eqx.filter_jit
def _value_and_gradient(target: Target, position: Array) -> tuple[Array, Array]:
    return jax.value_and_grad(target.log_density)(position)


def build_target(model: Model, args: tuple[Any, ...]) -> tuple[Target, Float[np.ndarray, " n"]]:
    """The target, and a position in the middle of the prior."""
    centre, sites, infer = _inspect(model, args)
    size = sum(value.size for value in centre.values())
    if not 0 < size <= _MOST_PARAMETERS:
        raise InputError(
            f"The model has {size:,} parameters. These samplers keep a dense covariance of them, "
            f"and take from 1 to {_MOST_PARAMETERS:,}."
        )
    shapes = tuple((name, value.shape) for name, value in centre.items())
    target = Target(model, args, shapes, sites, infer)
    return target, np.concatenate([*map(np.ravel, centre.values())])


@compiled
def _inspect(model: Model, args: tuple[Any, ...]) -> tuple[Mapping[str, Array], Shapes, Hints]:
    trace = _trace(handlers.substitute(model, substitute_fn=_site_centre), args)
    kept = (site for site in trace if _is_latent(site) or site["type"] == "deterministic")
    shapes = tuple((site["name"], jnp.shape(site["value"])) for site in kept)
    infer = tuple(
        (site["name"], key, float(site["infer"][key]))
        for site in filter(_is_latent, trace)
        for key in _HINTS
        if key in site["infer"]
    )
    return _unconstrained(trace), shapes, infer


def _site_centre(site: dict[str, Any]) -> Array | None:
    """The prior mean where there is one. Random draws would take seconds to compile."""
    if not _is_latent(site):
        return None
    prior = site["fn"]
    if prior.support.is_discrete:
        raise InputError(
            f"The latent site {site['name']!r} is discrete, and these samplers move continuous "
            "parameters only. Sum it out of the model."
        )
    transform = biject_to(prior.support)
    shape = prior.shape(site["kwargs"].get("sample_shape") or ())
    try:
        free = transform.inv(jnp.broadcast_to(prior.mean, shape).astype(float))
    except NotImplementedError:
        free = jnp.zeros(transform.inverse_shape(shape))
    return transform(jnp.where(jnp.isfinite(free), free, 0.0))


def _is_latent(site: dict[str, Any]) -> bool:
    return site["type"] == "sample" and not site["is_observed"]


def _trace(model: Model, args: tuple[Any, ...]) -> list[dict[str, Any]]:
    return list(handlers.trace(model).get_trace(*args).values())


def _unconstrained(trace: list[dict[str, Any]]) -> Mapping[str, Array]:
    # JAX sorts the keys of a plain dict, which would lose the model's order.
    return OrderedDict(
        (site["name"], biject_to(site["fn"].support).inv(site["value"]))
        for site in trace
        if _is_latent(site)
    )


def _join(sites: Mapping[str, Array]) -> Float[Array, " n"]:
    return jnp.concatenate([jnp.ravel(value) for value in sites.values()])
