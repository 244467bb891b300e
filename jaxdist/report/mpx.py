"""Figures of spending responses."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxdist._errors import InputError
from jaxdist.mpx import Result
from jaxdist.report._style import COLOURS, literal, panels

__all__ = ["horizon_pairs", "moments", "responses"]

_Z95 = 1.96
_MOST_TICKS = 12
_LABELS = {
    "phi": "φ, permanent shocks",
    "psi": "ψ, transitory shocks",
    "permanent_variance": "Permanent",
    "transitory_variance": "Transitory",
}


def responses(result: Result) -> Figure:
    """Figures 6 to 8: the variances and elasticities by group, with 95% intervals."""
    figure, (left, right) = panels(2, size=(5.0, 3.6))
    _by_group(left, result.estimates, ["permanent_variance", "transitory_variance"])
    _by_group(right, result.estimates, ["phi", "psi"])
    naive = result.naive.query("parameter == 'psi'")["estimate"].to_numpy()
    right.plot(np.arange(len(naive)) + 0.08, naive, "x", color=COLOURS[1], label="ψ, naive")
    for axis, title in ((left, "Variance of income shocks"), (right, "Elasticity of spending")):
        axis.axhline(0, color="0.6", linewidth=0.8)
        axis.set(title=title, xlabel=literal(result.by or ""))
        axis.legend(frameon=False, fontsize="small")
    return figure


def _by_group(axis: Axes, estimates: pd.DataFrame, parameters: list[str]) -> None:
    for parameter, shift, colour in zip(parameters, (-0.08, 0.08), COLOURS, strict=False):
        rows = estimates[estimates["parameter"] == parameter]
        x, label = np.arange(len(rows)) + shift, _LABELS[parameter]
        axis.errorbar(x, rows["estimate"], _Z95 * rows["se"], fmt="o", ms=4, c=colour, label=label)
    labels = [literal(label[:20]) for label in rows["group"]]
    every = -(-len(labels) // _MOST_TICKS)
    crowded = sum(map(len, labels[::every])) > 45
    axis.set_xticks(range(0, len(labels), every), labels[::every], rotation=45 if crowded else 0)
    axis.set_xlim(-0.5, len(labels) - 0.5)


def moments(result: Result, group: str = "all", longest: int = 7) -> Figure:
    """Figure 9: the moments by horizon, and the fitted lines. Filled points were fitted."""
    rows = _of_group(result.moments, group)
    rows = rows[rows["horizon"] <= max(longest, *result.horizons)]
    figure, (axis,) = panels(1, size=(5.5, 3.6))
    names = {"variance": "Var(Δⁿy)", "covariance": "Cov(Δⁿy, Δⁿc)"}
    for (moment, label), colour in zip(names.items(), COLOURS, strict=False):
        part = rows[rows["moment"] == moment]
        n, values = part["horizon"], part["estimate"]
        axis.plot(n, part["fitted"], color=colour, linewidth=1.2, label=label)
        axis.errorbar(n, values, _Z95 * part["se"], fmt="o", color=colour, mfc="white")
        used = n.isin(result.horizons)
        axis.plot(n[used], values[used], "o", color=colour, zorder=3)
    axis.set(title="Moments of growth and their fit", xlabel="Years of growth, n", xticks=n)
    axis.legend(frameon=False)
    return figure


def horizon_pairs(result: Result, group: str = "all") -> Figure:
    """Appendix B: φ and ψ from each pair of horizons alone."""
    rows = _of_group(result.horizon_pairs, group)
    figure, axes = panels(2, size=(5.0, 3.8))
    for axis, parameter in zip(axes, ("phi", "psi"), strict=True):
        table = rows[rows["parameter"] == parameter].set_index(["n1", "n2"])["estimate"].unstack()
        axis.imshow(table, cmap="Blues", alpha=0.5, aspect="auto")
        for (row, column), value in np.ndenumerate(table.to_numpy()):
            if np.isfinite(value):
                axis.text(column, row, f"{value:.2f}", ha="center", va="center", fontsize="small")
        axis.set_xticks(range(table.shape[1]), table.columns)
        axis.set_yticks(range(table.shape[0]), table.index)
        axis.set(title=_LABELS[parameter], xlabel="n₂", ylabel="n₁")
        axis.grid(False)
    return figure


def _of_group(table: pd.DataFrame, group: str) -> pd.DataFrame:
    if not (chosen := table["group"] == group).any():
        raise InputError(
            f"No group {group!r} was fitted. Choose from {list(table['group'].unique())}."
        )
    return table[chosen]
