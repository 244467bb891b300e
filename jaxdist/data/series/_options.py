"""The keys that describe a table of aggregates."""

from typing import Annotated, Any, Literal

from pydantic import Field, PositiveFloat, field_validator

from jaxdist.data._limits import MOST_LAGS
from jaxdist.data._messages import suggestion
from jaxdist.data.layouts import SeriesOptions
from jaxdist.data.series._transforms import TRANSFORMS, transform_name


class AggregateOptions(SeriesOptions):
    """See `Aggregates`."""

    columns: list[str] | None = Field(None, min_length=1)
    transform: str | dict[str, str] | None = None
    lags: int = Field(0, ge=0, le=MOST_LAGS)
    factors: (
        Annotated[int, Field(ge=1, strict=True)]
        | Literal["bai-ng", "ahn-horenstein", "freyaldenhoven"]
        | None
    ) = None
    outliers: Literal[False] | Annotated[PositiveFloat, Field(strict=True)] = 10.0

    @field_validator("transform", mode="before")
    @classmethod
    def _by_name(cls, value: Any) -> Any:
        if isinstance(value, dict):
            return {column: _known(code) for column, code in value.items()}
        return None if value is None else _known(value)


def _known(code: object) -> str:
    if name := transform_name(code):
        return name
    raise ValueError(f"{code!r} is not a transformation. {suggestion(code, TRANSFORMS)}")
