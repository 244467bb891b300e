"""The steps of an estimation: trends and loadings, the posterior, then paths and backgrounds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import equinox as eqx
import jax
import numpy as np
import xarray as xr

from jaxdist import inference, statespace
from jaxdist._runtime import in_threads, one_blas_thread
from jaxdist.dynamics.measure import Block, Layout, Macro, Series, Sources, object_of, pool
from jaxdist.dynamics.model._background import Background
from jaxdist.dynamics.model._background_fit import fit_background
from jaxdist.dynamics.model._density import PARAMETERS, ModelData, law_of_motion, model
from jaxdist.dynamics.model._loadings import Factors, choose_factors
from jaxdist.dynamics.model._priors import INPUT_SITE, prior_facts

# A GPU gains from the parallel filter while launching kernels, not arithmetic, sets the pace.
_PARALLEL_FROM_PERIODS = 32
_PARALLEL_TO_STATES = 64


@dataclass(frozen=True, eq=False)
class Structure:
    """All that is fixed before sampling. `scales` names each measurement scale."""

    layout: Layout
    macro: Macro
    series: list[Series]
    factors: Factors
    scales: tuple[str, ...]
    data: ModelData

    def of_block(self, block: Block) -> list[Series]:
        return [one for one in self.series if one.block == block]


@dataclass(frozen=True, eq=False)
class Estimate:
    """Draws of parameters, a path of states for each, and each block's background."""

    structure: Structure
    parameters: dict[str, np.ndarray]
    states: np.ndarray
    backgrounds: dict[Block, Background]
    seed: int


def scale_name(one: Series) -> str:
    segment = f" (design {one.segment + 1})" if one.segment else ""
    return f"{one.source}{segment}: {object_of(one.block)}"


@one_blas_thread()
def prepare(
    sources: Sources, seed: int, device: str | None = None, held: Structure | None = None
) -> Structure:
    """Detrend, find the loadings unless those of `held` are kept, and reduce the data."""
    layout, series = sources.layout, pool(sources.readings, sources.layout)
    residuals = detrended(series, layout)
    factors = held.factors if held else choose_factors(series, residuals, layout, seed)
    scales = held.scales if held else tuple(dict.fromkeys(map(scale_name, series)))
    sets = [
        statespace.Measurements(
            design=one.noise.whiten(factors.on_states(one.block)[: one.noise.size].T).T,
            values=one.noise.whiten(residuals[one][:, : one.noise.size]),
            timing=one.timing(layout),
            precision=one.sizes,
        )
        for one in series
    ]
    inputs, reduced = sources.macro.inputs, statespace.reduce_measurements(sets)
    data = ModelData(
        reduced=reduced,
        scale_of=np.array([scales.index(scale_name(one)) for one in series]),
        inputs=inputs,
        facts=prior_facts(inputs, factors.innovations, factors.drifting, layout.per_year),
        scales=len(scales),
        prior=layout.settings.prior,
        method=layout.settings.filter or _filter_for(device, reduced),
    )
    return Structure(layout, sources.macro, series, factors, scales, data)


def detrended(series: Sequence[Series], layout: Layout) -> dict[Series, np.ndarray]:
    """Each series' coefficients less its level and trend."""
    residuals = {}
    for block in dict.fromkeys(one.block for one in series):
        members = [one for one in series if one.block == block]
        nothing = (
            np.zeros((len(layout.ordinals), 0)),
            np.zeros((members[0].coefficients.shape[1], 0)),
        )
        background = fit_background(members, layout, *nothing)
        for one, mix in zip(members, np.eye(len(members)), strict=True):
            trend = background.trend(background.mean, mix)
            residuals[one] = one.coefficients - one.timing(layout) @ trend
    return residuals


def _filter_for(device: str | None, reduced: statespace.ReducedData) -> statespace.Method:
    _, periods, states = reduced.score.shape
    link = states * max(len(reduced.exposure) - 1, 1)
    on_gpu = inference.select_devices(device)[0].platform != "cpu"
    suits = periods >= _PARALLEL_FROM_PERIODS and link <= _PARALLEL_TO_STATES
    return "parallel" if on_gpu and suits else "sequential"


def sample_posterior(structure: Structure, **options: Any) -> xr.DataTree:
    """Run a sampler of `jaxdist.inference` on the model, with labelled axes."""
    names, inputs = list(structure.factors.names), structure.macro.names
    per_factor = ("persistence", "own_variance", "input_variance", "input_share", "shock_variance")
    square = ("transition", "transition_raw", "shock_cov", "correlation_root")
    dims = {
        **{site: ["factor"] for site in (*per_factor, "initial_variance")},
        **{site: ["factor", "other_factor"] for site in square},
        **{site: ["factor", "input"] for site in ("input_effects", INPUT_SITE)},
        **{site: ["drift"] for site in ("drift_size", "drift_variance")},
        **{site: ["measurement"] for site in ("scale_raw", "measurement_scale")},
        "spillovers": ["factor", "spillover"],
    }
    coords: dict[str, Sequence[Any]] = {
        "factor": names,
        "other_factor": names,
        "drift": names[: structure.factors.drifting],
        "input": inputs,
        "measurement": list(structure.scales),
    }
    integrate = [INPUT_SITE] if inputs else []
    return inference.sample(
        model, structure.data, integrate=integrate, dims=dims, coords=coords, **options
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
    """Draw a path of states for each draw of the parameters, and fit what they leave."""
    keys = jax.random.split(jax.random.key(seed), len(parameters["transition"]))
    states = np.asarray(_draw_states(structure.data, parameters, keys))
    layout, mean = structure.layout, states.mean(axis=0)
    blocks = list(dict.fromkeys(one.block for one in structure.series))

    def background(block: Block) -> Background:
        loadings = structure.factors.on_states(block)
        return fit_background(structure.of_block(block), layout, mean, loadings)

    backgrounds = dict(zip(blocks, in_threads(background, blocks), strict=True))
    return Estimate(structure, parameters, states, backgrounds, seed)


@eqx.filter_jit
def _draw_states(data: ModelData, parameters: Mapping[str, Any], keys: jax.Array) -> jax.Array:
    def one(drawn: tuple[Mapping[str, jax.Array], jax.Array]) -> jax.Array:
        dynamics = law_of_motion(drawn[0], data.inputs)
        return statespace.draw_paths(drawn[1], dynamics, data.information(drawn[0]))[0]

    return jax.lax.map(one, (parameters, keys))
