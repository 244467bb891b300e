"""Statistics as labelled tables, with bands across the drawn paths."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, permutations
from typing import Any

import numpy as np
import pandas as pd

from jaxdist._errors import InputError
from jaxdist._runtime import in_threads
from jaxdist.dynamics.measure import (
    CONSENSUS,
    DIRECT,
    MOST_CELLS,
    PERCENTILES,
    STANDARD,
    Groups,
    Progress,
    Published,
    Series,
    block_name,
)
from jaxdist.dynamics.model import Estimate
from jaxdist.dynamics.results._bands import mean_and_band
from jaxdist.dynamics.results._distributions import Batch, at_mean, batches
from jaxdist.dynamics.results._paths import Motion
from jaxdist.dynamics.results._statistics import (
    Gini,
    GroupTotals,
    Label,
    Percentiles,
    RankCorrelation,
    Statistic,
)

Wanted = Sequence[tuple[str, Statistic]]  # each with its source


def sources_of(estimate: Estimate) -> list[str]:
    return [CONSENSUS, *dict.fromkeys(one.source for one in estimate.structure.series)]


def standard_statistics(estimate: Estimate, source: str) -> list[Statistic]:
    """The statistics of series.csv, for the variables that the source sees together."""
    variables, groups = estimate.structure.layout.variables, Groups(STANDARD)
    rankings = [*combinations(variables, 1), *combinations(variables, 2)]
    wanted: list[Statistic] = [
        *(GroupTotals(variable, by, groups) for variable in variables for by in rankings),
        *(Percentiles(variable, PERCENTILES) for variable in variables),
        *(Gini(variable) for variable in variables),
        *(RankCorrelation(*pair) for pair in permutations(variables, 2)),
    ]
    batch = at_mean(estimate)
    wanted = [s for s in wanted if source == CONSENSUS or batch.describes(source, s.variables)]
    table = next((one.table for one in estimate.structure.series if one.source == source), None)
    listed = {label for statistic in wanted for label in statistic.labels}
    own = _published(table, relative=False) if table else []
    return wanted + [statistic for statistic in own if statistic.labels[0] not in listed]


def _published(table: Published, relative: bool) -> list[Statistic]:
    """A statistic for each of the entries that a table shows."""
    found: list[Statistic] = []
    for kind, lower, upper in (table.entries[k] for k in table.shown(table.entries)):
        if kind == "gini":
            found.append(Gini(table.variable))
        elif kind == "percentile":
            found.append(Percentiles(table.variable, [100 * lower], relative))
        else:
            group = Groups([f"{100 * lower:.12g}-{100 * upper:.12g}"], in_doubt=False)
            found.append(GroupTotals(table.variable, [table.by], group, ["share"]))
    return found


def draws_of(
    estimate: Estimate,
    source: str,
    statistics: Sequence[Statistic],
    motion: Motion | None = None,
) -> np.ndarray:
    """Every draw of the statistics, with axes (draw, period, label)."""
    return np.concatenate(list(_parts(estimate, [(source, s) for s in statistics], motion)))


def _parts(
    estimate: Estimate, wanted: Wanted, motion: Motion | None = None
) -> Iterator[np.ndarray]:
    """The draws, a few at a time."""
    return in_threads(_evaluator(estimate, wanted), batches(estimate, motion))


def _evaluator(estimate: Estimate, wanted: Wanted) -> Callable[[Batch], np.ndarray]:
    paths, periods = len(estimate.states), estimate.structure.layout.length
    labels = max(Counter(s for s, statistic in wanted for _ in statistic.labels).values())
    if paths * periods * labels > MOST_CELLS:
        raise InputError(
            f"{paths:,} paths of {labels:,} statistics over {periods:,} periods exceed the limit "
            f"of {MOST_CELLS:,} numbers. Ask for fewer groups, or lower `paths` under [model]."
        )

    def of_batch(batch: Batch) -> np.ndarray:
        found = [statistic(batch, source) for source, statistic in wanted]
        for (source, _), draws in zip(wanted, found, strict=True):
            if not np.isfinite(draws).all():
                raise InputError(
                    f"Some simulated distributions of {source} are not finite: its waves are too "
                    "noisy for this model. Look for outliers with `jaxdist check`, or lower "
                    "`order`."
                )
        return np.concatenate(found, axis=2)

    return of_batch


def assumption(estimate: Estimate, source: str, statistic: Statistic) -> dict[str, str]:
    """In a study that assumes independence, the mark of what a statistic rests on."""
    assumed = estimate.structure.layout.settings.independence
    if assumed is None:
        return {}
    observed = at_mean(estimate).observed(source, statistic.variables)
    return {"assumption": "none" if observed else str(assumed)}


def table_of(
    estimate: Estimate,
    source: str,
    statistics: Sequence[Statistic],
    draws: np.ndarray | None = None,
) -> pd.DataFrame:
    """The statistics in the layout of series.csv."""
    wanted = [(source, statistic) for statistic in statistics]
    if draws is None:
        return _table(
            estimate, wanted, mean_and_band(_parts(estimate, wanted), len(estimate.states))
        )
    return _table(estimate, wanted, mean_and_band([draws], len(draws)))


def standard_table(
    estimate: Estimate, progress: Progress, also: Callable[[Batch], Any] = lambda _: None
) -> tuple[pd.DataFrame, list[Any]]:
    """All of series.csv, and what `also` finds in each batch. They share most of the work."""
    wanted = [(s, own) for s in sources_of(estimate) for own in standard_statistics(estimate, s)]
    count, of_batch, others = len(estimate.states), _evaluator(estimate, wanted), []

    def counted() -> Iterator[np.ndarray]:
        progress("results", done := 0, count)
        for part, other in in_threads(lambda own: (of_batch(own), also(own)), batches(estimate)):
            others.append(other)
            yield part
            progress("results", done := done + len(part), count)

    return _table(estimate, wanted, mean_and_band(counted(), count)), others


def _table(estimate: Estimate, wanted: Wanted, summary: np.ndarray) -> pd.DataFrame:
    """A row for each label and period."""
    periods = estimate.structure.layout.periods
    labels = pd.DataFrame(
        {"source": source, **label._asdict(), **assumed}
        for source, statistic in wanted
        for assumed in [assumption(estimate, source, statistic)]
        for label in statistic.labels
    )
    table = labels.loc[labels.index.repeat(len(periods))].reset_index(drop=True)
    table.insert(0, "period", periods[np.tile(np.arange(len(periods)), len(labels))])
    table[["estimate", "lower", "upper"]] = summary.T.reshape(-1, 3)
    return table[sorted(table, key=lambda column: column == "assumption")]


def direct_statistics(one: Series) -> list[Statistic]:
    """What a series' waves estimate directly, in the order of `Series.direct`."""
    if one.table:
        return _published(one.table, relative=True)
    if len(block := one.block) > 2:
        return []
    cases = permutations(block) if len(block) == 2 else [(block[0], block[0])]
    shares = [GroupTotals(variable, [by], DIRECT, ["share"]) for variable, by in cases]
    return [RankCorrelation(*block), *shares] if len(block) == 2 else [*shares]


