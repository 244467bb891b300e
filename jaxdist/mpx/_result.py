"""What `estimate` returns."""

import functools
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from jaxdist._errors import InputError
from jaxdist.data import Reportable, pack, staged_folder, unpack, write_csv
from jaxdist.mpx._distance import Matrix, Vector, invertible
from jaxdist.mpx._groups import EVERYONE
from jaxdist.mpx._posterior import moment_model

_TABLES = ("estimates", "naive", "overidentification", "moments", "horizon_pairs")


@dataclass(frozen=True, eq=False, repr=False)
class Result(Reportable):
    """Spending responses. Each table starts with a `group` column, where "all" is the whole panel.

    Attributes:
        estimates: `parameter`, `estimate` and `se`, clustered by household.
        naive: The same by the method of Blundell, Pistaferri and Preston, which is biased.
        overidentification: `statistic`, `degrees_of_freedom` and `p_value`.
        moments: Figure 9. `horizon`, `moment`, `estimate`, `se`, `fitted` and `households`, for
            growth over 1 to 10 years.
        horizon_pairs: Appendix B. The estimates from each pair of horizons `n1` and `n2` alone.
        horizons: Those that were fitted.
        by: The column that formed the groups.
    """

    estimates: pd.DataFrame
    naive: pd.DataFrame
    overidentification: pd.DataFrame
    moments: pd.DataFrame
    horizon_pairs: pd.DataFrame
    horizons: tuple[int, ...]
    by: str | None
    _fitted: dict[str, tuple[Vector, Matrix]]

    _kind = "estimate of spending responses"

    def _headline(self) -> str:
        spans, by = ", ".join(map(str, self.horizons)), f", by {self.by}" * bool(self.by)
        return f"Spending responses from growth over {spans} years{by}:"

    def summary(self) -> pd.DataFrame:
        """The `estimates`, with the `naive` ones beside them."""
        return self.estimates.assign(naive=self.naive["estimate"])

    def _stored(self) -> xr.DataTree:
        values, covariances = map(np.array, zip(*self._fitted.values(), strict=True))
        fitted = {
            "groups": list(self._fitted),
            "moments": xr.Variable(("group", "moment"), values),
            "covariances": xr.Variable(("group", "moment", "other_moment"), covariances),
        }
        return pack(
            {key: getattr(self, key) for key in (*_TABLES, "horizons", "by")} | {"fitted": fitted}
        )

    @classmethod
    def _restored(cls, estimate: xr.DataTree, posterior: xr.DataTree, version: int) -> Self:
        parts = unpack(estimate)
        own, parts["horizons"] = parts.pop("fitted"), tuple(parts["horizons"])
        pairs = zip(own["moments"], own["covariances"], strict=True)
        return cls(**parts, _fitted=dict(zip(own["groups"], pairs, strict=True)))

    def model(self, group: str = EVERYONE) -> Callable[[], None]:
        """One group's moments as a NumPyro model that takes no arguments.

        The priors are N(0.5, 2²) for `phi` and `psi`, and half-normal with scale 1 for
        `permanent_variance` and `transitory_variance`.
        """
        if group not in self._fitted:
            raise InputError(f"No group {group!r} was fitted. Choose from {list(self._fitted)}.")
        if not invertible(self._fitted[group][1]):
            raise InputError(f"Group {group!r} has collinear moments, so they have no density.")
        return functools.partial(moment_model, *self._fitted[group], self.horizons)

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write each table as a CSV file named after it."""
        with staged_folder(folder) as stage:
            for name in _TABLES:
                write_csv(getattr(self, name), stage / f"{name}.csv")
