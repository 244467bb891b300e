"""A functional VAR from a study."""

import pandas as pd

from jaxdist._errors import InputError
from jaxdist.bases import LogSpline
from jaxdist.data import Study, listed
from jaxdist.fvar._cross_sections._densities import Densities, fit_candidates
from jaxdist.fvar._cross_sections._microdata import CrossSection, Microdata
from jaxdist.fvar._estimate import run
from jaxdist.fvar._result import FunctionalVAR
from jaxdist.fvar._sample import require
from jaxdist.fvar._settings import Section, Source, Treatment


def fit(study: Study, *, seed: int = 0) -> FunctionalVAR:
    """The functional VAR that a study's `[fvar]` section describes.

    Without `[fvar.densities]`, each of the surveys' variables gets a density.
    """
    section = study.settings("fvar", Section)
    sources = section.densities
    if "densities" not in section.model_fields_set and study.surveys:
        sources = {variable: Source() for variable in study.variables}
    taken = {source.table for source in sources.values()}
    tables = [
        t._with_events(study.periods, section.instruments)
        for name, t in study.aggregates.items()
        if name not in taken
    ]
    if not tables:
        raise InputError(f"{study.label} has no aggregates. Add an [aggregates.NAME] section.")
    aggregates = pd.concat(tables, axis=1)
    if (twice := aggregates.columns.duplicated()).any():
        raise InputError(
            f"{study.label}: {listed(aggregates.columns[twice])} is in two tables of aggregates. "
            "Leave it out of one with `columns`."
        )
    densities = {
        name: _from_table(study, name, source)
        if source.table
        else _from_survey(study, name, source, aggregates)
        for name, source in sources.items()
    }
    if section.series is None:
        divisors = {source.scale for source in sources.values()} - {"mean", "median"}
        aggregates = aggregates[
            [n for n in aggregates if n not in divisors - set(section.random_walk)]
        ]
    return run(aggregates, densities, section, seed)


def _from_survey(
    study: Study, name: str, source: Source, aggregates: pd.DataFrame
) -> list[Densities]:
    variable = source.variable or name
    surveys = [key for key, survey in study.surveys.items() if variable in survey.variables]
    require([variable], study.variables if study.surveys else [], f"densities.{name}.variable")
    if source.survey is None and len(surveys) > 1:
        raise InputError(
            f"{listed(surveys)} all see {variable}. Set `survey` in [fvar.densities.{name}]."
        )
    survey = source.survey or surveys[0]
    require([survey], surveys, f"densities.{name}.survey")
    sections = (
        CrossSection(
            wave.windows.get(variable, [wave.period])[-1],
            wave.values[variable],
            wave.weight,
            wave.household,
        )
        for wave in study.waves(survey)
        if variable in wave.values
    )
    return fit_candidates(Microdata(sections, source, name, aggregates))


def _from_table(study: Study, name: str, source: Source) -> list[Densities]:
    require([str(source.table)], list(study.aggregates), f"densities.{name}.table")
    periods = study.periods
    if source.frequency:
        code = {"annual": "Y", "quarterly": "Q", "monthly": "M"}[source.frequency]
        periods = pd.period_range(periods[0].start_time, periods[-1].end_time, freq=code)
    table = study.aggregates[str(source.table)].table(periods)
    keys = source.model_dump(include={"observations", "top_code", "top_coded"}, exclude_none=True)
    columns = source.columns or [column for column in table if column not in keys.values()]
    require([*columns, *keys.values()], list(table), f"densities.{name}")
    basis = LogSpline(tuple(source.knots or ()), source.support or (), source.linear)
    options = source.model_dump(include=set(Treatment.model_fields))
    sample = {key: table[column] for key, column in keys.items()}
    return [Densities.from_coefficients(table[columns], basis, **sample, **options)]
