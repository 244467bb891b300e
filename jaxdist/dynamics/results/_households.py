"""Synthetic households: one for each cell of ranks, and how much repair they needed."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from jaxdist._errors import InputError, warn
from jaxdist._runtime import in_threads, one_blas_thread
from jaxdist.bases import proportional_sweep
from jaxdist.dynamics.measure import CONSENSUS, RANKS
from jaxdist.dynamics.model import Estimate
from jaxdist.dynamics.results._distributions import Batch, at_mean, batches
from jaxdist.dynamics.results._masses import positive

_MOST_BINS = 1000
_MOST_ROWS = 20_000_000
_MOST_SWEEPS = 5_000
_TOLERANCE = 1e-12
_NOTICEABLE = 1e-9


def check_bins(bins: int, periods: int, variables: int) -> None:
    """Refuse a number of bins that would make too many households."""
    if not isinstance(bins, int | np.integer) or not 1 <= bins <= _MOST_BINS:
        raise InputError(f"`bins` must be a whole number from 1 to {_MOST_BINS}, not {bins!r}.")
    if (rows := periods * int(bins) ** variables) > _MOST_ROWS:
        raise InputError(
            f"{bins} bins make {rows:,} households, and the limit is {_MOST_ROWS:,}. Use fewer."
        )


def bin_sums(source: str, variables: Sequence[str], bins: int, batch: Batch) -> np.ndarray:
    """Each variable's means in equal bins, summed over a batch's draws."""
    edges = np.linspace(0, 1, bins + 1)
    return np.array([batch.cell_means(source, v, edges).sum(axis=0) for v in variables])


@one_blas_thread()
def households(
    estimate: Estimate,
    source: str,
    variables: list[str],
    bins: int,
    sums: Iterable[np.ndarray] | None = None,
) -> pd.DataFrame:
    """Each cell's posterior mean of every variable, and its number of households.

    `sums` has the `bin_sums` of all batches, if they are known.
    """
    layout, macro = estimate.structure.layout, estimate.structure.macro
    check_bins(bins, layout.length, len(variables))
    of_batch = partial(bin_sums, source, variables, bins)
    total = sum(sums or in_threads(of_batch, batches(estimate)), np.zeros(()))
    means = dict(zip(variables, total, strict=True))
    masses = cell_masses(estimate, source, variables, bins)
    time, *cells = np.indices((layout.length, *masses.shape[1:])).reshape(masses.ndim, -1)
    table = pd.DataFrame({"period": layout.periods[time]})
    for v, cell in zip(variables, cells, strict=True):
        # Rounding in the sums could make equal cells, such as those at zero, fall by a hair.
        levels = np.maximum.accumulate(means[v], axis=1) / len(estimate.states)
        table[v], table[f"{v}_bin"] = macro.means[v][time] * levels[time, cell], cell + 1
    table["weight"] = (masses.reshape(len(masses), -1) * macro.households[:, None]).ravel()
    if not at_mean(estimate).observed(source, variables):
        table["assumption"] = str(layout.settings.independence)
    return table


def cell_masses(
    estimate: Estimate, source: str, variables: Sequence[str], bins: int, periods: Any = slice(None)
) -> np.ndarray:
    """The copula's masses on equal cells in some periods, at the posterior mean."""
    edges = dict.fromkeys(variables, np.linspace(0, 1, bins + 1))
    masses = at_mean(estimate).masses(source, edges)[0]
    return _uniform_margins(masses[periods] if len(masses) > 1 else masses, edges)


def _uniform_margins(masses: np.ndarray, edges: dict[str, np.ndarray]) -> np.ndarray:
    masses, margins = positive(masses, edges), [np.diff(own) for own in edges.values()]
    for _ in range(_MOST_SWEEPS):
        before, masses = masses, np.asarray(proportional_sweep(masses, margins))
        if np.abs(masses / before - 1).max() < _TOLERANCE:
            return masses
    if (error := np.abs(masses / before - 1).max()) > _NOTICEABLE:
        warn(
            "The variables' ranks are so closely tied that the households' margins are uniform "
            f"only to within {error:.0e}. Use fewer `bins`."
        )
    return masses


@one_blas_thread()
def repairs(estimate: Estimate) -> pd.DataFrame:
    """The share of each total, and of the households on a decile grid, that repair moved."""
    batch, variables = at_mean(estimate), estimate.structure.layout.variables
    moved = {}
    for variable in variables:
        changes = []
        for one in batch.members(CONSENSUS, (variable,)):
            coefficients = batch.coefficients(one.source, one.block)[0]
            raw = batch.raw_quantiles(one, coefficients)
            raw /= (raw @ np.diff(RANKS))[:, None]
            changes.append(np.abs(batch.mended_quantiles(one, coefficients) - raw) @ np.diff(RANKS))
        moved[variable] = np.mean(changes, axis=0) / 2
    table = [(variable, own.mean(), own.max()) for variable, own in moved.items()]
    if len(variables) > 1:
        edges = dict.fromkeys(variables, np.linspace(0, 1, 11))
        raw = batch.masses(CONSENSUS, edges)[0]
        own = np.abs(_uniform_margins(raw, edges) - raw).reshape(len(raw), -1).sum(axis=1) / 2
        table.append(("copula", own.mean(), own.max()))
    return pd.DataFrame(table, columns=["object", "mean", "largest"])
