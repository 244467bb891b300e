"""From the responses of a density's scores to those of the density and its statistics.

The steady state is the sample average of the coefficients and of each point mass's share. It needs
no long-run mean of the aggregates, which series in log levels do not have.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxdist._errors import InputError, warn
from jaxdist.fvar._cross_sections._compression import Block
from jaxdist.fvar._cross_sections._statistics import MEASURES, Cells, describe
from jaxdist.fvar._identification import propagate
from jaxdist.fvar._var._posterior import ReducedForm

_PARTS = ("", ".continuous", ".fixed_shape")


class Moved(NamedTuple):
    """A distribution along some paths: the spline's coefficients and the point masses' shares."""

    coefficients: np.ndarray
    shares: np.ndarray
    clipped: np.ndarray  # where a share had to be kept within 0 and 1


def moved(block: Block, series: pd.DataFrame, deviations: np.ndarray) -> Moved:
    """The distribution when the `series`, along the last axis, deviate from the steady state."""
    masses = series.columns.get_indexer(list(block.treatment.point_masses))
    scores = series.columns.get_indexer(block.scores.columns)
    wanted = (series.mean().to_numpy()[masses] + deviations[..., masses]) / 100
    shares = np.maximum(wanted, 0)
    total = shares.sum(axis=-1, keepdims=True)
    return Moved(
        block.centre + deviations[..., scores] @ block.loadings,
        shares / np.maximum(total, 1),
        (wanted < 0).any(axis=-1) | (total[..., 0] > 1),
    )


def statistic_responses(
    block: Block, series: pd.DataFrame, paths: np.ndarray, percentiles: list[float]
) -> tuple[dict[str, np.ndarray], dict[str, float]]:
    """Each statistic's change along the paths, and its level in the steady state."""
    n = paths.shape[-1]
    state = moved(block, series, np.vstack([np.zeros(n), paths.reshape(-1, n)]))
    if state.clipped[0]:
        raise InputError(
            f"{block.name}: the point masses sum to more than 100%. Check their units."
        )
    if state.clipped.mean() > 0.05:
        warn(
            f"{block.name}: in {state.clipped.mean():.0%} of the responses a point mass's share "
            "leaves 0 to 100%, and is held at the bound. Use a smaller `impact`."
        )
    locations = list(block.treatment.point_masses.values())
    cells = Cells(block.basis, block.transform, block.centre, locations, block.treatment.threshold)
    ranks = sorted({10.0, 50.0, 90.0, *percentiles})
    values = describe(cells, state.coefficients, state.shares, np.array(ranks) / 100)

    changes, levels = {}, {f"{block.name}.threshold": float(cells.threshold)}
    labels, shown = [f"p{rank:g}" for rank in ranks], [f"p{rank:g}" for rank in percentiles]
    for part, table in zip(_PARTS, values.swapaxes(0, 1), strict=False):
        found = dict(zip([*MEASURES, *labels], table.T, strict=True))
        with np.errstate(divide="ignore", invalid="ignore"):  # a shock can take p10 to zero
            found["ratio_90_10"] = found["p90"] / found["p10"]
            found["symmetric_90_10"] = (found["p90"] - found["p10"]) / found["p50"]
        bases = {"ratio_90_10": "p10", "symmetric_90_10": "p50", "gini": "mean"}
        for statistic in [*shown, *MEASURES, "ratio_90_10", "symmetric_90_10"]:
            if statistic in bases and found[bases[statistic]][0] <= 0:
                continue  # a ratio to zero or less has no meaning
            name, steady = f"{block.name}{part}.{statistic}", float(found[statistic][0])
            levels[name] = steady
            changes[name] = (found[statistic][1:] - steady).reshape(paths.shape[:-1])
            if statistic in shown and steady > 0:
                changes[f"{name}_percent"] = 100 * changes[name] / steady
    return changes, levels


def variance_shares(
    form: ReducedForm, impact: np.ndarray, weights: np.ndarray, horizon: int
) -> np.ndarray:
    """Each shock's share in the forecast errors of some mixes of the series, the `weights`' rows.

    The axes are draw, shock, mix and horizon. A shock counts at one standard deviation.
    """
    slopes, chol = np.asarray(form.slopes), np.asarray(form.chol)
    impact = impact / np.linalg.norm(np.linalg.solve(chol, impact), axis=1, keepdims=True)

    def variances(first: np.ndarray) -> np.ndarray:
        return ((weights @ propagate(slopes, first, horizon)) ** 2).cumsum(axis=1)

    total = sum(variances(chol[..., [k]]) for k in range(chol.shape[-1]))
    return (variances(impact) / np.maximum(total, 1e-300)).transpose(0, 3, 2, 1)


def density_changes(
    block: Block, series: pd.DataFrame, paths: np.ndarray, x: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The steady-state density of x, and its change along the paths.

    The continuous part integrates to one less the point masses.
    """

    def height(deviations: np.ndarray) -> np.ndarray:
        state = moved(block, series, deviations)
        rest = 1 - state.shares.sum(axis=-1, keepdims=True)
        return rest * np.asarray(block.basis.density(state.coefficients, x))

    steady = height(np.zeros(paths.shape[-1]))
    return steady, height(paths) - steady


def bands(draws: np.ndarray, index: pd.Index, level: float) -> pd.DataFrame:
    """The median and central band over the first axis, with a row for each entry of `index`."""
    if not 0 < level < 1:
        raise InputError(f"`level` is a probability such as 0.8, not {level}.")
    # Order statistics, since interpolating towards an infinite ratio gives NaN.
    ranks = [0.5, (1 - level) / 2, (1 + level) / 2]
    quantiles = np.quantile(draws.reshape(len(draws), -1), ranks, axis=0, method="nearest")
    return pd.DataFrame(quantiles.T, index, ["estimate", "lower", "upper"]).reset_index()
