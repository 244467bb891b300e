"""An estimated functional VAR, and the tables that follow from it."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from jaxdist._errors import InputError
from jaxdist.data import (
    SAVED_NAME,
    Reportable,
    frequency_of,
    pack,
    parse_periods,
    save_tree,
    staged_folder,
    unpack,
    write_csv,
)
from jaxdist.fvar._cross_sections._statistics import quantiles
from jaxdist.fvar._identification import propagate
from jaxdist.fvar._responses import bands, density_changes, statistic_responses, variance_shares
from jaxdist.fvar._rule import rate_difference, rule_coefficients
from jaxdist.fvar._sample import require
from jaxdist.fvar._settings import Model
from jaxdist.fvar._storage import from_parts, parts_of
from jaxdist.fvar._var._sampling import Draws
from jaxdist.fvar._var._selection import System
from jaxdist.inference import to_arviz

_POSTERIOR_VERSION = 1
_NUDGE = 1e-4
_DENSITY_HORIZONS = (0, 4, 8, 12)


@dataclass(frozen=True, eq=False, repr=False)
class FunctionalVAR(Reportable):
    """What `fit` and `estimate` return. Tables give the median and a central band, by default 80%.

    Attributes:
        selection: Each K and p at its best λ, by falling log evidence. The first row was used.
        steady_state: The level of each distributional statistic before a shock.
        posterior: The draws; see `to_arviz`. The group `predictions` holds those of the responses.
    """

    selection: pd.DataFrame
    steady_state: pd.Series
    posterior: xr.DataTree
    _system: System
    _model: Model
    _draws: Draws  # those that a rotation was found for
    _impact: np.ndarray

    _kind = "fitted functional VAR"

    def _headline(self) -> str:
        (periods, n), lags = self.series.shape, self._system.prior.lags
        return (
            f"A functional VAR of {n} series over {periods} periods, with lags = {lags}. Median "
            "responses, with 80% bands:"
        )

    def summary(self) -> pd.DataFrame:
        """The aggregates' and Ginis' responses on impact, and at a third and all of the horizon."""
        table, last = self.responses(), self._model.horizon or 0
        shown = [*self._system.series, *(f"{name}.gini" for name in self.densities)]
        rows = table["response"].isin(shown) & table["horizon"].isin([0, last // 3, last])
        return table[rows].reset_index(drop=True)

    def to_arviz(self) -> Any:
        """The draws as the installed ArviZ takes them."""
        return to_arviz(self.posterior)

    @property
    def series(self) -> pd.DataFrame:
        """The VAR's data: aggregates, point masses and each density's scores. Gaps are NaN."""
        return self._system.series.copy()

    @property
    def shocks(self) -> list[str]:
        """The names of the shocks."""
        return list(self._model.shocks)

    @property
    def densities(self) -> list[str]:
        """The names of the densities."""
        return [block.name for block in self._system.blocks]

    @property
    def explosive_share(self) -> float:
        """The share of draws with a root outside the unit circle. They are kept."""
        return float((self.posterior["sample_stats"]["largest_root"] > 1).mean())

    def responses(self, level: float = 0.8, *, cumulative: bool = False) -> pd.DataFrame:
        """Each aggregate's and each statistic's deviation from its path without the shock.

        `cumulative` sums the deviations up to each horizon, which turns growth rates into levels.
        """
        irf = self.posterior["predictions"]["irf"]
        index = pd.MultiIndex.from_product(
            [irf.indexes[dim] for dim in ("shock", "response", "horizon")]
        )
        found = self.posterior["sample_stats"]["identified"].to_numpy() == 1
        paths = irf.to_numpy()[found]
        return bands(paths.cumsum(axis=-1, dtype=float) if cumulative else paths, index, level)

    def variance_decomposition(self, level: float = 0.8) -> pd.DataFrame:
        """Each shock's share in the variance of the forecast errors up to each horizon.

        A density's statistics are taken as linear in the VAR's series around the steady state.
        """
        series, horizon = self._system.series, self._model.horizon or 0
        eye = np.eye(series.shape[1])
        weights = {n: eye[k] for k, n in enumerate(series) if ".score_" not in n}
        for block in self._system.blocks:
            changes = statistic_responses(block, series, _NUDGE * eye, self._model.percentiles)[0]
            weights |= {name: row for name, row in changes.items() if not name.endswith("_percent")}
        shares = variance_shares(
            self._draws.form, self._impact, np.array([*weights.values()]), horizon
        )
        labels = [self.shocks, list(weights), range(horizon + 1)]
        index = pd.MultiIndex.from_product(labels, names=["shock", "response", "horizon"])
        return bands(shares, index, level)

    def histograms(self, density: str) -> pd.DataFrame:
        """The table of `Densities.histograms`, for the spline that was chosen."""
        require([density], self.densities, "density")
        return self._system.blocks[self.densities.index(density)].histograms.copy()

    def density_responses(
        self,
        density: str,
        horizons: Sequence[int] = _DENSITY_HORIZONS,
        *,
        transformed: bool = False,
        level: float = 0.8,
    ) -> pd.DataFrame:
        """The shocked density less the steady state's, over `value` = z, or x if `transformed`."""
        require([density], self.densities, "density")
        if not len(horizons) or not all(h in range(1001) for h in horizons):
            raise InputError(f"`horizons` must be whole numbers from 0 to 1000, not {horizons}.")
        block = self._system.blocks[self.densities.index(density)]
        low, high = quantiles(block.basis, block.centre, np.array([0.002, 0.99]))
        x = np.linspace(low, high, 200)
        values = x if transformed else block.transform.inverse(x)
        slope = 1.0 if transformed else block.transform.slope(values)
        paths = propagate(np.asarray(self._draws.form.slopes), self._impact, max(horizons))
        paths = np.moveaxis(paths[:, list(horizons)], -1, 1)
        steady, change = density_changes(block, self._system.series, paths, x)
        index = pd.MultiIndex.from_product(
            [self.shocks, horizons, values], names=["shock", "horizon", "value"]
        )
        table = bands(change * slope, index, level)
        return table.assign(steady_state=np.resize(steady * slope, len(table)))

    def policy_rule(self, shock: str, rate: str, level: float = 0.8) -> pd.DataFrame:
        """The coefficients of the rule for `rate` that `shock` disturbs. Lag 0 is this period."""
        names, prior = list(self._system.series), self._system.prior
        terms = [(name, lag) for lag in range(prior.lags + 1) for name in names]
        index = pd.MultiIndex.from_tuples([*terms, ("intercept", 0)], names=["series", "lag"])
        absent = [*range(prior.instruments), names.index(rate) if rate in names else 0]
        return bands(self._rule(shock, rate), index, level).drop(absent).reset_index(drop=True)

    def counterfactual_rate(
        self, shock: str, rate: str, *, hold: str, base: object, level: float = 0.8
    ) -> pd.DataFrame:
        """How far the rule would have moved `rate` had `hold` stayed as it was at the date `base`.

        `hold` is a density, of which the continuous part is held, or an aggregate; of a
        `random_walk` the growth is held. Lags keep their actual values.
        """
        table, current = self._system.series, self._rule(shock, rate)
        choices = {name: [name] for name in table.columns[self._system.prior.instruments :]}
        choices |= {block.name: list(block.scores) for block in self._system.blocks}
        require([hold], [name for name in choices if name != rate], "hold")
        series, periods = self._draws.series, table.index
        if hold in self._model.random_walk:
            series, periods = np.diff(series, axis=1), periods[1:]
        period = parse_periods([str(base)], frequency_of(periods), "`base`")[0]
        if period not in periods:
            raise InputError(
                f"`base` must lie from {periods[0]} to {periods[-1]}, not at {period}."
            )
        held, start = table.columns.get_indexer(choices[hold]), periods.get_loc(period)
        difference = rate_difference(current[:, held], series[..., held], start)
        return bands(difference, periods[start:], level).join(
            table[rate].rename("actual"), "period"
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables that `save` writes, by name. A `rule` in the settings adds its own."""
        tables = {"irf": self.responses(), "selection": self.selection}
        tables["cumulative_irf"] = self.responses(cumulative=True)
        tables["variance"] = self.variance_decomposition()
        if self.densities:
            tables["steady_state"] = self.steady_state.reset_index()
            changes = {name: self.density_responses(name) for name in self.densities}
            tables["density_irf"] = _stacked(changes, "density")
        if rule := self._model.rule:
            tables["policy_rule"] = self.policy_rule(rule.shock, rule.rate)
            if rates := {
                hold: self.counterfactual_rate(rule.shock, rule.rate, hold=hold, base=rule.base)
                for hold in rule.hold
            }:
                tables["counterfactual_rate"] = _stacked(rates, "hold")
        return tables

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write one netCDF file that `load` opens, if the name ends in .nc.

        Any other name is a folder, which gets `tables` as CSV files, posterior.nc and fit.nc.
        """
        if Path(folder).suffix == ".nc" and not Path(folder).is_dir():
            super().save(folder)
            return
        with staged_folder(folder) as stage:
            for name, table in self.tables().items():
                write_csv(table, stage / f"{name}.csv")
            save_tree(self.posterior, stage / "posterior.nc", "functional VAR", _POSTERIOR_VERSION)
            super().save(stage / SAVED_NAME)

    def _stored(self) -> xr.DataTree:
        tables = {"selection": self.selection, "steady_state": self.steady_state.to_frame()}
        return pack(tables | parts_of(self._system, self._model, self._draws, self._impact))

    @classmethod
    def _restored(cls, estimate: xr.DataTree, posterior: xr.DataTree, version: int) -> Self:
        parts = unpack(estimate)
        return cls(
            parts["selection"], parts["steady_state"]["value"], posterior, *from_parts(parts)
        )

    def _rule(self, shock: str, rate: str) -> np.ndarray:
        names, instruments = list(self._system.series), self._system.prior.instruments
        require([shock], self.shocks, "shock")
        require([rate], names[instruments:], "rate")
        impact = self._impact[..., self.shocks.index(shock)]
        ordered = self._model.shocks[shock].cholesky
        if ordered in names[instruments : names.index(rate)]:
            raise InputError(f"{rate} is ordered after {ordered}, so {shock} is not its shock.")
        return rule_coefficients(self._draws.form, impact, instruments, names.index(rate))


def _stacked(tables: dict[str, pd.DataFrame], key: str) -> pd.DataFrame:
    return pd.concat(tables, names=[key]).reset_index(level=0).reset_index(drop=True)
