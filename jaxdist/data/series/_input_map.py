"""The fixed map from transformed aggregates to a model's inputs."""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
import pandas as pd
import xarray as xr

from jaxdist._errors import InputError, warn
from jaxdist.data._messages import counted, listed
from jaxdist.data.layouts import frequency_of


class _Table(Protocol):
    label: str

    def history(self, periods: pd.PeriodIndex, lags: int) -> pd.DataFrame: ...


@dataclass(frozen=True, eq=False)
class InputMap:
    """inputs = (stacked lags − `center`) `weights`, after capping outliers; a gap counts as zero.

    Between the caps `lower` and `upper` the map is linear. Stacked columns run over the series
    at lag 0, then at lag 1, and so on.
    """

    frequency: str
    series: tuple[str, ...]
    lags: int
    lower: np.ndarray
    upper: np.ndarray
    center: np.ndarray
    weights: np.ndarray
    columns: tuple[str, ...]

    def apply(self, aggregates: _Table, periods: pd.PeriodIndex) -> pd.DataFrame:
        """The inputs that these or other aggregates give in any periods that they cover."""
        label = aggregates.label
        if frequency_of(periods) != self.frequency:
            raise InputError(f"{label}: the inputs are {self.frequency}, so give such periods.")
        table = aggregates.history(periods, self.lags)
        if absent := [name for name in self.series if name not in table]:
            raise InputError(f"{label} lacks {listed(absent)}, which the fit used. Add them.")
        table = table[list(self.series)]
        beyond = table.lt(self.lower) | table.gt(self.upper)
        _report(beyond, label, "outlier", "capped (`outliers` sets the cap)")
        _report(table.isna(), label, "gap", "filled with the series' mean")
        centred = (
            stacked(table.clip(self.lower, self.upper, axis=1), periods, self.lags) - self.center
        )
        inputs = np.nan_to_num(centred) @ self.weights
        return pd.DataFrame(inputs, index=periods.rename("period"), columns=list(self.columns))

    def to_dataset(self) -> xr.Dataset:
        """The map as plain arrays, for saving."""
        return xr.Dataset(
            {
                "lower": ("series", self.lower),
                "upper": ("series", self.upper),
                "center": ("stacked", self.center),
                "weights": (("stacked", "input"), self.weights),
            },
            coords={"series": list(self.series), "input": list(self.columns)},
            attrs={"frequency": self.frequency, "lags": self.lags},
        )

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> Self:
        """The map that `to_dataset` saved."""
        return cls(
            frequency=str(dataset.attrs["frequency"]),
            series=tuple(map(str, dataset["series"].to_numpy())),
            lags=int(dataset.attrs["lags"]),
            columns=tuple(map(str, dataset["input"].to_numpy())),
            **{name: dataset[name].to_numpy() for name in ("lower", "upper", "center", "weights")},
        )


def stacked(table: pd.DataFrame, periods: pd.PeriodIndex, lags: int) -> np.ndarray:
    """The series at lags 0 to `lags`, side by side."""
    return np.hstack([table.reindex(periods - lag).to_numpy() for lag in range(lags + 1)])


def _report(cells: pd.DataFrame, label: str, noun: str, action: str) -> None:
    if total := int(cells.to_numpy().sum()):
        series, periods = cells.columns[cells.any()], cells.index[cells.any(axis=1)]
        warn(
            f"{label}: {counted(total, noun)} {action}, in {listed(series, 4)}; "
            f"at {listed(periods, 4)}."
        )
