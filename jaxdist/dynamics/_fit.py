"""The result of an estimation, and the questions that it answers."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from jaxdist import inference
from jaxdist._errors import noted_warnings
from jaxdist.data import Aggregates, Anchors, Components, Reportable, Study
from jaxdist.dynamics import analysis, results, validation
from jaxdist.dynamics.analysis import indexed
from jaxdist.dynamics.measure import CONSENSUS, PERCENTILES, STANDARD, GroupsLike, Progress, silent
from jaxdist.dynamics.model import Estimate, model
from jaxdist.dynamics.results import Statistic, at_mean, check_seen, statistic_for
from jaxdist.dynamics.storage import READERS, tree_of

By = str | Sequence[str] | None


class Fit(Reportable):
    """The joint distribution in every period. `jaxdist.fit` and `Fit.load` make one.

    Tables have the columns of series.csv: `estimate` is the posterior mean, and `lower` and
    `upper` bound the central 90%. `by` names the ranking variable, or several. `groups` are ranges
    of ranks in percent, such as "90-100" or (90, 100). `source` is a survey, a table or the
    consensus.

    Attributes:
        posterior: The parameters' draws. `to_arviz` gives them as ArviZ takes them.
        notices: The warnings raised while fitting.
    """

    _kind, _version = "fit", max(READERS)

    def __init__(self, estimate: Estimate, posterior: xr.DataTree, notices: Sequence[str]) -> None:
        self._estimate, self.posterior, self.notices = estimate, posterior, tuple(notices)

    def _headline(self) -> str:
        first, last = self.periods[[0, -1]]
        return (
            f"The distribution of {', '.join(self.variables)} from {first} to {last}, by "
            f"{', '.join(self.sources[1:])}. Shares in {last} in percent, with 90% bands:"
        )

    @property
    def variables(self) -> tuple[str, ...]:
        return self._estimate.structure.layout.variables

    @property
    def periods(self) -> pd.PeriodIndex:
        return self._estimate.structure.layout.periods

    @property
    def sources(self) -> tuple[str, ...]:
        """The consensus, then each survey and table."""
        return tuple(results.sources_of(self._estimate))

    @property
    def _tables(self) -> list[str]:
        return list(dict.fromkeys(s.source for s in self._estimate.structure.series if s.table))

    def summary(self) -> pd.DataFrame:
        """Each variable's shares in the last period, in percent, with their 90% bands."""
        return self._summary.copy()

    @cached_property
    def _summary(self) -> pd.DataFrame:
        return self._latest(pd.concat(map(self.shares, self.variables)))

    def _latest(self, table: pd.DataFrame) -> pd.DataFrame:
        table = table[table["period"] == self.periods[-1]].set_index(["variable", "group"])
        return (100 * table[["estimate", "lower", "upper"]]).round(2).reset_index()

    @cached_property
    def convergence(self) -> inference.Convergence:
        """`converged`, `rhat`, `ess`, `divergences`, a `message` and a `table` of parameters."""
        return inference.diagnose(self.posterior)

    def series(self, *, progress: Progress = silent) -> pd.DataFrame:
        """Every standard statistic of every source: the table in series.csv."""
        return results.standard_table(self._estimate, progress)[0]

    def _series_and_households(self, bins: int, progress: Progress) -> tuple[pd.DataFrame, ...]:
        """Both tables from one pass over the draws."""
        results.check_bins(bins, len(self.periods), len(self.variables))
        of = CONSENSUS, list(self.variables), bins
        sums = partial(results.bin_sums, *of)
        series, found = results.standard_table(self._estimate, progress, sums)
        return series, results.households(self._estimate, *of, found)

    def shares(
        self,
        variable: str,
        by: By = None,
        *,
        groups: GroupsLike = STANDARD,
        source: str = CONSENSUS,
    ) -> pd.DataFrame:
        """The fraction of the variable's total that each group holds."""
        return self._table(source, "share", variable, by, groups)

    def means(
        self,
        variable: str,
        by: By = None,
        *,
        groups: GroupsLike = STANDARD,
        source: str = CONSENSUS,
    ) -> pd.DataFrame:
        """Each group's mean: in currency if anchored, or else relative to the overall mean."""
        return self._table(source, "mean", variable, by, groups)

    def components(
        self,
        variable: str,
        by: str | None = None,
        *,
        groups: GroupsLike = STANDARD,
        source: str = CONSENSUS,
    ) -> pd.DataFrame:
        """Each group's mean holdings of each `component`. They add up to its `means`."""
        return results.components(self._estimate, source, variable, by, groups)

    def pass_through(self) -> pd.DataFrame:
        """How far each component's series moves the distribution, where one is full revaluation."""
        return results.pass_through(self._estimate)

    def percentiles(
        self, variable: str, at: Sequence[float] = PERCENTILES, *, source: str = CONSENSUS
    ) -> pd.DataFrame:
        """Percentiles, in the same units as `means`."""
        return self._table(source, "percentile", variable, None, at)

    def gini(self, variable: str, *, source: str = CONSENSUS) -> pd.DataFrame:
        """The Gini coefficient."""
        return self._table(source, "gini", variable, None, None)

    def rank_correlation(self, variable: str, by: str, *, source: str = CONSENSUS) -> pd.DataFrame:
        """Spearman's correlation of the copula, in which ties are broken at random."""
        return self._table(source, "rank_correlation", variable, by, None)

    def draws(
        self,
        statistic: str,
        variable: str,
        by: By = None,
        *,
        groups: GroupsLike | Sequence[float] | None = None,
        source: str = CONSENSUS,
    ) -> xr.DataArray:
        """Whole paths of a statistic, by draw, period and group: for bands around changes."""
        chosen = statistic_for(self._estimate, source, statistic, variable, by, groups)
        names = [label.group for label in chosen.labels]
        return xr.DataArray(
            results.draws_of(self._estimate, source, [chosen]),
            dims=("draw", "period", "group"),
            coords={"period": self.periods.astype(str), "group": names},
            name=statistic,
            attrs=results.assumption(self._estimate, source, chosen),
        )

    def households(self, bins: int = 10, *, source: str = CONSENSUS) -> pd.DataFrame:
        """A synthetic household for each period and each cell of `bins` equal groups a variable."""
        check_seen(self._estimate, source, [])
        batch = at_mean(self._estimate)
        variables = [v for v in self.variables if batch.observed(source, [v])]
        check_seen(self._estimate, source, variables)
        return results.households(self._estimate, source, variables, bins)

    def survey_estimates(self) -> pd.DataFrame:
        """Shares and rank correlations straight from each wave, with standard errors `se`.

        `design` counts from one, and rises at each of the survey's `breaks`. A table's rows are
        here too, with its means turned into shares.
        """
        return results.direct_table(self._estimate)

    def source_errors(self) -> pd.DataFrame:
        """Each source's error in a wave's shares: `sampling_se`, and `own_se` beyond sampling.

        A share is `shaky` if other surveys show its own error to be over twice its sampling error.
        A table is, if more of its movement is its own than is shared.
        """
        return results.source_errors(self._estimate)

    def repairs(self) -> pd.DataFrame:
        """The fraction of each total, and of households, moved to make results distributions."""
        return results.repairs(self._estimate)

    def indexed(
        self,
        variable: str,
        by: By = None,
        *,
        at: Sequence[object] | str | int | pd.Period,
        horizon: int = 12,
        window: int = 3,
        groups: GroupsLike = STANDARD,
        source: str = CONSENSUS,
    ) -> pd.DataFrame:
        """Group means over the overall mean, averaged over `window` periods, one at each date."""
        means = statistic_for(self._estimate, source, "mean", variable, by, groups)
        return indexed(self._estimate, source, means, at, horizon, window)

    def decompose(
        self,
        statistic: str,
        variable: str,
        by: By = None,
        *,
        kind: str = "historical",
        groups: GroupsLike | Sequence[float] | None = None,
        source: str = CONSENSUS,
    ) -> pd.DataFrame:
        """Split a statistic into parts that add up, named in the column `part`.

        "historical" splits its path into the trend, aggregate shocks, each component's series and
        distributional shocks. "variance" gives their shares of its variance around the trend.
        "sources" splits its path by the survey, table or series from which the information came.
        """
        chosen = statistic_for(self._estimate, source, statistic, variable, by, groups)
        return analysis.decompose(kind, self._estimate, source, chosen)

    def compare(
        self,
        outside: pd.DataFrame,
        variable: str,
        by: str | None = None,
        *,
        holds: str = "totals",
        source: str = CONSENSUS,
    ) -> pd.DataFrame:
        """Correlate HP cycles with a table indexed by date, with a column for each group.

        The table `holds` the groups' "totals", "means" or "shares". The model's correlations stand
        beside those of linear interpolation and of constant shares times the anchor.
        """
        return analysis.compare(self.cycles(outside, variable, by, holds=holds, source=source))

    def cycles(
        self,
        outside: pd.DataFrame,
        variable: str,
        by: str | None = None,
        *,
        holds: str = "totals",
        source: str = CONSENSUS,
    ) -> pd.DataFrame:
        """The cycles that `compare` correlates: of shares, and of log levels."""
        return analysis.cycles(self._estimate, source, outside, variable, by, holds)

    def counterfactual(
        self,
        aggregates: Mapping[str, Aggregates] | None = None,
        anchors: Anchors | None = None,
        *,
        components: Mapping[str, Components | Mapping[str, Any] | pd.DataFrame] | None = None,
        pass_through: float | None = None,
    ) -> Self:
        """The distribution had these series, and not the study's, come about.

        Args:
            aggregates: Other tables of aggregates, by name.
            anchors: Other anchors.
            components: For a variable, other `Components`; or factors on some components' series,
                each holding from its date on: `{"wealth": {"homes": {"2019Q3": 0.8}}}`. A factor
                without a date holds throughout. The variable's anchor follows its total.
            pass_through: That of these changes, in place of the estimated one. 1 is full.
        """
        tables = {} if aggregates is None else aggregates
        others = {} if components is None else components
        estimate = analysis.counterfactual(self._estimate, tables, anchors, others, pass_through)
        note = "This is a counterfactual: its aggregates are not those of the study."
        return type(self)(estimate, self.posterior, (*self.notices, note))

    def update(self, study: Study, *, progress: Progress = silent) -> Self:
        """The fit extended to a study with more periods or waves, without sampling again.

        A study without surveys carries the fit onwards from its time series alone.
        """
        with noted_warnings() as notices:
            estimate = analysis.updated(self._estimate, study, progress)
        note = "This fit was updated: its parameters and loadings come from earlier data."
        return type(self)(estimate, self.posterior, (*notices, note))

    def evidence(self, method: str = "bridge", *, seed: int = 0) -> inference.Evidence:
        """The log marginal density of the waves' coefficients, by "bridge" or "harmonic"."""
        data = self._estimate.structure.data
        return inference.evidence(model, data, posterior=self.posterior, method=method, seed=seed)

    def to_arviz(self, *, checks: bool = True) -> Any:
        """The draws as the installed ArviZ takes them.

        With `checks`, there are also each wave's `log_likelihood`, its shares as `observed_data`,
        and their `prior_predictive` and `posterior_predictive` draws: one for each of the `paths`.
        """
        groups = validation.checking_groups(self._estimate, self.posterior) if checks else {}
        return inference.to_arviz(self.posterior, groups)

    def responses(
        self,
        shock: pd.Series,
        statistic: str = "share",
        variable: str | None = None,
        by: By = None,
        *,
        horizon: int | None = None,
        lags: int | None = None,
        groups: GroupsLike | Sequence[float] | None = None,
        source: str = CONSENSUS,
    ) -> pd.DataFrame:
        """A statistic's response to one unit of an identified shock, by local projections.

        `shock` is indexed by date, and finer values are summed. Without a `variable`, each has
        its rows. `horizon` is three years by default, and `lags` of the shock one year or the gap
        between waves. The 90% band holds the uncertainty of the regression and of the paths.
        `from_aggregates` is the part of the `estimate` that the model infers from the aggregates
        and the components' series, and that the waves do not show directly.
        """
        chosen = [
            statistic_for(self._estimate, source, statistic, name, by, groups)
            for name in (self.variables if variable is None else [variable])
        ]
        return analysis.responses(self._estimate, source, chosen, shock, horizon, lags)

    def coefficients(self) -> pd.DataFrame:
        """Each wave's coefficient on each `term` of the basis, for each variable and pair."""
        return results.coefficient_table(self._estimate)

    def _stored(self) -> xr.DataTree:
        return tree_of(self._estimate, list(self.notices))

    @classmethod
    def _restored(cls, estimate: xr.DataTree, posterior: xr.DataTree, version: int) -> Self:
        found, notices = READERS[version](estimate)
        return cls(found, posterior, notices)

    def _assumed(self, variables: Sequence[str]) -> bool:
        return not at_mean(self._estimate).observed(CONSENSUS, variables)

    def _end_masses(self, bins: int) -> np.ndarray:
        """The consensus' copula in the first and the last period."""
        results.check_bins(bins, 2, len(self.variables))
        return results.cell_masses(self._estimate, CONSENSUS, self.variables, bins, [0, -1])

    def _table(
        self,
        source: str,
        name: str,
        variable: str,
        by: By,
        groups: GroupsLike | Sequence[float] | None,
    ) -> pd.DataFrame:
        chosen: Statistic = statistic_for(self._estimate, source, name, variable, by, groups)
        return results.table_of(self._estimate, source, [chosen])
