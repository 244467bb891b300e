"""Figures of a fitted joint distribution, and of its validation."""

from itertools import combinations

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, PercentFormatter

from jaxdist._errors import InputError
from jaxdist.dynamics import Fit, outside_shares
from jaxdist.report._fans import fans
from jaxdist.report._paper import (
    coefficients,
    correlations,
    cycles,
    deciles,
    divergences,
    evidence,
    less_data,
    responses,
    spectrum,
)
from jaxdist.report._style import COLOURS, band, literal, panels, years

__all__ = [
    "coefficients",
    "components",
    "copula",
    "correlations",
    "cycles",
    "deciles",
    "decomposition",
    "divergences",
    "evidence",
    "fan_chart",
    "indexed",
    "less_data",
    "responses",
    "spectrum",
    "validation",
]

_DENSITY_RANGE = 8.0


def fan_chart(
    table: pd.DataFrame,
    surveys: pd.DataFrame | None = None,
    *,
    outside: pd.DataFrame | None = None,
    holds: str = "totals",
    label: str = "outside series",
) -> Figure:
    """A panel for each statistic in a table of a `Fit`, with a 90% band for each source.

    `surveys` is `fit.survey_estimates()`; its points are drawn with their own 90% intervals.
    `outside` and `holds` are as in `Fit.compare`. Those shares are drawn under their `label`,
    shifted to the fit's average, since concepts differ in level.
    """
    return fans(table, surveys, None if outside is None else outside_shares(outside, holds), label)


def components(table: pd.DataFrame) -> Figure:
    """The result of `Fit.components`: a panel for each group, with debts below the axis."""
    groups = table.groupby("group", sort=False)
    figure, axes = panels(len(groups), columns=2, size=(5.2, 2.7))
    for axis, (group, rows) in zip(axes, groups, strict=True):
        wide = rows.pivot_table("estimate", "period", "component", sort=False)
        x, colours = years(wide.index), [COLOURS[k % len(COLOURS)] for k in range(wide.shape[1])]
        names = [literal(name) for name in wide]
        axis.stackplot(x, wide.clip(lower=0).T, colors=colours, alpha=0.75, labels=names)
        axis.stackplot(x, wide.clip(upper=0).T, colors=colours, alpha=0.75)
        axis.plot(x, wide.sum(axis=1), color="black", linewidth=1.2, label="total")
        variable, by = rows[["variable", "by"]].iloc[0]
        ranked = "" if by == variable else f" by {by}"
        axis.set_title(literal(f"Mean {variable}, {group}{ranked}"), fontsize=10)
        if wide.abs().max(axis=None) >= 1e4:
            axis.yaxis.set_major_formatter(EngFormatter(sep=""))
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=7, frameon=False
    )
    return figure


def copula(fit: Fit, bins: int = 10) -> Figure:
    """Each pair's copula in the first and last period, relative to independence."""
    pairs = list(combinations(fit.variables, 2))
    if not pairs:
        raise InputError("A copula needs at least two variables.")
    figure, axes = panels(2 * len(pairs), columns=3, size=(3.3, 3.0))
    cases = [(end, pair) for end in (0, -1) for pair in pairs]
    ends, assumed = fit._end_masses(bins), [pair for pair in pairs if fit._assumed(pair)]
    norm = LogNorm(1 / _DENSITY_RANGE, _DENSITY_RANGE, clip=True)
    for axis, (end, (x, y)) in zip(axes, cases, strict=True):
        others = tuple(k for k, variable in enumerate(fit.variables) if variable not in (x, y))
        period, masses = fit.periods[end], ends[end].sum(axis=others).T
        density = masses / masses.mean()
        image = axis.imshow(density, "RdBu_r", norm, origin="lower", extent=(0, 100, 0, 100))
        title = f"{period}{' (assumed)' * ((x, y) in assumed)}"
        axis.set(title=title, xlabel=f"{literal(x)} rank", ylabel=f"{literal(y)} rank")
        axis.grid(False)
    bar = figure.colorbar(image, ax=axes, shrink=0.8, label="households, over independence")
    bar.set_ticks([1 / 8, 1 / 2, 1, 2, 8], labels=["1/8", "1/2", "1", "2", "8"])
    bar.minorticks_off()
    return figure


def indexed(table: pd.DataFrame) -> Figure:
    """The result of `Fit.indexed`: a panel for each starting date, and a line for each group."""
    starts = table.groupby("start", sort=False)
    figure, axes = panels(len(starts))
    for axis, (start, rows) in zip(axes, starts, strict=True):
        for k, (group, own) in enumerate(rows.groupby("group", sort=False)):
            lines = (own[name] for name in ("horizon", "estimate", "lower", "upper"))
            band(axis, *lines, colour=COLOURS[k % len(COLOURS)], label=str(group))
        axis.axhline(1, color="0.4", linewidth=0.8)
        axis.set(title=f"From {start}", xlabel="periods later")
        axis.locator_params("x", integer=True)
    axes[0].set_ylabel(f"{literal(table['variable'].iloc[0])} relative to the average")
    title = f"by {literal(table['by'].iloc[0])}"
    figure.legend(
        *axes[0].get_legend_handles_labels(), title=title, loc="outside right center", frameon=False
    )
    return figure


def decomposition(table: pd.DataFrame) -> Figure:
    """The parts from `Fit.decompose` other than the trend, with a panel for each group."""
    groups = table[~table["part"].str.startswith("trend")].groupby("group", sort=False)
    figure, axes = panels(len(groups), columns=2, size=(5.0, 2.6))
    for axis, (group, rows) in zip(axes, groups, strict=True):
        for k, (part, own) in enumerate(rows.groupby("part", sort=False)):
            colour = COLOURS[k % len(COLOURS)]
            axis.plot(years(own["period"]), own["estimate"], color=colour, label=literal(part))
        axis.axhline(0, color="0.4", linewidth=0.8)
        axis.set_title(literal(f"{rows['variable'].iloc[0]} {rows['statistic'].iloc[0]}, {group}"))
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    return figure


def validation(waves: pd.DataFrame) -> Figure:
    """A `Validation` experiment: hidden waves' shares against both predictions of them."""
    shares = waves[waves["statistic"] == "share"]
    shares = shares.assign(by=shares.get("by", shares["variable"]))
    cases = shares.groupby(["source", "variable", "by", "group"], sort=False)
    figure, axes = panels(len(cases), columns=4, size=(3.0, 2.2))
    for axis, ((source, variable, by, group), own) in zip(axes, cases, strict=True):
        x, errors = years(own["period"]), np.abs(own[["lower", "upper"]].T - own["model"])
        axis.errorbar(
            x, own["model"], errors, fmt="o", ms=3, lw=0.8, color=COLOURS[0], label="model"
        )
        axis.plot(x, own["interpolation"], "x", ms=4, color=COLOURS[1], label="interpolation")
        axis.plot(x, own["direct"], ".-", lw=0.8, color="black", label="hidden wave")
        ranked = "" if by == variable else f"\nby {by}"
        axis.set_title(literal(f"{source}: {variable}, {group}{ranked}"), fontsize=10)
        axis.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    return figure
