"""Panels and lines shared by the figures of the dynamic mode decomposition."""

from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from jaxdist.dmd._panel._names import layout
from jaxdist.report._style import COLOURS, band, literal, panels

MOST_PANELS = 6
_MOST_POINTS = 2000


def titled(
    title: str, count: int, columns: int = 3, size: Sequence[float] = (4.4, 2.9)
) -> tuple[Figure, list[Axes]]:
    """A figure with a heading, and room for it when there is a single panel."""
    figure, axes = panels(count, columns, (max(size[0], 6.5), 3.2) if count == 1 else size)
    figure.suptitle(title)
    return figure, axes


def first(items: Sequence, title: str, what: str) -> tuple[list, str]:
    """As many as fit in a figure, and a title that says if some do not."""
    note = f" (first {MOST_PANELS} of {len(items):,} {what})" if len(items) > MOST_PANELS else ""
    return list(items[:MOST_PANELS]), title + note


def line(axis: Axes, x: ArrayLike, rows: pd.DataFrame, colour: str, label: object = None) -> None:
    """The estimate, inside its band if the rows have one."""
    name = None if label is None else literal(label).lstrip("_")
    if "lower" in rows:
        band(axis, x, rows["estimate"], rows["lower"], rows["upper"], colour=colour, label=name)
    else:
        axis.plot(x, rows["estimate"], color=colour, linewidth=1.4, label=name)


def finish(axis: Axes, title: object, xlabel: str = "", zero: bool = True) -> None:
    """A title, a line at zero and whole numbers along the bottom."""
    axis.set_title(literal(title), loc="left", fontsize="medium")
    axis.set_xlabel(xlabel)
    axis.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if zero:
        axis.axhline(0, color="0.6", linewidth=0.7, zorder=1)


def legend(axis: Axes) -> None:
    """A legend, if there is more than one line to tell apart."""
    if len(axis.get_legend_handles_labels()[1]) > 1:
        axis.legend(frameon=False, fontsize="small")


def cross_sections(series: pd.Index) -> tuple[dict[str, pd.Series], str]:
    """Each variable's series by rising percentile, or else all series by position in the table."""
    known = layout(series)
    if known["percentile"].notna().sum() < max(2, len(series) / 2):
        return {"all": pd.Series(np.arange(1, len(series) + 1), series)}, "Series"
    ranks = known.dropna().groupby("variable", sort=False)["percentile"]
    return {str(name): part.sort_values() for name, part in ranks}, "Percentile"


def across(axis: Axes, table: pd.DataFrame, title: str, zero: bool = True) -> None:
    """A line across the percentiles of each variable, from a table indexed by series."""
    sections, xlabel = cross_sections(table.index)
    for (name, ranks), colour in coloured(sections.items()):
        shown = spaced(ranks, _MOST_POINTS)
        line(axis, shown, table.loc[shown.index], colour, name)
    finish(axis, title, xlabel, zero)


def spaced(values: pd.Series, most: int) -> pd.Series:
    """Evenly spaced entries, with the first and the last."""
    return values.iloc[np.linspace(0, len(values) - 1, min(most, len(values))).round().astype(int)]


def coloured(items: object) -> Iterator[tuple]:
    """Each item with its colour."""
    return zip(items, cycle(COLOURS))  # type: ignore[call-overload]
