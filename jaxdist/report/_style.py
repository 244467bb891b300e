"""The look that all figures share. Figures never touch pyplot's global state."""

import io
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec
from numpy.typing import ArrayLike

from jaxdist._errors import warn

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Show in a notebook whether or not pyplot has been loaded."""
        return png(self)


def panels(
    count: int, columns: int = 3, size: Sequence[float] = (3.8, 2.7)
) -> tuple[Figure, list[Axes]]:
    """A figure with `count` axes, filled row by row."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = _Figure(figsize=(size[0] * columns, size[1] * rows + 0.4), layout="constrained")
    axes = [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
        axis.grid(axis="y", color="0.92")
        axis.set_axisbelow(True)
    return figure, axes


def fix_margins(figure: Figure, axes: Sequence[Axes], legend_rows: int) -> None:
    """Margins for panels with a title and short ticks. Drawing is then twice as fast."""
    figure.set_layout_engine(None)
    (width, height), grid = figure.get_size_inches(), axes[0].get_gridspec()
    assert isinstance(grid, GridSpec)
    lines = 1 + max(axis.get_title().count("\n") for axis in axes)
    left, top, bottom, legend = 0.68, 0.14 + 0.18 * lines, 0.33, 0.28 * legend_rows
    figure.subplots_adjust(
        left=left / width,
        right=1 - 0.2 / width,
        top=1 - top / height,
        bottom=(bottom + legend) / height,
        wspace=left / ((width - 0.2) / grid.ncols - left),
        hspace=(top + bottom) / ((height - legend) / grid.nrows - top - bottom),
    )


def band(
    axis: Axes,
    x: ArrayLike,
    estimate: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    colour: str = COLOURS[0],
    label: str | None = None,
) -> None:
    """A line inside its shaded band."""
    axis.fill_between(np.asarray(x), lower, upper, color=colour, alpha=0.2, linewidth=0)
    axis.plot(x, estimate, color=colour, linewidth=1.4, label=label)


def years(dates: pd.Series | pd.Index) -> np.ndarray:
    """Periods as fractional years; counts stay as they are."""
    if not isinstance(dates.dtype, pd.PeriodDtype):
        return np.asarray(dates)
    starts = pd.PeriodIndex(dates).asfreq("D", how="start")
    return np.asarray(starts.year + (starts.month - 1 + (starts.day - 1) / 31) / 12)


def literal(text: object) -> str:
    """A user's name as Matplotlib text: dollar signs would otherwise start a formula."""
    return str(text).replace("$", r"\$")


def png(figure: Figure, dpi: int = 110) -> bytes:
    """The figure as the bytes of a PNG file."""
    buffer = io.BytesIO()
    with warnings.catch_warnings(record=True) as caught:
        figure.savefig(buffer, format="png", dpi=dpi, pil_kwargs={"compress_level": 3})
    others = [found for found in caught if not str(found.message).startswith("Glyph")]
    for found in others:
        warnings.warn_explicit(found.message, found.category, found.filename, found.lineno)
    if len(others) < len(caught):
        warn(
            "Matplotlib's font lacks some characters of your names, so figures show boxes for "
            "them. Set `font.family` to a font that has them, in a matplotlibrc file."
        )
    return buffer.getvalue()
