"""Responses to orthogonalised shocks: ΛʰH for the modes and ΦΛʰH for the series.

H is the lower Cholesky factor of Φ⁺ΩΦ⁺′, so shock j leaves the modes before j unmoved on impact.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxdist._errors import InputError
from jaxdist.dmd._checks import check_horizon, check_size, some
from jaxdist.dmd._modes import mode_index
from jaxdist.dmd._panel._names import layout
from jaxdist.dmd._var import powers


class Targets(NamedTuple):
    """Series, or differences between two series, by position."""

    labels: Sequence[object]
    added: np.ndarray
    subtracted: np.ndarray | None = None

    def rows(self, matrix: Float[np.ndarray, "series k"]) -> Float[np.ndarray, "target k"]:
        """The matching rows, or differences of rows."""
        return matrix[self.added] - (0 if self.subtracted is None else matrix[self.subtracted])


class Responses(ABC):
    """Tables with the columns shock, response, horizon and estimate; a bootstrap adds bands.

    Shocks are of one standard deviation. With `cumulative`, growth responses add up to levels.
    """

    @property
    @abstractmethod
    def series(self) -> pd.Index:
        """The names of the series."""

    @property
    @abstractmethod
    def rank(self) -> int:
        """The number of modes."""

    @abstractmethod
    def _respond(
        self, targets: Targets | None, horizon: int, cumulative: bool
    ) -> dict[str, Float[np.ndarray, "horizon target shock"]]:
        """Each numeric column, for these targets or else for the modes."""

    def impulse_responses(
        self, horizon: int = 20, *, series: Sequence[str] | None = None, cumulative: bool = False
    ) -> pd.DataFrame:
        """The response of every series, or of those named, from impact to `horizon`."""
        names = list(self.series) if series is None else np.atleast_1d(series).tolist()
        positions = self.series.get_indexer(names)
        if unknown := [name for name, at in zip(names, positions, strict=True) if at < 0]:
            raise InputError(f"No series is called {some(unknown)}. Use {some(self.series)}.")
        return self._table(Targets(names, positions), horizon, cumulative)

    def mode_responses(self, horizon: int = 20, *, cumulative: bool = False) -> pd.DataFrame:
        """The response of each mode."""
        return self._table(None, horizon, cumulative)

    def spread_responses(
        self,
        horizon: int = 20,
        *,
        upper: float | None = None,
        lower: float | None = None,
        cumulative: bool = False,
    ) -> pd.DataFrame:
        """The response of each variable's upper less lower percentile.

        By default they are the percentiles nearest to 95 and to 5.
        """
        return self._table(_spreads(self.series, upper, lower), horizon, cumulative)

    def _table(self, targets: Targets | None, horizon: int, cumulative: bool) -> pd.DataFrame:
        check_horizon(horizon, least=0)
        shocks = mode_index(self.rank, "shock")
        labels = [f"mode {k}" for k in shocks] if targets is None else targets.labels
        rows = len(shocks) * len(labels) * (horizon + 1)
        check_size("The responses", 6 * rows, "Name fewer series, or shorten the horizon.")
        columns = self._respond(targets, horizon, cumulative)
        index = pd.MultiIndex.from_product(
            [shocks, labels, range(horizon + 1)], names=["shock", "response", "horizon"]
        )
        return pd.DataFrame({k: v.T.ravel() for k, v in columns.items()}, index).reset_index()


def mode_paths(
    transition: Float[np.ndarray, "*batch mode mode"],
    shock_cov: Float[np.ndarray, "*batch mode mode"],
    horizon: int,
    cumulative: bool,
) -> Float[np.ndarray, "horizon *batch mode shock"]:
    """ΛʰH for h = 0, ..., horizon."""
    paths = np.asarray(powers(transition, horizon)) @ np.linalg.cholesky(shock_cov)
    return paths.cumsum(axis=0) if cumulative else paths


def _spreads(series: pd.Index, upper: float | None, lower: float | None) -> Targets:
    known = layout(series).reset_index(drop=True).dropna()
    found = []
    for variable, ranks in known.groupby("variable", sort=False)["percentile"]:
        if len(ranks) > 1:
            top = _locate(variable, ranks, upper, 95)
            bottom = _locate(variable, ranks.drop(top) if lower is None else ranks, lower, 5)
            top, bottom = (top, bottom) if ranks[top] > ranks[bottom] or upper else (bottom, top)
            found.append((f"{variable} p{ranks[top]:g} - p{ranks[bottom]:g}", top, bottom))
    if not found:
        raise InputError(
            "A spread needs two percentiles of one variable, named like income_p10 and income_p90."
        )
    labels, tops, bottoms = zip(*found, strict=True)
    return Targets(labels, np.array(tops), np.array(bottoms))


def _locate(variable: object, ranks: pd.Series, wanted: float | None, default: float) -> int:
    nearest = (ranks - (default if wanted is None else wanted)).abs().idxmin()
    if wanted is not None and ranks[nearest] != wanted:
        raise InputError(
            f"'{variable}' has no percentile {wanted:g}. The nearest is {ranks[nearest]:g}."
        )
    return int(nearest)
