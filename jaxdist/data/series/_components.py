"""The national series that the components of a variable follow."""

from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from jaxdist._errors import InputError
from jaxdist.data._messages import listed
from jaxdist.data._settings import validated
from jaxdist.data.formats import TableLike, digest, label_of
from jaxdist.data.layouts import SeriesOptions, frequency_of, read_series, spans
from jaxdist.data.surveys import Sum, refuse_repeats, terms_of

Powers = Annotated[dict[str, float], Field(min_length=1)]


class ComponentOptions(SeriesOptions):
    """See `Components`."""

    follows: dict[str, str | Sum | Powers] = Field(min_length=1)

    @field_validator("follows")
    @classmethod
    def _each_term_once(cls, follows: dict[str, Any]) -> dict[str, Any]:
        for component, own in follows.items():
            refuse_repeats({component: list(own) if isinstance(own, dict) else own})
        return follows


class Components:
    """The series that each component of one variable follows, such as the value of all homes.

    Only their growth relative to one another matters, so they may be nominal and in any units.

    Args:
        frame: A data frame or a file.
        name: What messages call the table; by default the name of its file.
        **options: The keys of a `[components.VARIABLE]` section of a study file. `follows` gives
            each component a column, a list of columns (their sum, in which a leading "-"
            subtracts) or a mapping of columns to powers (their product). The others are those of
            `Anchors`: the dates, `missing`, `layout`, `keep`, and how to read a file.
    """

    def __init__(self, frame: TableLike, *, name: str | None = None, **options: Any) -> None:
        self.label = label = name or label_of(frame, "the table of components' series")
        self._options = validated(ComponentOptions, options, label)
        # Each component is a product of powers of sums.
        self._factors = {
            component: [(terms_of(column), power) for column, power in own.items()]
            if isinstance(own, dict)
            else [(terms_of(own), 1.0)]
            for component, own in self._options.follows.items()
        }
        columns = [name for own in self._factors.values() for terms, _ in own for _, name in terms]
        self._series = read_series(frame, self._options, label, list(dict.fromkeys(columns)))

    def __repr__(self) -> str:
        return f"Components({self.label!r}, {', '.join(self.names)})"

    @property
    def names(self) -> tuple[str, ...]:
        """The components that have a series."""
        return tuple(self._factors)

    def table(self, periods: pd.PeriodIndex) -> pd.DataFrame:
        """The size of each component's series, without its sign. Finer data are averaged."""
        table = self._series.table(frequency_of(periods)).reindex(periods.rename("period"))
        for column in table.columns[table.isna().any()]:
            raise InputError(
                f"{self.label}: column {column!r} is missing in "
                f"{listed(spans(table.index[table[column].isna()]))}. A component's series needs "
                "a value in every period: complete the table, or change `start` or `end`."
            )
        found = pd.DataFrame(1.0, table.index, list(self.names))
        for component, factors in self._factors.items():
            for terms, power in factors:
                total = sum(sign * table[name] for sign, name in terms)
                found[component] *= self._unsigned(pd.Series(total), component) ** power
        return found

    def fingerprint(self) -> dict[str, str]:
        """Each setting, and a hash of the series."""
        return {"data": digest(self._series.stamps, self._series.values), **self._options.stated()}

    def _unsigned(self, series: pd.Series, component: str) -> pd.Series:
        signed = series * np.sign(series.median())
        if (bad := signed <= 0).any():
            raise InputError(
                f"{self.label}: the series that {component} follows is zero or changes sign in "
                f"{listed(spans(series.index[bad]))}, so it has no growth rate. Give a level, such "
                "as a total or a price index, and let assets and debts follow series of their own."
            )
        return signed
