"""The [model] section of a study."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

MOST_PERIODS = 1_500
MOST_FACTORS = 32
MOST_CELLS = 200_000_000


class Independence(BaseModel):
    """Two sets of variables that are independent once the ranks of the `given` ones are known."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    between: tuple[tuple[str, ...], tuple[str, ...]]
    given: tuple[str, ...] = ()

    @field_validator("between", mode="before")
    @classmethod
    def _sides(cls, sides: object) -> object:
        return [cls._names(side) for side in sides] if isinstance(sides, list | tuple) else sides

    @field_validator("given", mode="before")
    @classmethod
    def _names(cls, names: object) -> object:
        return [names] if isinstance(names, str) else names

    def __str__(self) -> str:
        first, second = (" and ".join(side) for side in self.between)
        given = f" given {' and '.join(self.given)}" if self.given else ""
        return f"{first} independent of {second}{given}"


class ModelSettings(BaseModel):
    """What each key means is set out in docs/dynamics.md."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    factors: int | None = Field(default=None, ge=1, le=MOST_FACTORS)
    loadings: Literal["separate", "tall-wide", "complete"] | None = None
    representation: Literal["tails", "plain"] = "tails"
    order: int = Field(default=10, ge=1, le=30)
    copula_order: int | None = Field(default=None, ge=1, le=20)
    higher_order: int | None = Field(default=None, ge=1, le=10)
    trend: Literal["constant", "linear", "hp"] = "linear"
    smoothing: float = Field(default=1600.0, gt=0, le=1e8)
    prior: Literal["variance-splitting", "minnesota"] = "variance-splitting"
    replicates: int = Field(default=600, ge=50, le=20_000)
    paths: int = Field(default=400, ge=20, le=10_000)
    filter: Literal["sequential", "parallel"] | None = None
    independence: Independence | None = None
    consensus: Literal["equal", "precision"] = "equal"