def direct_labels(one: Series) -> list[Label]:
    """A label for each of `one.direct`. A fit saved in format 1 has no shares for a pair."""
    labels = [label for statistic in direct_statistics(one) for label in statistic.labels]
    return labels[: one.direct.shape[1]]


def direct_table(estimate: Estimate) -> pd.DataFrame:
    """Each wave's own estimates, dated at the middle of the window to which they refer."""
    tables, layout = [], estimate.structure.layout
    for one in estimate.structure.series:
        periods = layout.dated(-(-one.windows.sum(axis=1) // 2))
        for label, values, errors in zip(
            direct_labels(one), one.direct.T, one.direct_sd.T, strict=True
        ):
            if label.statistic == "percentile":
                anchor = estimate.structure.macro.means[label.variable][periods.asi8 - layout.start]
                values, errors = anchor * values, anchor * errors
            columns = {"period": periods, "source": one.source, **label._asdict()}
            tables.append(
                pd.DataFrame(
                    columns | {"estimate": values, "se": errors, "design": one.segment + 1}
                )
            )
    return pd.concat(tables).dropna(subset="estimate", ignore_index=True)


def coefficient_table(estimate: Estimate) -> pd.DataFrame:
    """The waves' coefficients of each quantile function, and the diagonal ones of each pair."""
    tables, layout = [], estimate.structure.layout
    for one in (one for one in estimate.structure.series if len(one.block) <= 2 and not one.ties):
        values = one.coefficients
        if len(one.block) == 2:
            values = values[:, :: layout.copula_basis(one.block).size + 1]
        terms = pd.Index(np.arange(values.shape[1]) + len(one.block) - 1, name="term")
        table = pd.DataFrame(values, layout.dated(one.dates), terms).stack()
        tables.append(
            table.reset_index(name="estimate").assign(
                source=one.source, variable=block_name(one.block)
            )
        )
    return pd.concat(tables, ignore_index=True)[
        ["period", "source", "variable", "term", "estimate"]
    ]
