"""A fit under other paths of its components' series."""

import dataclasses
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from jaxdist._errors import InputError
from jaxdist.data import REST, Components, bounds, suggestion
from jaxdist.dynamics.measure import Layout, Revaluation, read_logs
from jaxdist.dynamics.model import Structure

_EXAMPLE = '{"wealth": {"homes": {"2019Q3": 0.8}}}'


def revalued(structure: Structure, components: Any, pass_through: float | None) -> Structure:
    """The structure with the scenario in its known path. An anchor follows the variable's total."""
    known, layout, means = structure.revaluation, structure.layout, dict(structure.macro.means)
    if not isinstance(components, Mapping):
        raise InputError(f"Give `components` by variable, as in {_EXAMPLE}.")
    if pass_through is not None and not (isinstance(pass_through, Real) and 0 <= pass_through <= 2):
        raise InputError(f"`pass_through` runs from 0 to 2, and 1 is full; not {pass_through!r}.")
    if pass_through is not None and not components:
        raise InputError(
            f"`pass_through` applies to a scenario. Give `components`, as in {_EXAMPLE}."
        )
    changes = known.changes.copy()
    for variable, given in components.items():
        if not len(columns := known.columns(variable)):
            having = {own for own, _ in known.names}
            raise InputError(
                f"The fit has no components of {variable!r}. {suggestion(variable, having)} "
                f"Give them by variable, as in {_EXAMPLE}."
            )
        changes[:, columns] = _changes(known, variable, given)
    imposed = known.imposed if pass_through is None else float(pass_through)
    other = dataclasses.replace(known, changes=changes, imposed=imposed)
    for variable in components:
        growth = (other.growth(variable) / known.growth(variable))[layout.lead :]
        if not (growth > 0).all():
            raise InputError(
                f"In this scenario total {variable} is not positive in "
                f"{layout.periods[(growth <= 0).argmax()]}, so it has no shares. Make it milder."
            )
        anchored = not (means[variable] == 1).all()
        means[variable] = means[variable] * growth**anchored
    macro = dataclasses.replace(structure.macro, means=means)
    return dataclasses.replace(structure, revaluation=other, macro=macro)


def _changes(known: Revaluation, variable: str, given: Any) -> np.ndarray:
    columns, layout = known.columns(variable), known.layout
    names = [known.names[k][1] for k in columns]
    if isinstance(given, Components):
        check_names(given, names)
        changes = read_logs(given, names, layout.periods.asi8, layout)
        changes = changes - known.logs[layout.lead :, columns]
        # Series may come in other units, so both are taken to agree in the first period.
        return np.pad(changes - changes[0], ((layout.lead, 0), (0, 0)))
    if not isinstance(given, Mapping | pd.DataFrame):
        raise InputError(f"Give {variable} a Components table or factors, as in {_EXAMPLE}.")
    changes = known.changes[:, columns]
    for name, factors in given.items():
        if name not in names:
            raise InputError(f"{variable} has no component {name!r}. {suggestion(name, names)}")
        changes[:, names.index(name)] += _log_factors(factors, name, layout)
    return changes


def check_names(table: Components, names: list[str]) -> None:
    if {*table.names, REST} != set(names):
        raise InputError(
            f"{table.label} has series for {', '.join(table.names)}, but the fit's components are "
            f"{', '.join(names)}. Correct `follows`."
        )


def _log_factors(factors: Any, name: str, layout: Layout) -> np.ndarray:
    """One factor for all periods, or factors that each hold from their date on."""
    dated = hasattr(factors, "items")
    logs, steps = np.zeros(len(layout.ordinals)), {}
    for date, factor in factors.items() if dated else [(None, factors)]:
        if not (isinstance(factor, Real) and 0 < float(factor) < np.inf):
            raise InputError(
                f"{name} has the factor {factor!r}. Give a positive multiple of its series: a fall "
                "by a fifth is 0.8."
            )
        start = bounds(date, layout.frequency, name)[0].ordinal if dated else layout.ordinals[0]
        if start > layout.ordinals[-1]:
            raise InputError(
                f"The factor of {name} starts in {date}, after the fit ends in "
                f"{layout.periods[-1]}. Carry the fit further with `update` first."
            )
        steps[start] = np.log(float(factor))
    for start in sorted(steps):
        logs[layout.ordinals >= start] = steps[start]
    return logs
