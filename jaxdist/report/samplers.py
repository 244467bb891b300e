"""Figures that show whether a sampler has converged."""

import textwrap
from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from jaxdist._errors import InputError
from jaxdist.inference import diagnose, run_attributes, scalar_draws
from jaxdist.report._style import COLOURS, band, fix_margins, literal, panels

__all__ = ["chain_traces", "log_density_trace"]

_MOST_LINES = 40
_SHOWN = 6


def log_density_trace(tree: xr.DataTree) -> Figure:
    """The log density of the chains or walkers at each iteration, warm-up included.

    This is the convergence figure of Bayer, Calderon and Kuhn. The ensemble's median and central
    90% should be flat well before warm-up ends.
    """
    attrs = _sampled(tree)
    values = tree["sample_stats"]["lp"].to_numpy()
    iterations = attrs["warmup"] + attrs["thin"] * np.arange(1, values.shape[1] + 1)
    if "warmup_sample_stats" in tree.children:
        early = tree["warmup_sample_stats"]["lp"].to_numpy()
        values = np.hstack([early, values])
        iterations = np.append(attrs["thin"] * np.arange(1, early.shape[1] + 1), iterations)

    figure, (axis,) = panels(1, size=(7.5, 3))
    if attrs["sampler"] == "dime":
        axis.plot(iterations, values[:_MOST_LINES].T, color="0.6", linewidth=0.3, zorder=0.6)
        lower, median, upper = np.quantile(values, [0.05, 0.5, 0.95], axis=0)
        band(axis, iterations, median, lower, upper, label="Median and central 90% of walkers")
    else:
        axis.set_prop_cycle(color=COLOURS)
        axis.plot(iterations, values[:_MOST_LINES].T, linewidth=0.5, alpha=0.8)
    axis.axvline(attrs["warmup"], color="0.2", linestyle=":", label="End of warm-up")
    # A start from the prior can lie so far below that the rest would look flat regardless.
    kept = values[:, iterations > attrs["warmup"]]
    axis.set_ylim(bottom=max(axis.get_ylim()[0], kept.min() - 3 * np.ptp(kept) - 1))
    axis.set_ylim(top=values.max() + 0.05 * (values.max() - axis.get_ylim()[0]))
    axis.set(xlabel="Iteration", ylabel="Log density")
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    return figure


def chain_traces(tree: xr.DataTree, parameters: Sequence[str] | None = None) -> Figure:
    """The path of each chain, or of a few walkers, after warm-up.

    `parameters` are row names of `diagnose(tree).table`. By default, the six that mix worst.
    """
    _sampled(tree)
    names, draws = scalar_draws(tree)
    if parameters is None:
        parameters = list(diagnose(tree).table.sort_values("ess").index[:_SHOWN])
    unknown = [name for name in parameters if name not in names]
    if unknown or not parameters:
        raise InputError(
            f"There is no varying parameter to draw among {unknown}. "
            "Choose from the rows of diagnose(tree).table."
        )
    figure, axes = panels(len(parameters), size=(3.8, 2.2))
    for axis, name in zip(axes, parameters, strict=True):
        axis.set_prop_cycle(color=COLOURS)
        axis.plot(draws[: len(COLOURS), :, names.index(name)].T, linewidth=0.5, alpha=0.8)
        axis.set_title(literal(textwrap.fill(name, 40)), fontsize="small", y=1)
    figure.supxlabel("Draw", fontsize="medium")
    fix_margins(figure, axes, 1)
    return figure


def _sampled(tree: xr.DataTree) -> dict:
    attrs = run_attributes(tree)
    if attrs["sampler"] == "mode":
        raise InputError("The mode has no chains to trace. Sample with NUTS or DIME.")
    return attrs
