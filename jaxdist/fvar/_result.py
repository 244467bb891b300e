"""An estimated functional VAR, and the tables that follow from it."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from jaxdist._errors import InputError
from jaxdist.data import frequency_of, parse_periods, save_tree, staged_folder, write_csv
from jaxdist.fvar._identification import propagate
from jaxdist.fvar._responses import bands, density_changes
from jaxdist.fvar._rule import rate_difference, rule_coefficients
from jaxdist.fvar._sample import require
from jaxdist.fvar._sampling import Draws
from jaxdist.fvar._selection import System
from jaxdist.fvar._settings import Model
from jaxdist.fvar._statistics import quantiles

_FORMAT_VERSION = 1
_DENSITY_HORIZONS = (0, 4, 8, 12)


@dataclass(frozen=True, eq=False, repr=False)
class FunctionalVAR:
    """What `fit` and `estimate` return. Tables give the median and a central band, by default 80%.

    Attributes:
        selection: Each K and p at its best λ, by falling log evidence. The first row was used.
        steady_state: The level of each distributional statistic before a shock.
        posterior: The draws, for ArviZ. The group `predictions` holds those of the responses.
    """

    selection: pd.DataFrame
    steady_state: pd.Series
    posterior: xr.DataTree
    _system: System
    _model: Model
    _draws: Draws  # those that a rotation was found for
    _impact: np.ndarray

    def __repr__(self) -> str:
        (periods, n), lags = self.series.shape, self._system.prior.lags
        return f"FunctionalVAR({n} series, {periods} periods, lags={lags}, shocks={self.shocks})"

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

    def responses(self, level: float = 0.8) -> pd.DataFrame:
        """Each aggregate's and each statistic's deviation from its path without the shock."""
        irf = self.posterior["predictions"]["irf"]
        index = pd.MultiIndex.from_product(
            [irf.indexes[dim] for dim in ("shock", "response", "horizon")]
        )
        found = self.posterior["sample_stats"]["identified"].to_numpy() == 1
        return bands(irf.to_numpy()[found], index, level)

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
        """Write `tables` as CSV files, and the draws as posterior.nc."""
        with staged_folder(folder) as stage:
            for name, table in self.tables().items():
                write_csv(table, stage / f"{name}.csv")
            save_tree(self.posterior, stage / "posterior.nc", "functional VAR", _FORMAT_VERSION)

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
