"""Figures of a functional VAR. Lines are posterior medians, and bands hold the central 80%."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from jaxdist._errors import InputError
from jaxdist.fvar import FunctionalVAR
from jaxdist.fvar._sample import require
from jaxdist.report._style import COLOURS, band, literal, panels

__all__ = [
    "aggregates",
    "counterfactual_rate",
    "density",
    "figures",
    "histograms",
    "statistics",
    "variance",
]

_UNITS = {"Y": "years", "Q": "quarters", "M": "months"}
_MOST_HISTOGRAMS = 12
_PARTS = {"": "whole", ".continuous": "continuous part", ".fixed_shape": "shape held fixed"}
_TITLES = {
    "mean": "Mean",
    "sd": "Standard deviation",
    "gini": "Gini coefficient",
    "ratio_90_10": "90-10 ratio",
    "symmetric_90_10": "(P90 − P10) / P50",
}


def aggregates(fit: FunctionalVAR, shock: str) -> Figure:
    """The response of each aggregate, in its own units."""
    curves = _curves(fit, shock)
    names = [name for name in fit.series if name in curves]
    figure, axes = panels(len(names), columns=4, size=(3.1, 2.4))
    for axis, name in zip(axes, names, strict=True):
        _response(axis, curves[name], "horizon", name)
    return _over_horizons(figure, fit, f"Responses to the shock {shock}")


def statistics(fit: FunctionalVAR, shock: str, name: str) -> Figure:
    """The change in a density's percentiles and measures of inequality."""
    require([name], fit.densities, "name")
    curves = _curves(fit, shock)
    titles = {}
    for response in curves:
        if found := re.fullmatch(rf"{re.escape(name)}\.(p[\d.]+)", response):
            relative = f"{response}_percent" in curves
            titles[found[1] + "_percent" * relative] = found[1].upper() + ", %" * relative
    titles |= {key: title for key, title in _TITLES.items() if f"{name}.{key}" in curves}
    titles["mass_below"] = f"Mass below {fit.steady_state[f'{name}.threshold']:.4g}"
    figure, axes = panels(len(titles), columns=4, size=(3.1, 2.4))
    for axis, (key, title) in zip(axes, titles.items(), strict=True):
        for colour, (part, label) in zip(COLOURS, _PARTS.items(), strict=False):
            if (curve := curves.get(f"{name}{part}.{key}")) is None:
                continue
            if part == ".fixed_shape":
                axis.plot(curve["horizon"], curve["estimate"], "--", color="0.1", label=label)
            else:
                _response(axis, curve, "horizon", title, colour=colour, label=label)
    if f"{name}.continuous.mean" in curves:
        handles = axes[-1].get_legend_handles_labels()[0]
        figure.legend(handles=handles, loc="outside right center", frameon=False)
    return _over_horizons(figure, fit, f"{name}: change from the steady state after {shock}")


def density(
    fit: FunctionalVAR,
    shock: str,
    name: str,
    horizons: Sequence[int] = (0, 4, 8, 12),
    *,
    transformed: bool = False,
) -> Figure:
    """The steady-state density, and the shocked density's difference from it."""
    require([shock], fit.shocks, "shock")
    table = fit.density_responses(name, horizons, transformed=transformed)
    curves = dict(list(table[table["shock"] == shock].groupby("horizon")))
    figure, (first, *axes) = panels(len(curves) + 1, columns=5, size=(2.9, 2.6))
    first.plot("value", "steady_state", data=curves[horizons[0]], color="0.3")
    first.set_title("Steady state", fontsize="medium")
    for axis, (horizon, curve) in zip(axes, curves.items(), strict=True):
        _response(axis, curve, "value", f"Difference at horizon {horizon}")
    figure.supxlabel(literal(f"{name}, after asinh" if transformed else name), fontsize="medium")
    figure.suptitle(literal(f"{name}: the density after {shock}"))
    return figure


