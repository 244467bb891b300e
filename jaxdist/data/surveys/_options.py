"""The keys that describe a survey."""

import os
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import (
    BeforeValidator,
    Field,
    InstanceOf,
    NonNegativeInt,
    PositiveFloat,
    field_validator,
    model_validator,
)

from jaxdist.data._limits import MOST_PERIODS
from jaxdist.data._settings import Settings, by_variable, validated
from jaxdist.data.formats import Reading, has_table_suffix
from jaxdist.data.layouts import Dating, SeriesOptions

REST = "rest"


class Window(Settings):
    """A flow over `length` periods, the last of them `lag` periods before the interview."""

    length: int = Field(ge=1, le=MOST_PERIODS)
    lag: NonNegativeInt = Field(0, le=MOST_PERIODS)


class Rule(Settings):
    """Rows to keep: those from `min` to `max`, both included, and not among `exclude`."""

    min: float | str | None = None
    max: float | str | None = None
    exclude: list[float | str] = Field(default_factory=list)


class Equivalence(Settings):
    """A scale computed from the columns that count a household's members and its children."""

    scale: Literal["square-root", "per-capita", "oecd", "modified-oecd"]
    size: str
    children: str | None = None
    weights: Literal["households", "persons"] = "households"

    @model_validator(mode="after")
    def _children_are_known(self) -> Self:
        if "oecd" in self.scale and self.children is None:
            raise ValueError("the OECD scales need `children`, the column that counts them")
        return self


def _listed(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple) else [value]


class Join(Settings):
    """Further tables, and the columns that match their rows. A list among `paths` is stacked."""

    paths: Annotated[list[Any], BeforeValidator(_listed), Field(min_length=1)]
    on: Annotated[list[str], BeforeValidator(_listed), Field(min_length=1)]


class DeflatorFile(SeriesOptions):
    """A price index in a table of time series, scaled to one in the `base` period if given."""

    path: Any
    column: str | None = None
    base: str | int | None = None


Sum = Annotated[list[str], Field(min_length=1)]


class SurveyOptions(Dating, Reading):
    """See `Survey`."""

    columns: Annotated[dict[str, str | Sum], BeforeValidator(by_variable), Field(min_length=1)]
    components: dict[str, dict[str, str | Sum]] = Field(default_factory=dict)
    join: Join | None = None
    weight: str | None = None
    household: str | None = None
    implicate: str | None = None
    replicate_weights: str | list[str] | InstanceOf[pd.DataFrame] | None = None
    replicate_scale: PositiveFloat | Literal["bootstrap", "brr", "jackknife", "sdr"] | None = None
    deflator: str | PositiveFloat | DeflatorFile | dict[str, PositiveFloat] | None = None
    equivalence: str | Equivalence | None = None
    keep: dict[str, Rule | list[float | str] | float | str] = Field(default_factory=dict)
    missing: list[float | str] | dict[str, list[float | str]] = Field(default_factory=list)
    windows: dict[str, Literal["previous_year"] | Window] = Field(default_factory=dict)
    breaks: list[str] = Field(default_factory=list)

    @field_validator("deflator", "breaks", mode="before")
    @classmethod
    def _dates_as_text(cls, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [str(date) for date in value]
        return {str(k): v for k, v in value.items()} if hasattr(value, "items") else value

    @field_validator("deflator", mode="before")
    @classmethod
    def _file_of_prices(cls, value: Any) -> Any:
        named = isinstance(value, dict) and "path" in value
        return validated(DeflatorFile, value, "its file") if named else value

    @field_validator("replicate_weights", mode="before")
    @classmethod
    def _paths_as_text(cls, value: Any) -> Any:
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    @field_validator("columns")
    @classmethod
    def _each_term_once(cls, columns: dict[str, str | list[str]]) -> dict[str, str | list[str]]:
        for variable, own in columns.items():
            refuse_repeats({variable: own})
        return columns

    @field_validator("components")
    @classmethod
    def _each_part_once(cls, components: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
        for variable, own in components.items():
            if not own or REST in own:
                raise ValueError(
                    f"name at least one component of {variable}, and none {REST!r}, which is what "
                    "the others leave"
                )
            own.update({name: _listed(columns) for name, columns in own.items()})
            refuse_repeats(own)
        return components

    @property
    def replicate_file(self) -> Any:
        """The table of replicate weights, if they are not among the survey's own columns."""
        given = self.replicate_weights
        stored = isinstance(given, str) and names_a_file(given)
        return given if stored or isinstance(given, pd.DataFrame) else None

    def terms(self, variable: str) -> list[tuple[int, str]]:
        """The sign and the column of each term of a variable."""
        return terms_of(self.columns[variable])

    def missing_in(self, column: str) -> list[float | str]:
        """The codes for a missing value. A table of them is keyed by column or by variable."""
        if isinstance(self.missing, list):
            return self.missing
        keys = [
            column,
            *(
                variable
                for variable in self.columns
                if column in [n for _, n in self.terms(variable)]
            ),
        ]
        return [code for key in keys for code in self.missing.get(key, [])]

    def amount_columns(self) -> list[str]:
        """The columns that must hold numbers, apart from the replicate weights."""
        scale = self.equivalence
        counts = [scale.size, scale.children] if isinstance(scale, Equivalence) else [scale]
        terms = [name for variable in self.columns for _, name in self.terms(variable)]
        parts = [columns for own in self.components.values() for columns in own.values()]
        terms += [name for columns in parts for _, name in terms_of(columns)]
        names = [*terms, self.weight, self.deflator, *counts]
        return list(dict.fromkeys(name for name in names if isinstance(name, str)))


def terms_of(columns: str | list[str]) -> list[tuple[int, str]]:
    """The sign and the name of a column, or of each column in a sum."""
    if isinstance(columns, str):
        return [(1, columns)]
    return [(-1, name[1:].strip()) if name[:1] == "-" else (1, name) for name in columns]


def refuse_repeats(sums: Mapping[str, str | list[str]]) -> None:
    """No column may stand twice in these sums."""
    owners: dict[str, str] = {}
    for owner, columns in sums.items():
        for _, name in terms_of(columns):
            if (first := owners.get(name.casefold())) is not None:
                who = f"{owner} counts" if first == owner else f"{first} and {owner} count"
                raise ValueError(f"{who} a column twice: {name!r}. Remove one")
            owners[name.casefold()] = owner


def names_a_file(text: str) -> bool:
    """Whether `replicate_weights` is the name of a file, and not a pattern for columns."""
    packed = text.lower().endswith((".zip", ".gz", ".txt"))
    return "*" not in text and (has_table_suffix(text) or packed)
