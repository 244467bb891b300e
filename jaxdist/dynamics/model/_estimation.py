"""Sampling the parameters, then drawing trends and paths of states for each draw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from numpyro import handlers

from jaxdist import inference, statespace
from jaxdist._compiling import compiled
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
    drawn = _draw(structure.data.padded(), parameters, np.asarray(seed))
    offsets, states = jax.tree.map(np.asarray, drawn)
    return Estimate(structure, parameters, offsets, states, seed)


@compiled
def _draw(
    data: ModelData, parameters: Mapping[str, Any], seed: np.ndarray
) -> tuple[Offsets, jax.Array]:
    def one(
        drawn: tuple[Mapping[str, jax.Array], jax.Array, jax.Array],
    ) -> tuple[Offsets, jax.Array]:
        given, key, sign = drawn

        def linear_parts(raw: jax.Array) -> tuple[jax.Array, jax.Array]:
            """The log density's slopes in the states and in the offsets, where states are zero."""

            def level(raw: jax.Array) -> tuple[jax.Array, jax.Array]:
                offsets = data.offsets(raw, given)
                measured = data.information(given, data.residuals(offsets))
                value = measured.constant + data.outside(given, offsets) - raw @ raw / 2
                return value, measured.score

            return jax.grad(level, has_aux=True)(raw)

        zero = jnp.zeros(data.unknowns)
        curvature, cross = jax.jacfwd(linear_parts)(zero)
        measured = data.information(given, data.residuals(data.offsets(zero, given)))
        raw, states = statespace.draw_with_coefficients(
            key,
            law_of_motion(given, data.inputs),
            measured,
            cross,
            linear_parts(zero)[0],
            -curvature,
            sign,
        )
        return data.offsets(raw, given), states

    # Neighbours take opposite shocks, which then cancel in the estimate.
    pair, second = np.divmod(np.arange(len(parameters["transition"])), 2)
    keys = jax.random.split(jax.random.key(seed), pair[-1] + 1)[pair]
    return jax.lax.map(one, (parameters, keys, 1.0 - 2 * second))
