"""What each group holds of a variable's components, and how far their series pass through."""

import numpy as np
import pandas as pd

from jaxdist._errors import InputError
from jaxdist.dynamics.measure import HOLDING_CELLS, STANDARD, Groups, GroupsLike
from jaxdist.dynamics.model import Estimate
from jaxdist.dynamics.results._bands import BAND
from jaxdist.dynamics.results._distributions import Batch
from jaxdist.dynamics.results._queries import check_seen
from jaxdist.dynamics.results._statistics import GroupTotals
from jaxdist.dynamics.results._tables import table_of


class _Holdings:
    """Each group's mean of each component, the components varying fastest.

    The waves' revalued holdings are made to add up to the group's mean. Each takes a part of the
    gap in proportion to its size.
    """

    def __init__(self, variable: str, by: str, groups: Groups, count: int) -> None:
        self._by, self._groups = by, groups
        self._means = GroupTotals(variable, [by], groups, ["mean"])
        self.variables = self._means.variables
        self.labels = [label for label in self._means.labels for _ in range(count)]

    def __call__(self, batch: Batch, source: str) -> np.ndarray:
        structure, groups, variable = batch.estimate.structure, self._groups, self.variables[0]
        known, passed = structure.revaluation, batch.paths.passed
        shape = len(passed), len(known.portfolios), len(known.names), len(HOLDING_CELLS) - 1
        noise = batch.paths.random(0, 5).standard_normal(shape)
        parts = known.holdings(variable, self._by, groups.edges, passed, noise)
        parts = parts[:, batch.layout.lead :] @ (groups.membership(groups.edges) / groups.widths)
        parts *= structure.macro.means[variable][:, None, None]
        gap = self._means(batch, source)[:, :, None] - parts.sum(axis=2, keepdims=True)
        sizes = np.abs(parts)
        sizes[:, :, -1] += ~sizes.any(axis=2)
        return (parts + gap * sizes / sizes.sum(axis=2, keepdims=True)).mT.reshape(
            *parts.shape[:2], -1
        )


def components(
    estimate: Estimate, source: str, variable: str, by: str | None, groups: GroupsLike = STANDARD
) -> pd.DataFrame:
    """Group means in the layout of series.csv, with a row for each `component`."""
    by, known = variable if by is None else by, estimate.structure.revaluation
    if not isinstance(by, str):
        raise InputError(f"Components are ranked by one variable, so `by` cannot be {by!r}.")
    check_seen(estimate, source, [variable, by])
    names = [name for own, name in known.names if own == variable]
    if not names:
        raise InputError(
            f"The fit has no components of {variable}. Name them under "
            f"[surveys.NAME.components.{variable}] and [components.{variable}], and fit again."
        )
    if not any(one.variable == variable and by in one.holdings for one in known.portfolios):
        raise InputError(f"No wave with the components of {variable} sees {by}. Leave out `by`.")
    holdings = _Holdings(variable, by, Groups(groups), len(names))
    table = table_of(estimate, source, [holdings])
    column = np.resize(np.repeat(names, estimate.structure.layout.length), len(table))
    table.insert(table.columns.get_loc("estimate"), "component", column)
    return table


def pass_through(estimate: Estimate) -> pd.DataFrame:
    """The posterior of each component's pass-through, where one is full revaluation."""
    draws = np.asarray(estimate.offsets.passed)
    table = pd.DataFrame(
        list(estimate.structure.revaluation.names), columns=["variable", "component"]
    )
    lower, upper = np.quantile(draws, BAND, axis=0) if draws.size else np.zeros((2, 0))
    return table.assign(estimate=draws.mean(axis=0), lower=lower, upper=upper)
