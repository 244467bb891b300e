"""A fit under other data, with its parameters and loadings held."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from jaxdist._errors import InputError, warn
from jaxdist.data import Aggregates, Anchors, Study
from jaxdist.dynamics.analysis._decomposition import response
from jaxdist.dynamics.measure import Layout, Macro, Progress, pool, read_inputs, read_sources
from jaxdist.dynamics.model import Estimate, finish, measurement_of, prepare


def updated(estimate: Estimate, study: Study, progress: Progress) -> Estimate:
    """Smooth again over the study's periods and waves."""
    held = estimate.structure
    sources = read_sources(
        study, estimate.seed, progress, held.macro.maps, held.layout.corner_knots
    )
    for key in ("variables", "frequency", "settings"):
        if getattr(sources.layout, key) != getattr(held.layout, key):
            name = "[model] settings" if key == "settings" else key
            raise InputError(f"{study.label} and the fit differ in their {name}. Fit it anew.")
    for one in pool(sources.readings, sources.layout):
        if measurement_of(one) not in held.measurements or one.block not in held.factors.loadings:
            raise InputError(
                f"The fit has never seen {' and '.join(one.block)} in {one.source}, or not in "
                "this design, so it has no measurement scale for it. Fit the study anew."
            )
    return finish(prepare(sources, estimate.seed, held=held), estimate.parameters, estimate.seed)


def counterfactual(
    estimate: Estimate, tables: Mapping[str, Aggregates], anchors: Anchors | None
) -> Estimate:
    """The same distributional shocks under other aggregates."""
    structure = estimate.structure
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
