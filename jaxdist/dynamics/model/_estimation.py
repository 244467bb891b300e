"""Sampling the parameters, then drawing trends and paths of states for each draw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from jax.scipy.linalg import cho_solve

from jaxdist import inference, statespace
from jaxdist._runtime import one_blas_thread
from jaxdist.dynamics.model._density import (
    PARAMETERS,
    TREND_SITE,
    ModelData,
    Offsets,
    law_of_motion,
    model,
)
from jaxdist.dynamics.model._priors import INPUT_SITE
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
    "lasting_error": ["table_error"],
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
        model,
        structure.data,
        integrate=integrate,
        dims=DIMS,
        coords=labels_of(structure),
        **options,
    )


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
    keys = jax.random.split(jax.random.key(seed), (len(parameters["transition"]), 2))
    offsets, states = jax.tree.map(np.asarray, _draw(structure.data, parameters, keys))
    return Estimate(structure, parameters, offsets, states, seed)


@eqx.filter_jit
def _draw(
    data: ModelData, parameters: Mapping[str, Any], keys: jax.Array
) -> tuple[Offsets, jax.Array]:
    def one(drawn: tuple[Mapping[str, jax.Array], jax.Array]) -> tuple[Offsets, jax.Array]:
        given, (first, second) = drawn
        # The gradient is linear in the offsets, so its differences give their precision exactly.
        gradient = jax.grad(lambda raw: data.log_likelihood(given, data.offsets(raw, given)))
        slopes = jax.vmap(gradient)(jnp.eye(data.unknowns + 1, data.unknowns))
        root = jnp.linalg.cholesky(slopes[-1] - slopes[:-1] + jnp.eye(data.unknowns))
        pull = slopes[-1] + root @ jax.random.normal(first, (len(root),))
        offsets = data.offsets(cho_solve((root, True), pull), given)
        measured = data.information(given, data.residuals(offsets))
        return offsets, statespace.draw_paths(second, law_of_motion(given, data.inputs), measured)[
            0
        ]

    return jax.lax.map(one, (parameters, keys))
