"""Where a statistic's movement comes from: shocks, or sources of information."""

from collections.abc import Mapping

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import pandas as pd

from jaxdist import statespace
from jaxdist._errors import InputError
from jaxdist._runtime import one_blas_thread
from jaxdist.dynamics.analysis._cycles import hp_trend
from jaxdist.dynamics.model import Estimate, ModelData, Offsets, law_of_motion
from jaxdist.dynamics.results import (
    BAND,
    Motion,
    Statistic,
    assumption,
    at_mean,
    draws_of,
    table_of,
)

_STEP = 1e-4


def response(estimate: Estimate, inputs: np.ndarray) -> np.ndarray:
    """The part of each drawn path of states that these inputs cause."""
    states = np.zeros_like(estimate.states)
    if inputs.size:
        transition, effects = (estimate.parameters[k] for k in ("transition", "input_effects"))
        cycle = np.zeros(transition.shape[:2])
        for t, row in enumerate(inputs):
            cycle = np.einsum("dij,dj->di", transition, cycle) + effects @ row
            states[:, t, : cycle.shape[1]] = cycle
    return states


def history_parts(estimate: Estimate, source: str, statistic: Statistic) -> dict[str, np.ndarray]:
    """Draws of the trend, and of what the aggregates, each component and the rest add in turn."""
    structure, names = estimate.structure, estimate.structure.revaluation.names
    states, motions = response(estimate, structure.macro.inputs), {}
    motions["trend"] = Motion(0 * states, 0 * structure.drivers, 0.0)
    motions["aggregate"] = Motion(states, structure.drivers, 0.0)
    for k, label in enumerate(structure.revaluation.labels):
        if names[k][0] in statistic.variables:
            motions[label] = Motion(states, structure.drivers, np.arange(len(names)) <= k)
    sums = [draws_of(estimate, source, [statistic], own) for own in (*motions.values(), None)]
    return dict(zip([*motions, "distributional"], np.diff(sums, axis=0, prepend=0), strict=True))


@one_blas_thread()
def decompose(kind: str, estimate: Estimate, source: str, statistic: Statistic) -> pd.DataFrame:
    kinds = {"historical": _historical, "variance": _variances, "sources": _contributions}
    if kind not in kinds:
        raise InputError(f"`kind` must be one of {', '.join(kinds)}, not {kind!r}.")
    return kinds[kind](estimate, source, statistic)


def _historical(estimate: Estimate, source: str, statistic: Statistic) -> pd.DataFrame:
    parts = history_parts(estimate, source, statistic)
    tables = [table_of(estimate, source, [statistic], d).assign(part=k) for k, d in parts.items()]
    return pd.concat(tables, ignore_index=True)


def _variances(estimate: Estimate, source: str, statistic: Statistic) -> pd.DataFrame:
    """Each kind of shock's covariance with the movement, over the movement's variance."""
    parts, layout = history_parts(estimate, source, statistic), estimate.structure.layout
    eye = np.eye(layout.length)
    filters = {"detrended": eye - 1 / layout.length, "cycle": eye - hp_trend(eye, layout.per_year)}
    tables = []
    for movement, matrix in filters.items():
        kinds = {kind: matrix @ parts[kind] for kind in list(parts)[1:]}
        total = sum(kinds.values(), np.zeros(()))
        for kind, own in kinds.items():
            shares = (own * total).sum(axis=1) / np.maximum((total**2).sum(axis=1), 1e-300)
            lower, upper = np.quantile(shares, BAND, axis=0)
            labels = pd.DataFrame(statistic.labels).assign(movement=movement, part=kind)
            tables.append(labels.assign(estimate=shares.mean(axis=0), lower=lower, upper=upper))
    table = pd.concat(tables, ignore_index=True)
    table.insert(0, "source", source)
    return table.assign(**assumption(estimate, source, statistic))


def _contributions(estimate: Estimate, source: str, statistic: Statistic) -> pd.DataFrame:
    """The smoothed states are linear in the data. Carry each part to the statistic linearly."""
    structure = estimate.structure
    parameters = {name: draws.mean(axis=0) for name, draws in estimate.parameters.items()}
    offsets = Offsets(*(draws.mean(axis=0) for draws in estimate.offsets))
    owners = np.array([one.source for one in structure.series])[structure.data.series]
    # For each part: the readings that it hears, and its weights on the inputs and the components.
    masks = {
        f"{'table' if one.table else 'survey'} {one.source}": (owners == one.source, 0.0, 0.0)
        for one in structure.series
    }
    masks["aggregates"] = (np.zeros(len(owners), bool), 1.0, 0.0)
    if structure.revaluation.names:
        masks["components"] = (np.zeros(len(owners), bool), 0.0, 1.0)
    # The slope halfway between the trend and the path carries the parts to second order.
    halfway = estimate.states.mean(axis=0, keepdims=True) / 2
    # Only a counterfactual has inputs other than those that the data were smoothed with.
    imagined = response(estimate, structure.macro.inputs - structure.inputs).mean(axis=0)
    parts = {}
    for name, (heard, driven, revalued) in masks.items():
        smoothed = _smoothed(structure.data, parameters, offsets, heard, np.array(driven))
        moved = np.asarray(smoothed) + driven * imagined
        up, down = (
            at_mean(
                estimate,
                Motion(
                    halfway + step * moved,
                    (0.5 + step * driven) * structure.drivers,
                    0.5 + step * revalued,
                ),
            )
            for step in (_STEP, -_STEP)
        )
        parts[name] = (statistic(up, source) - statistic(down, source)) / (2 * _STEP)
    total = draws_of(estimate, source, [statistic]).mean(axis=0, keepdims=True)
    parts["trend and background"] = total - sum(parts.values())
    tables = [table_of(estimate, source, [statistic], d).assign(part=k) for k, d in parts.items()]
    return pd.concat(tables, ignore_index=True).drop(columns=["lower", "upper"])


@eqx.filter_jit
def _smoothed(
    data: ModelData,
    parameters: Mapping[str, jnp.ndarray],
    offsets: Offsets,
    heard: np.ndarray,
    driven: np.ndarray,
) -> jnp.ndarray:
    """The smoothed mean from the `heard` measurements alone, and the inputs if `driven`."""
    measured = data.information(parameters, data.residuals(offsets) * heard)
    return statespace.smooth(law_of_motion(parameters, data.inputs * driven), measured).mean
