"""Testing a study's model on waves that it was not shown."""

import copy
from collections.abc import Callable, Collection, Sequence
from functools import cached_property, partial

import pandas as pd
import xarray as xr

from jaxdist._errors import InputError, noted_warnings, warn
from jaxdist.data import Study, parse_periods
from jaxdist.dynamics import validation
from jaxdist.dynamics._fit import Fit
from jaxdist.dynamics._run import attempts_for, sampled
from jaxdist.dynamics.measure import (
    FEWEST_DATES,
    Progress,
    Sources,
    read_sources,
    require_study,
    silent,
)
from jaxdist.dynamics.model import Estimate, finish, prepare, thinned
from jaxdist.inference import SamplerSettings, diagnose

Wave = tuple[str, int]


class Validation:
    """Experiments that hide waves, refit, and predict what was hidden.

    Each experiment returns a row for every hidden wave and statistic: the `direct` estimate and
    its `se`, the `model`'s prediction with a 90% interval that includes sampling error, and linear
    `interpolation` of the same survey's other waves. `summary` turns these into errors.

    With `refit`, nothing that saw a hidden wave is kept. Without it, the parameters and loadings
    are those of all waves. A table's rows are hidden as waves are. `surveys` limits an experiment
    to some surveys or tables. Fits are at the mode. With `sampler="nuts"` they are made as
    `jaxdist.fit` makes them, which takes many times as long.
    """

    def __init__(
        self, study: Study, *, seed: int = 0, sampler: str = "mode", progress: Progress = silent
    ) -> None:
        require_study(study)
        # The study's settings are for its chains, and must not change the draws at the mode.
        attempts = [SamplerSettings()] if sampler == "mode" else attempts_for(study, sampler, {})
        self._sample = partial(sampled, attempts=attempts, sampler=sampler)
        self._seed, self._progress, self._label = seed, progress, study.label
        self._left_out: dict[frozenset[Wave], list[pd.DataFrame]] = {}
        with noted_warnings() as self._notices:
            self._sources = read_sources(study, seed, progress)

    @cached_property
    def fit(self) -> Fit:
        """The fit to all waves."""
        return Fit(*self._estimated(self._sources), self._notices)

    def leave_one_out(self, folds: int = 12, surveys: Sequence[str] | None = None) -> pd.DataFrame:
        """Hide each inner wave once. Beyond `folds` of them, every `folds`-th shares a refit.

        Surveys' waves and tables' rows are never hidden together.
        """
        if folds < 2:
            raise InputError(f"There must be at least 2 folds, not {folds}.")
        inner = [(name, date) for name, own in self._dates(surveys).items() for date in own[1:-1]]
        kinds = [
            [w for w in inner if (w[0] in self._sources.tables) == own] for own in (False, True)
        ]
        sets, tables = [own[k::folds] for own in kinds for k in range(min(folds, len(own)))], []
        for done, hidden in enumerate(sets):
            self._progress("leaving out", done, len(sets))
            key = frozenset(hidden)
            if key not in self._left_out:
                self._left_out[key] = self._predict(key, refit=True, inner=True)
            tables += self._left_out[key]
        self._progress("leaving out", len(sets), len(sets))
        return self._joined(tables)

    def table_gains(self, folds: int = 12) -> pd.DataFrame:
        """What each table adds: the surveys' left-out errors with all tables, and without that one.

        Where a table stands in for a survey, its rows are what is left out.
        """
        if not (beside := self._beside):
            raise InputError(f"{self._label} has no table beside a survey or a fuller table.")
        judges = [name for name in self._dates(None) if name not in beside]
        errors, tables = self.summary(self.leave_one_out(folds, judges)), []
        for name in beside:
            other = copy.copy(self)
            other._sources = self._sources.without({(name, d) for d in self._dates([name])[name]})
            other._left_out = {}
            without = self.summary(other.leave_one_out(folds, judges))["rmse_model"]
            tables.append(errors.assign(rmse_without=without).drop(columns="coverage"))
            tables[-1].insert(0, "table", name)
        return pd.concat(tables, ignore_index=True)

    def keep_every(
        self, step: int = 4, *, refit: bool = True, surveys: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """Keep only every `step`-th wave of each survey, from its first."""
        if step < 2:
            raise InputError(f"`step` must be at least 2, not {step}.")
        dates = self._dates(surveys)
        hidden = {(name, d) for name, own in dates.items() for d in own if d not in own[::step]}
        return self._joined(self._predict(hidden, refit))

    def keep_years(self, step: int = 3, *, surveys: Sequence[str] | None = None) -> pd.DataFrame:
        """Keep the last wave of every `step`-th year, and predict the waves between those.

        This is done for each of the `step` starting years, which the column `start` numbers.
        """
        if step < 2:
            raise InputError(f"`step` must be at least 2, not {step}.")
        per_year, tables = self._sources.layout.per_year, []
        for start in range(step):
            self._progress("leaving out", start, step)
            hidden = set()
            for name, dates in self._dates(surveys).items():
                last = {date // per_year - dates[0] // per_year: date for date in dates}
                kept = {date for year, date in last.items() if year % step == start}
                hidden |= {(name, date) for date in dates if date not in kept}
            tables += [t.assign(start=start) for t in self._predict(hidden, refit=True, inner=True)]
        self._progress("leaving out", step, step)
        return self._joined(tables)

    def drop_window(
        self,
        first: object,
        last: object,
        *,
        refit: bool = True,
        surveys: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """Hide every wave from the `first` period to the `last`."""
        start, end = parse_periods([first, last], self._sources.layout.frequency, "the window").asi8
        dates = self._dates(surveys)
        hidden = {(name, d) for name, own in dates.items() for d in own if start <= d <= end}
        return self._joined(self._predict(hidden, refit))

    def drop_last(
        self, years: int = 4, *, refit: bool = True, surveys: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """Hide the waves of the last years in which there are any."""
        dates = self._dates(surveys)
        cut = max(own[-1] for own in dates.values()) - years * self._sources.layout.per_year
        hidden = {(name, date) for name, own in dates.items() for date in own if date > cut}
        return self._joined(self._predict(hidden, refit))

    def experiments(self) -> pd.DataFrame:
        """The summaries of the paper's three experiments, with parameters held and refitted.

        The window is the middle fifth of the study. An experiment that cannot be run is left out,
        with a warning.
        """
        periods = self._sources.layout.periods
        first, last = periods[len(periods) * 2 // 5], periods[len(periods) * 3 // 5]
        designs: dict[str, Callable[..., pd.DataFrame]] = {
            "every fourth wave": self.keep_every,
            f"without {first} to {last}": partial(self.drop_window, first, last),
            "without the last 4 years": self.drop_last,
        }
        tables = []
        for done, (name, run) in enumerate(designs.items()):
            self._progress("experiments", done, len(designs))
            for parameters in ("held", "refitted"):
                try:
                    table = self.summary(run(refit=parameters == "refitted"))
                except InputError as error:
                    warn(f"The experiment {name!r} was left out. {error}")
                    break
                tables.append(table.assign(experiment=name, parameters=parameters))
        self._progress("experiments", len(designs), len(designs))
        return (
            pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=["experiment"])
        )

    def correlations(self, waves: pd.DataFrame, *, refit: bool = True) -> pd.DataFrame:
        """The paper's Table 7: how the shares' cycles without an experiment's `waves` follow these.

        `whole` correlates all periods, and `hidden` those from the first hidden wave to the last.
        """
        return validation.correlations(
            self.fit._estimate, self.without(waves, refit=refit)._estimate, waves
        )

    def without(self, waves: pd.DataFrame, *, refit: bool = True) -> Fit:
        """The fit that never saw the `waves`: any table with `source` and `period`."""
        if not (
            isinstance(waves, pd.DataFrame) and {"source", "period"} <= set(waves) and len(waves)
        ):
            raise InputError("Give the waves to hide as a table with `source` and `period`.")
        dates = parse_periods(waves["period"], self._sources.layout.frequency, "the waves").asi8
        hidden, known = set(zip(waves["source"], dates.tolist(), strict=True)), self._dates(None)
        if strays := sorted(s for s, date in hidden if date not in known.get(s, ())):
            raise InputError(f"{strays[0]} has no wave at one of these dates. Check `period`.")
        return Fit(*self._hiding(hidden, refit), self._notices)

    def coverage(self) -> pd.DataFrame:
        """The share of fitted deciles and pairs of deciles inside the waves' 95% intervals."""
        return validation.coverage(self.fit._estimate)

    def approximation(self, *, by_wave: bool = False) -> pd.DataFrame:
        """The error from describing waves by polynomials, by the factors, or by their average.

        `by_wave` gives each wave's `error`, in place of the `mean` and the `largest`.
        """
        table = validation.approximation(self.fit._estimate, self._sources.readings)
        errors = table.groupby(["source", "variable", "measure", "form"], sort=False)["error"]
        return table if by_wave else errors.agg(mean="mean", largest="max").reset_index()

    def deciles(self) -> pd.DataFrame:
        """Each wave's decile means over its mean: `direct`, and as the `factors` describe them."""
        return validation.deciles(self.fit._estimate)

    @staticmethod
    def summary(waves: pd.DataFrame) -> pd.DataFrame:
        """An experiment's errors and coverage, in the layout of validation.csv."""
        return validation.summary(waves)

    @property
    def _beside(self) -> list[str]:
        """The tables that do not stand in for a survey."""
        return list(dict.fromkeys(one.source for one in self._sources.series if one.ties))

    def _dates(self, surveys: Sequence[str] | None) -> dict[str, list[int]]:
        dates: dict[str, set[int]] = {}
        for one in self._sources.series:
            dates.setdefault(one.source, set()).update(one.dates.tolist())
        names = (
            list(dates) if surveys is None else [surveys] if isinstance(surveys, str) else surveys
        )
        if not names or not set(names) <= set(dates):
            raise InputError(f"Choose `surveys` from {', '.join(dates)}, not {surveys!r}.")
        return {name: sorted(dates[name]) for name in names}

    def _estimated(self, sources: Sources) -> tuple[Estimate, xr.DataTree]:
        structure = prepare(sources, self._seed)
        posterior = self._sample(structure, seed=self._seed)
        if not (verdict := diagnose(posterior)).converged:
            warn(f"{self._label}, in one of the fits: {verdict.message}")
        return finish(
            structure, thinned(posterior, sources.layout.settings.paths), self._seed
        ), posterior

    def _hiding(self, hidden: Collection[Wave], refit: bool) -> tuple[Estimate, xr.DataTree]:
        sources = self._sources.without(hidden)
        self._check_remaining(hidden)
        if refit:
            return self._estimated(sources)
        full = self.fit._estimate
        structure = prepare(sources, self._seed, held=full.structure)
        return finish(structure, full.parameters, self._seed), self.fit.posterior

    def _predict(
        self, hidden: Collection[Wave], refit: bool, inner: bool = False
    ) -> list[pd.DataFrame]:
        if not hidden:
            return []
        estimate = self._hiding(hidden, refit)[0]
        return validation.predictions(estimate, self._sources.series, hidden, inner)

    def _check_remaining(self, hidden: Collection[Wave]) -> None:
        for variable in self._sources.layout.variables:
            own = [one for one in self._sources.series if variable in one.block]
            dates = {date for one in own for date in one.dates if (one.source, date) not in hidden}
            if len(dates) < FEWEST_DATES:
                raise InputError(
                    f"{self._label}: fewer than {FEWEST_DATES} waves of {variable} would remain. "
                    "Hide fewer waves, or add some."
                )

    def _joined(self, tables: list[pd.DataFrame]) -> pd.DataFrame:
        if not tables:
            raise InputError(
                f"{self._label}: this experiment hides no wave that its survey's other waves could "
                "predict. Choose other dates, or add waves."
            )
        table = pd.concat(tables, ignore_index=True)
        return table.sort_values(["source", "period"], kind="stable", ignore_index=True)
