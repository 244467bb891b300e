"""Sampling the parameters, then drawing trends and paths of states for each draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from numpyro import handlers

from jaxdist import inference, statespace
from jaxdist._runtime import one_blas_thread
from jaxdist.dynamics.measure import Block
from jaxdist.dynamics.model._density import (
    PARAMETERS,
    TREND_SITE,
    ModelData,
    Offsets,
    law_of_motion,
    model,
)
from jaxdist.dynamics.model._priors import INPUT_SITE, towards_log_odds
from jaxdist.dynamics.model._structure import Structure

_SHARING = 50
_PER_FACTOR = ("persistence", "own_variance", "input_variance", "input_share", "shock_variance")
_SQUARE = ("transition", "transition_raw", "shock_cov", "correlation_root")
DIMS = {
    **{site: ["factor"] for site in (*_PER_FACTOR, "initial_variance")},
    **{site: ["factor", "other_factor"] for site in _SQUARE},
    **{site: ["factor", "input"] for site in ("input_effects", INPUT_SITE)},
    **{site: ["drift"] for site in ("drift_size", "drift_variance")},
    **{site: ["measurement"] for site in ("scale_raw", "measurement_scale")},
    "source_error": ["error"],
    **{site: ["table_error"] for site in ("lasting_error", "table_response")},
    "pass_through": ["component"],
    "spillovers": ["factor", "spillover"],
    TREND_SITE: ["offset"],
}


@dataclass(frozen=True, eq=False)
class Estimate:
    """Draws of the parameters, with levels and trends and a path of states for each."""

    structure: Structure
    parameters: dict[str, np.ndarray]
    offsets: Offsets
    states: np.ndarray
    seed: int

    def responses(self, block: Block) -> np.ndarray:
        """How far a block follows each state, by draw: one, unless it is a table's."""
        drawn = self.parameters.get("table_response", np.zeros((len(self.states), 0)))
        return np.pad(drawn, ((0, 0), (1, 0)), constant_values=1)[
            :, self.structure.responses(block)
        ]


def labels_of(structure: Structure) -> dict[str, Sequence[Any]]:
    """The coordinates of the parameters' axes."""
    names = list(structure.factors.names)
    return {
        "factor": names,
        "other_factor": names,
        "drift": names[: structure.factors.drifting],
        "input": structure.macro.names,
        "measurement": list(structure.measurements),
        "error": [f"{name}, {names[factor]}" for name, factor in structure.errors],
        "table_error": [f"{own[0]}, {names[factor]}" for own, factor in structure.lasting_errors],
        "component": structure.revaluation.labels,
    }


def sample_posterior(structure: Structure, **options: Any) -> xr.DataTree:
    """Run a sampler of `jaxdist.inference` on the model, with labelled axes."""
    integrate = [TREND_SITE, *[INPUT_SITE] * bool(structure.inputs.size)]
    return inference.sample(
        _for_the_mode if options.get("sampler") == "mode" else model,
        structure.data.padded(),
        integrate=integrate,
        dims=DIMS,
        coords=labels_of(structure),
        **options,
    )


def _for_the_mode(data: ModelData) -> None:
    towards_log_odds(handlers.trace(model).get_trace(data))


def thinned(posterior: xr.DataTree, count: int) -> dict[str, np.ndarray]:
    """`count` evenly spaced draws of the parameters."""
    draws = posterior["posterior"].to_dataset()
    total = draws.sizes["chain"] * draws.sizes["draw"]
    chosen = np.arange(count) * total // count
    sites = {name: draws[name].to_numpy() for name in PARAMETERS if name in draws}
    return {name: site.reshape(total, *site.shape[2:])[chosen] for name, site in sites.items()}


@one_blas_thread()
def finish(structure: Structure, parameters: dict[str, np.ndarray], seed: int) -> Estimate:
    """Draw the offsets and states exactly, given each draw of the parameters.

    The parameters may therefore come from other waves than those of `structure`.
    """
    data, count = structure.data.padded(), len(parameters["transition"])
    size = data.unknowns + len(data.inputs) * data.readings.design.shape[1]
    # Neighbours take opposite shocks, which then cancel in the estimate. A longer timeline keeps
    # the shocks of a shorter one.
    half = np.random.default_rng([seed, 1]).standard_normal((size, -(-count // 2))).T
    noise = np.stack([half, -half], axis=1).reshape(-1, size)
    # At the mode only the input effects vary, and many draws can share the rest of the work.
    others = {name: draws for name, draws in parameters.items() if name != "input_effects"}
    sharing = _SHARING if all((draws == draws[0]).all() for draws in others.values()) else 1
    groups = np.minimum(np.arange(count + -count % sharing), count - 1).reshape(-1, sharing)
    rows = (
        {name: draws[groups[:, 0]] for name, draws in others.items()},
        {name: parameters[name][groups] for name in parameters.keys() - others},
        noise[groups],
    )
    program = inference.RowMap(_draw, data, inference.select_devices(), max(_SHARING // sharing, 2))
    offsets, states = jax.tree.map(
        lambda x: x.reshape(groups.size, *x.shape[2:])[:count], program(rows)
    )
    return Estimate(structure, parameters, offsets, states, seed)


def _draw(
    data: ModelData, row: tuple[dict[str, jax.Array], dict[str, jax.Array], jax.Array]
) -> tuple[Offsets, jax.Array]:
    given = row[0]

    def linear_parts(raw: jax.Array) -> tuple[tuple[jax.Array, jax.Array], tuple]:
        """The log density's slopes in the offsets and in the states, where states are zero."""

        def level(raw: jax.Array) -> tuple[jax.Array, statespace.Information]:
            offsets = data.offsets(raw, given)
            measured = data.information(given, data.residuals(offsets))
            return measured.constant + data.outside(given, offsets) - raw @ raw / 2, measured

        slope, measured = jax.grad(level, has_aux=True)(raw)
        return (slope, measured.score), (slope, measured)

    zero = jnp.zeros(data.unknowns)
    (curvature, cross), (slope, measured) = jax.jacfwd(linear_parts, has_aux=True)(zero)

    def one(effects: dict[str, jax.Array], noise: jax.Array) -> tuple[Offsets, jax.Array]:
        dynamics = law_of_motion(given | effects, data.inputs)
        raw, states = statespace.draw_with_coefficients(
            noise, dynamics, measured, cross, slope, -curvature
        )
        return data.offsets(raw, given), states

    return jax.vmap(one)(*row[1:])
