"""A fit under other data, with its parameters and loadings held."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxdist._errors import InputError, warn
from jaxdist.data import Aggregates, Anchors, Study
from jaxdist.dynamics.analysis._decomposition import response
from jaxdist.dynamics.analysis._nowcast import extended
from jaxdist.dynamics.analysis._scenarios import revalued
from jaxdist.dynamics.measure import (
    Layout,
    Macro,
    Progress,
    read_inputs,
    read_sources,
    require_study,
)
from jaxdist.dynamics.model import Estimate, finish, measurement_of, prepare


def updated(estimate: Estimate, study: Study, progress: Progress) -> Estimate:
    """Smooth again over the study's periods and waves."""
    require_study(study)
    held = estimate.structure
    if (tuple(study.variables), study.frequency) != (held.layout.variables, held.layout.frequency):
        name = "frequency" if study.frequency != held.layout.frequency else "variables"
        raise InputError(f"{study.label} and the fit differ in their {name}. Fit it anew.")
    if not study.surveys and not (study.tables and all(one.table for one in held.series)):
        return finish(extended(held, study), estimate.parameters, estimate.seed)
    sources = read_sources(
        study, estimate.seed, progress, held.macro.maps, held.layout.corner_knots
    )
    if sources.layout.settings != held.layout.settings:
        raise InputError(
            f"{study.label} and the fit differ in their [model] settings. Fit it anew."
        )
    for one in sources.series:
        if measurement_of(one) not in held.measurements or one.block not in held.factors.loadings:
            seen = one.table.variable if one.table else " and ".join(one.block)
            raise InputError(
                f"The fit has never seen {seen} in {one.source}, or not in this design, so it has "
                "no measurement scale for it. Fit the study anew."
            )
    return finish(prepare(sources, estimate.seed, held=held), estimate.parameters, estimate.seed)


def counterfactual(
    estimate: Estimate,
    tables: Mapping[str, Aggregates],
    anchors: Anchors | None,
    components: Mapping[str, Any],
    pass_through: float | None,
) -> Estimate:
    """The same distributional shocks under other aggregates, or other series of the components."""
    structure = revalued(estimate.structure, components, pass_through)
    macro, layout = structure.macro, structure.layout
    if not (
        isinstance(tables, Mapping) and all(isinstance(t, Aggregates) for t in tables.values())
    ):
        raise InputError('Give the tables by name, as in {"macro": Aggregates(frame)}.')
    if not isinstance(anchors, Anchors | None):
        raise InputError("Give `anchors` as Anchors(frame, columns={variable: column}).")
    if unknown := set(tables) - set(macro.maps):
        raise InputError(
            f"The fit has no table of aggregates called {sorted(unknown)}. "
            f"Its tables are {list(macro.maps)}."
        )
    inputs = macro.inputs.copy()
    owners = np.array([name for name, one in macro.maps.items() for _ in one.columns])
    for name, table in tables.items():
        own = read_inputs({name: macro.maps[name]}, {name: table}, layout)
        early = _without_history(table, macro.maps[name].lags, layout)
        if not np.allclose(own[early], inputs[np.ix_(early, owners == name)]):
            warn(
                f"{table.label} lacks the lags of its first periods, so the fit's own aggregates "
                f"are kept up to {layout.dated(layout.ordinals[early])[-1]}. To change those too, "
                "start the table earlier."
            )
        inputs[np.ix_(~early, owners == name)] = own[~early]
    states = estimate.states + response(estimate, inputs - macro.inputs)
    macro = dataclasses.replace(macro, inputs=inputs)
    if anchors is not None:
        macro = _with_anchors(macro, anchors, layout)
    structure = dataclasses.replace(structure, macro=macro)
    return dataclasses.replace(estimate, structure=structure, states=states)


def _with_anchors(macro: Macro, anchors: Anchors, layout: Layout) -> Macro:
    """Whatever these anchors leave out stays as it was."""
    if unknown := set(anchors.variables) - set(layout.variables):
        raise InputError(
            f"{anchors.label} anchors {sorted(unknown)}, but the fit's variables are "
            f"{list(layout.variables)}. Correct its `columns`."
        )
    given = {name: own.to_numpy(float) for name, own in anchors.table(layout.periods).items()}
    households = given.pop("households", macro.households)
    return dataclasses.replace(macro, means=macro.means | given, households=households)


def _without_history(table: Aggregates, lags: int, layout: Layout) -> np.ndarray:
    """The periods of the timeline whose lags reach back to before the table's first value."""
    reach = layout.dated(np.arange(layout.ordinals[0] - lags, layout.ordinals[-1] + 1))
    return np.arange(len(layout.ordinals)) < table.table(reach).notna().any(axis=1).argmax()
