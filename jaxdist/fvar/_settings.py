"""The keys of a study's [fvar] section. The library takes the same names as keywords."""

from typing import Annotated, Any, Literal, Self

import numpy as np
import pydantic
from pydantic import BeforeValidator, Field

from jaxdist.data import Settings


def _as_list(value: Any) -> Any:
    if isinstance(value, str | int | float):
        return [value]
    return value.tolist() if isinstance(value, np.ndarray) else value


_Positive = Annotated[float, Field(gt=0)]
_Listed = BeforeValidator(_as_list)  # a single value stands for a list of one
_Names = Annotated[list[str], _Listed]
_Sizes = Annotated[list[Annotated[int, Field(ge=2, le=14)]], _Listed, Field(min_length=1)]
_Lags = Annotated[list[Annotated[int, Field(ge=1, le=24)]], _Listed, Field(min_length=1)]
_Precisions = Annotated[
    list[Annotated[float, Field(ge=1e-8, le=1e12)]], _Listed, Field(min_length=1, max_length=200)
]
_Percentiles = Annotated[list[Annotated[float, Field(gt=0, lt=100)]], Field(max_length=99)]
_Horizons = Annotated[list[Annotated[int, Field(ge=0, le=1000)]], _Listed, Field(min_length=1)]
_GRID = np.exp(np.arange(-10.0, 21.0)).tolist()


class Treatment(Settings):
    """How a sequence of densities, from whatever source, enters the VAR."""

    curvature: float = Field(default=1.0, ge=0)
    stretch: _Positive = 1.0
    point_masses: dict[str, float] = Field(default={})
    seasonal: bool = False
    components: int | None = Field(default=None, ge=1)
    threshold: float | None = None


class Spline(Treatment):
    """How densities are fitted to cross-sections."""

    size: _Sizes = Field(default=[4, 6, 8, 10])
    knot_percentiles: _Percentiles | None = None
    knots: Annotated[list[float], Field(max_length=99)] | None = None
    support: tuple[float, float] | None = None
    linear: Literal["right", "left", "both"] = "right"
    scale: _Positive | str = 1.0
    top_coding: bool = True

    @pydantic.model_validator(mode="after")
    def _one_rule_for_knots(self) -> Self:
        if len(self.model_fields_set & {"size", "knot_percentiles", "knots"}) > 1:
            raise ValueError("give only one of size, knot_percentiles and knots")
        return self


class Source(Spline):
    """[fvar.densities.NAME]: a survey's variable, or a table of coefficients."""

    survey: str | None = None
    variable: str | None = None
    table: str | None = None
    frequency: Literal["annual", "quarterly", "monthly"] | None = None
    columns: list[str] | None = None
    observations: str | None = None
    top_code: str | None = None
    top_coded: str | None = None

    @pydantic.model_validator(mode="after")
    def _one_source(self) -> Self:
        for_tables = {"frequency", "columns", "observations", "top_code", "top_coded"}
        for_surveys = {"survey", "variable", "size", "knot_percentiles", "scale", "top_coding"}
        if stray := self.model_fields_set & (for_surveys if self.table else for_tables):
            source = "with" if self.table else "without"
            raise ValueError(f"{', '.join(sorted(stray))} cannot be used {source} a table")
        if self.table and not (self.knots and self.support):
            raise ValueError("a table of coefficients needs knots and support")
        return self


class Shock(Settings):
    """[fvar.shocks.NAME]."""

    cholesky: str | None = None
    signs: dict[str, Literal["+", "-"]] = Field(default={})
    horizons: _Horizons = Field(default=[0])
    impact: dict[str, float] = Field(default={}, max_length=1)

    @pydantic.model_validator(mode="after")
    def _one_scheme(self) -> Self:
        if bool(self.signs) == (self.cholesky is not None):
            raise ValueError("give either signs or cholesky")
        if 0 in self.impact.values():
            raise ValueError("an impact of zero is no shock")
        return self


class Rule(Settings):
    """[fvar.rule]."""

    shock: str
    rate: str
    hold: _Names = Field(default=[])
    base: Annotated[str, BeforeValidator(str)] | None = None

    @pydantic.model_validator(mode="after")
    def _held_somewhere(self) -> Self:
        if bool(self.hold) != (self.base is not None):
            raise ValueError("give hold and base together")
        return self


class Model(Settings):
    """The VAR, its sampler and its shocks."""

    series: _Names | None = None
    instruments: _Names = Field(default=[])
    random_walk: _Names = Field(default=[])
    lags: _Lags = Field(default=[1, 2, 3, 4])
    prior: Literal["chan", "block"] = "chan"
    prior_scale: Literal["regressor", "equation"] = "regressor"
    prior_sd: Literal["level", "innovation"] = "innovation"
    tightness: _Precisions = _GRID
    spillover: _Precisions = _GRID
    feedback: _Positive = 1.0
    lag_decay: float = Field(default=2.0, ge=0, le=10)
    intercept_precision: _Positive = 0.001
    measurement_error: bool | None = None
    chains: int = Field(default=2, ge=1, le=64)
    draws: int = Field(default=500, ge=10)
    warmup: int = Field(default=2000, ge=0, le=1_000_000)
    thin: int = Field(default=20, ge=1, le=1000)
    shocks: dict[str, Shock] = Field(default={})
    rotations: int = Field(default=10_000, ge=1, le=10_000_000)
    horizon: int | None = Field(default=None, ge=0, le=1000)
    percentiles: _Percentiles = Field(default=[10, 20, 50, 80, 90])
    rule: Rule | None = None


class Section(Model):
    """[fvar]."""

    densities: dict[str, Source] = Field(default={})
