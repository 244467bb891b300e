"""The keys that describe a survey."""

from typing import Any, Literal, Self

from pydantic import Field, NonNegativeInt, PositiveFloat, field_validator, model_validator

from jaxdist.data._limits import MOST_PERIODS
from jaxdist.data._settings import Columns, Settings
from jaxdist.data.formats import Reading
from jaxdist.data.layouts import Dating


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

    @model_validator(mode="after")
    def _children_are_known(self) -> Self:
        if "oecd" in self.scale and self.children is None:
            raise ValueError("the OECD scales need `children`, the column that counts them")
        return self


class SurveyOptions(Dating, Reading):
    """See `Survey`."""

    columns: Columns
    weight: str | None = None
    household: str | None = None
    implicate: str | None = None
    replicate_weights: str | list[str] | None = None
    replicate_scale: PositiveFloat | Literal["bootstrap", "brr", "jackknife", "sdr"] | None = None
    deflator: str | PositiveFloat | dict[str, PositiveFloat] | None = None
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

    def missing_in(self, column: str) -> list[float | str]:
        """The codes for a missing value. A table of them is keyed by column or by variable."""
        if isinstance(self.missing, list):
            return self.missing
        keys = [column, *(variable for variable, name in self.columns.items() if name == column)]
        return [code for key in keys for code in self.missing.get(key, [])]

    def amount_columns(self) -> list[str]:
        """The columns that must hold numbers, apart from the replicate weights."""
        scale = self.equivalence
        counts = [scale.size, scale.children] if isinstance(scale, Equivalence) else [scale]
        names = [*self.columns.values(), self.weight, self.deflator, *counts]
        return list(dict.fromkeys(name for name in names if isinstance(name, str)))
