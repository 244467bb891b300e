"""Figures of a dynamic mode decomposition. Pass a `Bootstrap` in place of a `Fit` for bands."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from jaxdist.dmd import Bootstrap, Fit, StateSpace, wide_table
from jaxdist.report import _dmd_axes as draw
from jaxdist.report._style import COLOURS, years

__all__ = [
    "betas",
    "decomposition",
    "eigenvalues",
    "impulse_responses",
    "loadings",
    "modes",
    "ranks",
    "regressions",
    "spread_responses",
]


def ranks(table: pd.DataFrame) -> Figure:
    """The evidence of `compare_ranks`, with the suggested rank ringed."""
    figure, axes = draw.titled("Choosing the rank", 3, size=(3.8, 2.7))
    titles = {
        "variance_share": "Share of variance",
        "eigenvalue_ratio": "Eigenvalue over the next",
        "forecast_error": "Held-out error over the mean's",
    }
    for axis, (column, title) in zip(axes, titles.items(), strict=True):
        axis.plot(table[column], ".-", color=COLOURS[0])
        axis.plot(table.loc[table["suggested"], column], "o", ms=10, mfc="none", color=COLOURS[1])
        draw.finish(axis, title, "Rank", zero=False)
    return figure


def eigenvalues(fit: Fit) -> Figure:
    """The eigenvalues in the unit circle."""
    figure, (axis,) = draw.panels(1, size=(4, 3.6))
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 200))
    axis.plot(circle.real, circle.imag, color="0.6", linewidth=0.8)
    axis.plot(fit.eigenvalues["real"], fit.eigenvalues["imag"], "o", color=COLOURS[0])
    for mode, root in fit.eigenvalues.iterrows():
        axis.annotate(str(mode), (root["real"], root["imag"]), (0, 6), textcoords="offset points")
    axis.set(title="Eigenvalues", xlabel="Real part", ylabel="Imaginary part", aspect="equal")
    return figure


def modes(result: Fit | Bootstrap) -> Figure:
    """Each mode over time."""
    shown, title = draw.first(range(1, result.rank + 1), "Modes", "modes")
    figure, axes = draw.titled(title, len(shown), 1, (8, 2.1))
    for axis, rows in zip(axes, _by_mode(result.modes, "period", shown), strict=True):
        draw.line(axis, years(rows.index), rows, COLOURS[0])
    for axis, mode in zip(axes, shown, strict=True):
        draw.finish(axis, f"Mode {mode}")
    return figure


def loadings(result: Fit | Bootstrap) -> Figure:
    """Each mode's loadings across the percentiles."""
    shown, title = draw.first(range(1, result.rank + 1), "Loadings", "modes")
    figure, axes = draw.titled(title, len(shown))
    tables = _by_mode(result.loadings, "series", shown)
    for axis, mode, rows in zip(axes, shown, tables, strict=True):
        draw.across(axis, rows, f"Mode {mode}")
    draw.legend(axes[0])
    return figure


def _by_mode(table: pd.DataFrame, index: str, shown: list[int]) -> list[pd.DataFrame]:
    if "mode" in table:
        return [table[table["mode"] == mode].set_index(index) for mode in shown]
    return [table[mode].to_frame("estimate") for mode in shown]


def impulse_responses(
    result: Fit | Bootstrap, horizon: int = 20, *, cumulative: bool = False
) -> Figure:
    """A row for each shock: the modes, then the bottom, middle and top of each variable."""
    shocks, title = draw.first(range(1, result.rank + 1), _heading(cumulative), "shocks")
    sections, _ = draw.cross_sections(result.series)
    variables, title = draw.first(list(sections), title, "variables")
    tables = [result.mode_responses(horizon, cumulative=cumulative)]
    for variable in variables:
        series = list(draw.spaced(sections[variable], 3).index)
        tables.append(result.impulse_responses(horizon, series=series, cumulative=cumulative))
    return _responses(title, shocks, tables)


