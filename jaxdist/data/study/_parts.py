"""Whether a study's parts are of the right kinds, and speak of the same variables."""

from collections.abc import Mapping
from typing import Any

from jaxdist._errors import InputError
from jaxdist.data._messages import listed, suggestion
from jaxdist.data.series import Aggregates, Anchors, Components, Table
from jaxdist.data.surveys import REST, Survey

_KINDS = {"surveys": Survey, "tables": Table, "components": Components, "aggregates": Aggregates}


def check_parts(study: Any) -> None:
    """Raise an `InputError` at the first part of a `Study` that does not fit the others."""
    for key, kind in _KINDS.items():
        parts = getattr(study, key)
        if not isinstance(parts, Mapping) or not all(isinstance(t, kind) for t in parts.values()):
            raise InputError(f'Give `{key}` by name, as in {{"name": {kind.__name__}(...)}}.')
    if not isinstance(study.anchors, Anchors | None):
        raise InputError("Give `anchors` as Anchors(frame, columns={variable: column}).")
    if "consensus" in (*study.surveys, *study.tables):
        raise InputError(
            f"{study.label}: 'consensus' names the combined result. Rename that survey or table."
        )
    for name in study.surveys.keys() & study.tables.keys():
        raise InputError(f"{study.label}: {name!r} names a survey and a table. Rename one.")
    _check_variables(study)
    if study.surveys or study.tables:
        _check_components(study)


def _check_variables(study: Any) -> None:
    columns = [*study.surveys.values(), *filter(None, [study.anchors])]
    named = [(part.label, "`columns`", v) for part in columns for v in part.variables]
    for table in study.tables.values():
        named += [(table.label, "`variable`", table.variable), (table.label, "`by`", table.by)]
    named += [(own.label, "`components`", v) for v, own in study.components.items()]
    for label, key, variable in named:
        if variable not in study.variables:
            raise InputError(
                f"{label}: {key} names {variable!r}, which is not among the `variables` of "
                f"{study.label}. {suggestion(variable, study.variables)}"
            )
    seen = {variable for survey in study.surveys.values() for variable in survey.variables}
    seen |= {table.variable for table in study.tables.values()}
    for variable in study.variables if seen else ():
        if variable not in seen:
            raise InputError(
                f"{study.label}: no survey sees {variable!r}, and no table describes it. Add it to "
                "a survey's `columns`, or remove it from `variables`."
            )


def _check_components(study: Any) -> None:
    for variable in study.variables:
        held = {n: s.label for s in study.surveys.values() for n in s._components.get(variable, ())}
        series = study.components[variable].names if variable in study.components else ()
        if lacking := [name for name in held if name not in series]:
            raise InputError(
                f"{held[lacking[0]]}: the component {listed(lacking)} of {variable} follows no "
                f"series. Name one under [components.{variable}.follows], or remove the component."
            )
        if unheld := [name for name in series if name not in held and (name != REST or not held)]:
            raise InputError(
                f"{study.components[variable].label}: `follows` names {listed(unheld)}, but no "
                f"survey has such a component of {variable}. Name its columns under "
                f"[surveys.NAME.components.{variable}], or remove it."
            )