def histograms(table: pd.DataFrame, periods: Sequence[object] | None = None) -> Figure:
    """The fitted density over each period's histogram, from a table of `histograms`.

    By default there are up to twelve evenly spaced periods.
    """
    cases = {str(period): rows for period, rows in table.groupby("period")}
    if not cases:
        raise InputError("These densities were not fitted to microdata, so they have no histogram.")
    spaced = np.unique(np.linspace(0, len(cases) - 1, _MOST_HISTOGRAMS).round().astype(int))
    shown = [list(cases)[k] for k in spaced] if periods is None else list(map(str, periods))
    require(shown, list(cases), "periods")
    figure, axes = panels(len(shown), columns=4, size=(3.1, 2.2))
    for axis, period in zip(axes, shown, strict=True):
        x = (rows := cases[period])["value"].to_numpy()
        axis.bar(x, rows["observed"], x[1] - x[0], color="0.8")
        axis.plot(x, rows["fitted"], color=COLOURS[0])
        axis.set_title(period, fontsize="medium")
    figure.supxlabel("The scaled variable, after asinh", fontsize="medium")
    return figure


def variance(fit: FunctionalVAR, shock: str) -> Figure:
    """A shock's share in the forecast errors of each aggregate and each Gini."""
    require([shock], fit.shocks, "shock")
    table, shown = fit.variance_decomposition(), set(fit.summary()["response"])
    curves = table[(table["shock"] == shock) & table["response"].isin(shown)]
    figure, axes = panels(len(shown), columns=4, size=(3.1, 2.4))
    for axis, (name, curve) in zip(axes, curves.groupby("response", sort=False), strict=True):
        _response(axis, curve, "horizon", name)
        axis.yaxis.set_major_formatter(PercentFormatter(1))
    return _over_horizons(figure, fit, f"Share of the forecast error's variance due to {shock}")


def counterfactual_rate(table: pd.DataFrame, hold: str) -> Figure:
    """A table from `FunctionalVAR.counterfactual_rate`, in which `hold` was held fixed."""
    if not {"period", "actual"} <= set(table):
        raise InputError("Pass the table that `FunctionalVAR.counterfactual_rate` returns.")
    table = table.assign(date=pd.PeriodIndex(table["period"]).to_timestamp())
    levels = table.assign(**{k: table[k] + table["actual"] for k in ("estimate", "lower", "upper")})
    figure, (left, right) = panels(2, size=(4.8, 3.0))
    _response(left, levels, "date", "The rate", label="counterfactual")
    left.plot(table["date"], table["actual"], color=COLOURS[1], linewidth=1, label="actual")
    left.legend(frameon=False)
    _response(right, table, "date", "Counterfactual less actual")
    figure.suptitle(literal(f"The policy rule with {hold} held as in {table['period'].iloc[0]}"))
    return figure


def figures(fit: FunctionalVAR) -> dict[str, Figure]:
    """Every figure, under a name that is safe for a file."""
    found = []
    for shock in fit.shocks:
        found.append((f"{shock}-aggregates", aggregates(fit, shock)))
        for name in fit.densities:
            found.append((f"{shock}-{name}-statistics", statistics(fit, shock, name)))
            found.append((f"{shock}-{name}-density", density(fit, shock, name)))
    if rule := fit._model.rule:
        for hold in rule.hold:
            table = fit.counterfactual_rate(rule.shock, rule.rate, hold=hold, base=rule.base)
            found.append((f"counterfactual-{hold}", counterfactual_rate(table, hold)))
    found += [(f"{shock}-variance", variance(fit, shock)) for shock in fit.shocks]
    tables = {name: fit.histograms(name) for name in fit.densities}
    found += [(f"{name}-histograms", histograms(own)) for name, own in tables.items() if len(own)]
    safe = (re.sub(r"[^\w-]+", "_", title)[:60] for title, _ in found)
    return {f"{k + 1:02}-{title}": found[k][1] for k, title in enumerate(safe)}


def _curves(fit: FunctionalVAR, shock: str) -> dict[str, pd.DataFrame]:
    require([shock], fit.shocks, "shock")
    table = fit.responses()
    return dict(list(table[table["shock"] == shock].groupby("response", sort=False)))


def _response(axis: Axes, curve: pd.DataFrame, x: str, title: str, **style: str) -> None:
    axis.axhline(0, color="0.6", linewidth=0.7)
    band(axis, curve[x], curve["estimate"], curve["lower"], curve["upper"], **style)
    axis.set_title(literal(title), fontsize="medium")


def _over_horizons(figure: Figure, fit: FunctionalVAR, title: str) -> Figure:
    for axis in figure.axes:
        axis.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 3, 4, 6, 10]))
    figure.supxlabel(f"{_UNITS[fit.series.index.freqstr[0]]} after the shock", fontsize="medium")
    figure.suptitle(literal(title))
    return figure
