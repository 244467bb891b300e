"""What model checking needs: each wave's predictive density, and paths drawn from the prior."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpyro import handlers

from jaxdist import statespace
from jaxdist._compiling import compiled
from jaxdist.dynamics.model._density import (
    PARAMETERS,
    TREND_SITE,
    ModelData,
    Offsets,
    law_of_motion,
    model,
)
from jaxdist.dynamics.model._estimation import Estimate

_UNSEEN = 1e100  # the variance of a reading that is left out


def wave_densities(estimate: Estimate) -> tuple[list[tuple[str, int]], np.ndarray]:
    """Each wave's source and date; and for each draw, its log density given all other waves.

    That is the density of its readings along the loadings, with the states integrated out.
    """
    structure = estimate.structure
    readings = [
        (one.source, int(date))
        for one, own in structure.channels.items()
        for date in one.dates.repeat(len(own.noise))
    ]
    numbers = {wave: k for k, wave in enumerate(sorted(set(readings)))}
    hidden = np.arange(len(numbers) + 1)[:, None] == [numbers[wave] for wave in readings]
    found = np.asarray(_without(structure.data, estimate.parameters, estimate.offsets, hidden))
    return list(numbers), found[:, -1:] - found[:, :-1]


@compiled
def _without(data: ModelData, parameters: Mapping[str, Any], offsets: Offsets, hidden: Any) -> Any:
    def of_draw(draw: tuple[Mapping[str, jax.Array], Offsets]) -> jax.Array:
        dynamics, residuals = law_of_motion(draw[0], data.inputs), data.residuals(draw[1])
        variances = data.variances(draw[0])

        def of_wave(rows: jax.Array) -> jax.Array:
            measured = data.information(draw[0], residuals, jnp.where(rows, _UNSEEN, variances))
            unseen = rows.sum() * np.log(2 * np.pi * _UNSEEN) / 2
            return statespace.log_likelihood(dynamics, measured, data.method) + unseen

        return jax.lax.map(of_wave, hidden)

    return jax.lax.map(of_draw, (parameters, offsets))


def from_prior(estimate: Estimate) -> Estimate:
    """As many draws from the prior. Levels have none, so each source keeps its waves' average."""
    structure = estimate.structure
    keys = jax.random.split(jax.random.key(estimate.seed), len(estimate.states))
    parameters, offsets, states = jax.tree.map(np.asarray, _prior_draws(structure.data, keys))
    remainders = {
        block: dataclasses.replace(own, measured=False)
        for block, own in structure.remainders.items()
    }
    structure = dataclasses.replace(structure, remainders=remainders)
    offsets = offsets._replace(levels=0 * offsets.levels)
    return Estimate(structure, parameters, offsets, states, estimate.seed)


@compiled
def _prior_draws(data: ModelData, keys: jax.Array) -> tuple[dict, Offsets, jax.Array]:
    def one(key: jax.Array) -> tuple[dict, Offsets, jax.Array]:
        key, path_key = jax.random.split(key)
        sites = handlers.trace(handlers.seed(model, key)).get_trace(data)
        parameters = {name: sites[name]["value"] for name in PARAMETERS if name in sites}
        raw = sites[TREND_SITE]["value"] if TREND_SITE in sites else jnp.zeros(0)
        nothing = data.readings.information(0 * data.values, _UNSEEN + 0 * data.values)
        states = statespace.draw_paths(path_key, law_of_motion(parameters, data.inputs), nothing)
        return parameters, data.offsets(raw, parameters), states[0]

    return jax.lax.map(one, keys)