def spread_responses(
    result: Fit | Bootstrap,
    horizon: int = 20,
    *,
    upper: float | None = None,
    lower: float | None = None,
    cumulative: bool = False,
) -> Figure:
    """The response of each variable's upper less lower percentile to each shock."""
    table = result.spread_responses(horizon, upper=upper, lower=lower, cumulative=cumulative)
    title = f"{_heading(cumulative)}: spreads"
    shocks, title = draw.first(range(1, result.rank + 1), title, "shocks")
    names, title = draw.first(list(table["response"].unique()), title, "spreads")
    return _responses(title, shocks, [table[table["response"] == name] for name in names])


def _heading(cumulative: bool) -> str:
    return f"{'Cumulative responses' if cumulative else 'Responses'} to a one-s.d. shock"


def _responses(title: str, shocks: list[int], tables: list[pd.DataFrame]) -> Figure:
    size = (max(4.0, 6.5 / len(tables)), 2.7)
    figure, axes = draw.titled(title, len(shocks) * len(tables), len(tables), size)
    for axis, (shock, table) in zip(axes, product(shocks, tables), strict=True):
        paths = table[table["shock"] == shock].groupby("response", sort=False)
        for (name, rows), colour in draw.coloured(paths):
            draw.line(axis, rows["horizon"], rows, colour, name)
        heading = f"Shock {shock}" if len(paths) > 1 else f"Shock {shock}: {name}"
        draw.finish(axis, heading, "Periods after the shock" * (shock == shocks[-1]))
        if shock == 1:
            draw.legend(axis)
    return figure


def decomposition(space: StateSpace, cycles: Sequence[float] = (32, 80)) -> Figure:
    """The modes' share of each series' variance, and of its spectrum at these cycle lengths."""
    spectra = space.spectral_decomposition(cycles).groupby("cycle", sort=False)
    tables = {"Variance": space.variance_decomposition()}
    tables |= {f"Cycles of {n:g} periods": rows.droplevel("cycle") for n, rows in spectra}
    figure, axes = draw.titled("Share due to the modes", len(tables), size=(3.8, 2.7))
    for axis, (title, table) in zip(axes, tables.items(), strict=True):
        draw.across(axis, table["share"].to_frame("estimate"), title)
        axis.set_ylim(0, max(1.02, axis.get_ylim()[1]))
    draw.legend(axes[0])
    return figure


def betas(fit: Fit) -> Figure:
    """Each percentile's slope on its variable's average."""
    table = fit.betas()
    figure, axes = draw.titled("Aggregate betas", 2)
    titles = {"model": "Implied by the modes", "sample": "In the sample"}
    for axis, (column, title) in zip(axes, titles.items(), strict=True):
        draw.across(axis, table[column].to_frame("estimate"), title, zero=False)
        axis.axhline(1, color="0.6", linewidth=0.7, zorder=1)
    axes[1].sharey(axes[0])
    axes[1].autoscale()
    draw.legend(axes[0])
    return figure


def regressions(fit: Fit, outcomes: pd.DataFrame) -> Figure:
    """Each outcome over time, with its fitted value on the mode that explains most of it."""
    table, observed = fit.regress(outcomes), wide_table(outcomes)
    best = table.loc[table.groupby("outcome", sort=False)["r_squared"].idxmax()]
    rows, title = draw.first(list(best.itertuples()), "Regressions on the modes", "outcomes")
    figure, axes = draw.titled(title, len(rows), 2, (5.2, 2.5))
    for axis, row in zip(axes, rows, strict=True):
        fitted = row.constant + row.slope * fit.modes[row.mode]
        axis.plot(years(observed.index), observed[row.outcome], color="0.6", label="Observed")
        axis.plot(years(fitted.index), fitted, color=COLOURS[0], label="Fitted")
        draw.finish(axis, f"{row.outcome} on mode {row.mode}: R² {row.r_squared:.2f}", zero=False)
    draw.legend(axes[0])
    return figure
