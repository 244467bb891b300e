"""Whether a study can be estimated."""

import dataclasses

import numpy as np

from jaxdist._errors import InputError, warn
from jaxdist.data import Rows, Study, listed
from jaxdist.dynamics.measure._layout import Layout
from jaxdist.dynamics.measure._readings import (
    Glance,
    glance_at_waves,
)
from jaxdist.dynamics.measure._settings import MOST_PERIODS, ModelSettings
from jaxdist.dynamics.measure._tables import stand_ins
from jaxdist.inference import SamplerSettings

FEWEST_DATES = 3
_ENOUGH_DATES = 5


def table_rows(study: Study) -> dict[str, Rows]:
    return {name: table._rows(study.periods) for name, table in study.tables.items()}


def require_study(study: object) -> None:
    if not isinstance(study, Study):
        raise InputError(
            f"Give a Study, not a {type(study).__name__}. Study.from_toml reads one from a file."
        )


def check_study(study: Study) -> None:
    """Raise the `InputError` that fitting would raise over the settings or the waves."""
    checked(study)


def checked(study: Study) -> tuple[Layout, dict[str, list[Glance]]]:
    settings = study.settings("model", ModelSettings)
    study.settings("sampler", SamplerSettings)
    if not (study.variables and (study.surveys or study.tables)):
        raise InputError(
            f"{study.label} has no `variables` or no survey. List the variables under [study], "
            "and add a [surveys.NAME] or [tables.NAME] section."
        )
    if len(study.periods) > MOST_PERIODS:
        raise InputError(
            f"{study.label} spans {len(study.periods):,} periods, and the limit is "
            f"{MOST_PERIODS:,}. Shorten it, or use a coarser frequency."
        )
    start, length = study.periods[0].ordinal, len(study.periods)
    layout = Layout(tuple(study.variables), study.frequency, start, length, 0, settings)
    seen = glance_at_waves(study, layout)
    waves = [wave for own in seen.values() for wave in own]
    _check_components(seen, layout, study)
    tables = table_rows(study)
    for variable, name in stand_ins(tables, {v for wave in waves for v in wave.variables}).items():
        rows = zip(tables[name].windows, tables[name].segments, strict=True)
        waves += [Glance(last, first, k, frozenset([variable])) for (first, last), k in rows]
    _check_tables(tables, waves)
    _check_coverage({wave.variables for wave in waves}, layout, study)
    _check_dates(waves, layout, study)
    lead = max(start - min(wave.earliest for wave in waves), 0)
    return dataclasses.replace(layout, lead=lead), seen


def _files(study: Study) -> str:
    sources: list = [*study.surveys.values(), *study.tables.values()]
    return ", ".join(dict.fromkeys(source.label for source in sources))


def _check_components(seen: dict[str, list[Glance]], layout: Layout, study: Study) -> None:
    for name, survey in study.surveys.items():
        for variable in survey._components:
            own = [wave for wave in seen[name] if variable in wave.variables]
            lacking = layout.dated(np.array([w.date for w in own if variable not in w.split], int))
            if len(lacking) == len(own):
                raise InputError(
                    f"{survey.label}: every wave lacks a column of the components of {variable}. "
                    "Remove the column that is empty from `components`."
                )
            if len(lacking):
                warn(
                    f"{survey.label}: the components of {variable} are missing in "
                    f"{listed(lacking)}. The portfolios of the neighbouring waves stand in."
                )


def _check_tables(tables: dict[str, Rows], waves: list[Glance]) -> None:
    for rows in tables.values():
        if not any(wave.variables >= {rows.variable, rows.by} for wave in waves):
            raise InputError(
                f"{rows.label}: the study cannot identify {rows.variable} in groups ranked by "
                f"{rows.by}, since no survey sees the two together. Add such a survey, or remove "
                "the table."
            )


def _check_coverage(sets: set[frozenset[str]], layout: Layout, study: Study) -> None:
    everything, assumed = frozenset(layout.variables), layout.settings.independence
    if everything in sets:
        if assumed:
            raise InputError(
                f"{study.label}: a survey sees all variables together, so nothing need be assumed. "
                "Remove `independence` from [model]."
            )
        return
    shown = "; ".join(" and ".join(layout.block(names)) for names in sorted(sets, key=sorted))
    if assumed is None:
        *others, last = layout.variables
        shared = [v for v in layout.variables if all(v in names for names in sets)]
        apart = [v for v in layout.variables if v not in shared]
        example = f'{{ between = ["{apart[0]}", "{apart[-1]}"], given = {shared} }}'.replace(
            "'", '"'
        )
        raise InputError(
            f"{study.label}: no survey sees {', '.join(others)} and {last} together. The waves of "
            f"{_files(study)} see: {shown}. Add a survey that sees all variables, drop a variable, "
            f"or name an assumption under [model], such as independence = {example}."
        )
    named = [*assumed.between[0], *assumed.between[1], *assumed.given]
    if sorted(named) != sorted(everything) or not all(assumed.between):
        raise InputError(
            f"{study.label}: `independence` must name each of {', '.join(layout.variables)} "
            "exactly once, in `between` or in `given`."
        )
    for side in assumed.between:
        if not any(names >= {*side, *assumed.given} for names in sets):
            raise InputError(
                f"{study.label}: `independence` needs a survey that sees "
                f"{' and '.join((*side, *assumed.given))} together, but the waves see: {shown}. "
                "Change `between` and `given` to match."
            )
    if layout.settings.loadings == "complete":
        raise InputError(f'{study.label}: no wave is complete. Remove loadings = "complete".')


def _check_dates(waves: list[Glance], layout: Layout, study: Study) -> None:
    settings = layout.settings
    for variable in layout.variables:
        dates = len({wave.date for wave in waves if variable in wave.variables})
        if dates < FEWEST_DATES:
            raise InputError(
                f"{study.label}: {_files(study)} see {variable} at only {dates} date(s). That is "
                f"too few waves for any factors: at least {FEWEST_DATES} are needed. Add waves "
                "or rows."
            )
        if dates < _ENOUGH_DATES:
            warn(
                f"Only {dates} waves see {variable}. They say little about how much it moves in "
                "between, so its bands may be too narrow."
            )
    if settings.loadings == "complete":
        waves = [wave for wave in waves if len(wave.variables) == len(layout.variables)]
    dates = len({wave.date for wave in waves})
    room = max(dates - (1 if settings.trend == "constant" else 2), 0)
    if (settings.factors or 1) > room:
        raise InputError(
            f"{study.label}: the {dates} waves of {_files(study)} support at most {room} factors "
            f"beside the trend, not {settings.factors or 1}. Lower `factors` under [model], leave "
            "it out to have it chosen, or add waves."
        )
