"""Fan charts over survey points."""

import textwrap

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, MaxNLocator, PercentFormatter

from jaxdist._errors import InputError
from jaxdist.data import parse_periods
from jaxdist.report._style import COLOURS, band, fix_margins, literal, panels, years

_KEYS = ["statistic", "variable", "by", "group"]
_MOST_PANELS = 48
_OUTSIDE = COLOURS[1]
_NINETY = 1.645
_TITLE_ROOM = 120  # characters across the figure


def fans(
    table: pd.DataFrame, surveys: pd.DataFrame | None, outside: pd.DataFrame | None, label: str
) -> Figure:
    cases, sources = table.groupby(_KEYS, sort=False), list(table["source"].unique())
    if not 0 < len(cases) <= _MOST_PANELS:
        raise InputError(f"A fan chart shows 1 to {_MOST_PANELS} statistics, not {len(cases)}.")
    # A survey keeps its colour from one figure to the next.
    known = [] if surveys is None or len(sources) == 1 else surveys["source"]
    order = list(dict.fromkeys([*known, *sources]))
    colours = {source: COLOURS[order.index(source) % len(COLOURS)] for source in sources}
    columns = 2 if len(cases) in (2, 4) else 3 if len(cases) < 10 else 4
    figure, axes = panels(len(cases), columns, size=(10.4 / columns, 2.7))
    for axis, (key, rows) in zip(axes, cases, strict=True):
        for source, own in rows.groupby("source", sort=False):
            lines = (own[name] for name in ("estimate", "lower", "upper"))
            band(axis, years(parse_periods(own["period"])), *lines, colour=colours[source])
            if surveys is not None:
                # The consensus of a single survey is that survey.
                same = (surveys["source"] == source) | (surveys["source"].nunique() == 1)
                same &= (surveys[_KEYS] == list(key)).all(axis=1)
                _points(axis, surveys[same], "black" if len(sources) == 1 else colours[source])
        if outside is not None and key[0] == "share" and key[3] in outside:
            _beside(axis, rows, outside[key[3]].dropna())
        assumed = "assumption" in rows and (rows["assumption"] != "none").any()
        title = _title(*map(str, key)) + " (assumed)" * bool(assumed)
        axis.set_title(textwrap.fill(title, _TITLE_ROOM // columns), fontsize=10, y=1)
        axis.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        if key[0] == "share":
            axis.yaxis.set_major_formatter(PercentFormatter(1))
        elif rows["estimate"].abs().max() >= 1e4:
            axis.yaxis.set_major_formatter(EngFormatter(sep=""))
    entries = colours | ({} if outside is None else {f"{label}, shifted": _OUTSIDE})
    if len(entries) > 1:
        handles = [Line2D([], [], color=colour) for colour in entries.values()]
        figure.legend(handles, map(literal, entries), loc="lower center", ncols=6, frameon=False)
    fix_margins(figure, axes, -(-len(entries) // 6) * (len(entries) > 1))
    return figure


def _beside(axis: Axes, rows: pd.DataFrame, theirs: pd.Series) -> None:
    x, fitted = years(theirs.index), years(parse_periods(rows["period"]))
    inside = (fitted.min() <= x) & (x <= fitted.max())
    if not inside.any():
        raise InputError(
            "The outside table has no value within the fit's periods. Check its dates."
        )
    x, values = x[inside], theirs.to_numpy()[inside]
    level = rows["estimate"][(x.min() <= fitted) & (fitted <= x.max())].mean()
    axis.plot(x, values - values.mean() + level, color=_OUTSIDE, linewidth=1.1)


def _points(axis: Axes, points: pd.DataFrame, colour: str) -> None:
    """Waves from before a survey's last redesign are hollow."""
    crowded = len(points) > 30
    designs = points.get("design", pd.Series(1, points.index))
    for latest, own in points.groupby(designs == designs.max()):
        axis.errorbar(
            years(parse_periods(own["period"])),
            own["estimate"],
            _NINETY * own["se"],
            fmt="o",
            color=colour,
            markerfacecolor=colour if latest else "white",
            markersize=1.5 if crowded else 3,
            linewidth=0.4 if crowded else 0.9,
            alpha=0.35 if crowded else 0.9,
        )


def _title(statistic: str, variable: str, by: str, group: str) -> str:
    ranked = "" if by == variable else f" by {by}"
    titles = {
        "share": f"Share of {variable}, {group}{ranked}",
        "mean": f"Mean {variable}, {group}{ranked}",
        "percentile": f"Percentile {group} of {variable}",
        "gini": f"Gini of {variable}",
        "rank_correlation": f"Rank correlation of {variable} and {by}",
    }
    return literal(titles.get(statistic, f"{variable}, {group}{ranked}"))
