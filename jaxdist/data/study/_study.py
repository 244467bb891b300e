"""Everything that an estimation needs: the span, the data and the settings."""

import dataclasses
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import pandas as pd

from jaxdist._errors import InputError
from jaxdist.data._messages import suggestion
from jaxdist.data._settings import Model, validated
from jaxdist.data.series import Aggregates, Anchors, Components, Table
from jaxdist.data.study._check import (
    check_anchors,
    check_gaps,
    check_survey,
    check_trends,
    wave_table,
)
from jaxdist.data.study._outline import Outline
from jaxdist.data.study._parts import check_parts
from jaxdist.data.study._toml import study_arguments
from jaxdist.data.surveys import Survey, Wave

_SECTIONS = ("model", "sampler", "fvar")


@dataclass(frozen=True, kw_only=True, eq=False)
class Study:
    """Surveys, tables and aggregates over a span of periods, with the estimation's settings.

    Attributes:
        variables: One to four names; each survey sees some or all of them.
        frequency: "annual", "quarterly" or "monthly".
        start: The first period, such as "1989Q3".
        end: The last period.
        surveys: The surveys by name.
        tables: The published tables by name.
        components: For some variables, the series that their components follow.
        aggregates: The tables of aggregates by name.
        anchors: Means per household that put the results in currency.
        model: The keys of a study file's `[model]` section.
        sampler: The keys of its `[sampler]` section.
        fvar: The keys of its `[fvar]` section.
        label: What messages call the study.
        periods: Every period from `start` to `end`.
    """

    variables: Sequence[str] = ()
    frequency: str
    start: Any
    end: Any
    surveys: Mapping[str, Survey] = field(default_factory=dict)
    tables: Mapping[str, Table] = field(default_factory=dict)
    components: Mapping[str, Components] = field(default_factory=dict)
    aggregates: Mapping[str, Aggregates] = field(default_factory=dict)
    anchors: Anchors | None = None
    model: Mapping[str, Any] = field(default_factory=dict)
    sampler: Mapping[str, Any] = field(default_factory=dict)
    fvar: Mapping[str, Any] = field(default_factory=dict)
    label: str = "the study"
    periods: pd.PeriodIndex = field(init=False, repr=False)

    def __post_init__(self) -> None:
        keys = {key: getattr(self, key) for key in Outline.model_fields}
        outline = validated(Outline, keys, self.label)
        periods = outline.periods(self.label)
        settled = {"variables": outline.variables, "start": periods[0], "end": periods[-1]}
        for key, value in (settled | {"periods": periods}).items():
            object.__setattr__(self, key, value)
        check_parts(self)

    @classmethod
    def from_toml(cls, path: str | os.PathLike[str]) -> Self:
        """The study in a study file."""
        return cls(**study_arguments(Path(path)))

    def replace(self, **changes: Any) -> Self:
        """A copy with some attributes changed."""
        return dataclasses.replace(self, **changes)

    def waves(self, name: str) -> Iterator[Wave]:
        """The waves of one survey in order of time, one at a time."""
        if name not in self.surveys:
            hint = suggestion(name, self.surveys)
            raise InputError(f"{self.label} has no survey {name!r}. {hint}")
        survey = self.surveys[name]
        for wave in survey.waves(self.frequency):
            if not self.start <= wave.period <= self.end:
                raise InputError(
                    f"{survey.label}: the wave of {wave.period} is outside the study, which runs "
                    f"from {self.start} to {self.end}. Change `start` or `end` in {self.label}, "
                    f"or leave the wave out of survey {name!r} with `keep`."
                )
            for variable, (first, last) in wave.windows.items():
                if (length := last.ordinal - first.ordinal + 1) > len(self.periods):
                    raise InputError(
                        f"{survey.label}: the window of {variable} is {length} periods long, and "
                        f"the study only {len(self.periods)}. `length` counts {self.frequency} "
                        "periods: correct it under `windows`, or lengthen the study."
                    )
            yield wave

    def inputs(self, periods: pd.PeriodIndex | None = None) -> pd.DataFrame:
        """The model inputs of all tables of aggregates, in columns named "table.column"."""
        periods = self.periods if periods is None else periods.rename("period")
        tables = [t.inputs(periods).add_prefix(f"{name}.") for name, t in self.aggregates.items()]
        return pd.concat(tables, axis=1) if tables else pd.DataFrame(index=periods)

    def settings(self, section: str, model: type[Model]) -> Model:
        """The section "model", "sampler" or "fvar", checked against a pydantic model."""
        return validated(model, getattr(self, section), f"{self.label} [{section}]")

    def fingerprint(self) -> dict[str, str]:
        """Each setting, and a hash of each table, under a key that a message can name."""
        parts: dict[str, Any] = {"study": {k: getattr(self, k) for k in Outline.model_fields}}
        for kind in ("surveys", "tables", "components", "aggregates"):
            parts[kind] = {name: t.fingerprint() for name, t in getattr(self, kind).items()}
        parts["anchors"] = self.anchors.fingerprint() if self.anchors else {}
        return dict(_flattened(parts | {name: getattr(self, name) for name in _SECTIONS}))

    def check(self) -> pd.DataFrame:
        """Read all the data, warn of likely mistakes, and return a row for each wave.

        The columns are `survey, period, rows, households, effective_size, implicates, dropped`,
        and `mean_<variable>` for each variable, which is NaN where a wave does not see it.
        """
        tables = {
            name: check_survey(name, survey.label, self.waves(name), self.variables)
            for name, survey in self.surveys.items()
        }
        others: list[Table | Components] = [*self.tables.values(), *self.components.values()]
        for other in others:
            other.table(self.periods)
        if self.anchors:
            anchors = self.anchors.table(self.periods)
            for name, table in tables.items():
                check_anchors(self.surveys[name], table, anchors)
        for aggregates in self.aggregates.values():
            # The functional VAR takes series as they are, trends and all.
            (check_gaps if self.fvar else check_trends)(aggregates, self.periods)
        return pd.concat(tables.values() or [wave_table([], self.variables)], ignore_index=True)


def _flattened(tree: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", str(value)
