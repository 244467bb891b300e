"""From a user's words to statistics, with a clear error for each thing that can be mistyped."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from jaxdist._errors import InputError, warn
from jaxdist.dynamics.measure import CONSENSUS, PERCENTILES, STANDARD, Groups, GroupsLike
from jaxdist.dynamics.model import Estimate
from jaxdist.dynamics.results._distributions import at_mean
from jaxdist.dynamics.results._statistics import (
    Gini,
    GroupTotals,
    Percentiles,
    RankCorrelation,
    Statistic,
)
from jaxdist.dynamics.results._tables import sources_of

_MOST_JOINT_GROUPS = 10_000
_LOWEST, _HIGHEST = 0.1, 99.999  # the grid of ranks resolves nothing beyond


def statistic_for(
    estimate: Estimate,
    source: str,
    statistic: str,
    variable: str,
    by: str | Sequence[str] | None = None,
    groups: GroupsLike | Sequence[float] | None = None,
) -> Statistic:
    """The statistic that series.csv would call by these names. Percentiles' groups are ranks."""
    ranking = [variable] if by is None else by.split("+") if isinstance(by, str) else list(by)
    check_seen(estimate, source, [variable, *ranking])
    if not ranking or len(set(ranking)) < len(ranking):
        raise InputError(f"`by` must name one or more different variables, not {by!r}.")
    if statistic in ("share", "mean"):
        chosen = Groups(STANDARD if groups is None else groups)  # type: ignore[arg-type]
        if len(chosen.edges) ** len(ranking) > _MOST_JOINT_GROUPS:
            raise InputError(
                f"These groups cross into over {_MOST_JOINT_GROUPS:,} cells. Use fewer."
            )
        return GroupTotals(variable, ranking, chosen, (statistic,))
    if statistic == "rank_correlation":
        if len(ranking) != 1 or ranking == [variable]:
            raise InputError("A rank correlation is between two different variables.")
        return RankCorrelation(variable, ranking[0])
    if statistic not in ("percentile", "gini"):
        raise InputError(
            f"{statistic!r} is not a statistic. Choose share, mean, percentile, gini or "
            "rank_correlation."
        )
    if ranking != [variable]:
        raise InputError(f"A {statistic} ranks households by the variable itself: leave out `by`.")
    if statistic == "gini":
        return Gini(variable)
    given: np.ndarray = np.ravel(PERCENTILES if groups is None else groups)  # type: ignore[arg-type]
    ranks = np.asarray(pd.to_numeric(given, errors="coerce"), dtype=float)
    if not ranks.size or not ((ranks >= _LOWEST) & (ranks <= _HIGHEST)).all():
        raise InputError(f"Percentiles lie between {_LOWEST} and {_HIGHEST}, unlike {groups!r}.")
    if ranks.max() < 1 and ranks.max() >= 0.5:
        warn("Percentiles are in percent, so these lie within the bottom 1%. The median is 50.")
    return Percentiles(variable, list(ranks))


def check_seen(estimate: Estimate, source: str, variables: Sequence[str]) -> None:
    known, sources = estimate.structure.layout.variables, sources_of(estimate)
    if source not in sources:
        raise InputError(f"There is no source {source!r}. Choose from {', '.join(sources)}.")
    for variable in variables:
        if variable not in known:
            raise InputError(f"There is no variable {variable!r}. Choose from {', '.join(known)}.")
    if variables and source != CONSENSUS and not at_mean(estimate).describes(source, variables):
        names = " and ".join(dict.fromkeys(variables))
        raise InputError(
            f"No wave or row of {source} sees {names}. Use another source, or the consensus."
        )
