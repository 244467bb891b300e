"""Bayer, Calderon and Kuhn's remaining figures. Each takes a table, and draws lines in panels."""

from collections.abc import Sequence

import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jaxdist._errors import InputError
from jaxdist.report._style import COLOURS, band, literal, panels, years


def coefficients(table: pd.DataFrame) -> Figure:
    """Figure 1, from `Fit.coefficients`: each wave's coefficients by term."""
    figure, cases = _cases(table, ["source", "variable"])
    for axis, rows in cases:
        for _, wave in rows.groupby("period"):
            axis.plot(wave["term"], wave["estimate"], color=COLOURS[0], alpha=0.4, linewidth=0.8)
        axis.set_xlabel("term")
    return figure


def deciles(table: pd.DataFrame) -> Figure:
    """Figure 3, from `Validation.deciles`: squares are the waves, and dots the factors."""
    figure, cases = _cases(table, ["source", "variable"], size=(4.2, 3.6))
    for axis, rows in cases:
        for k, (_, own) in enumerate(rows.groupby("group", sort=False)):
            x, colour = years(own["period"]), colormaps["viridis"](k / 10)
            axis.plot(x, own["direct"], "s:", color=colour, mfc="none", ms=5, lw=0.7)
            axis.plot(x, own["factors"], ".", color=colour, ms=4)
        axis.set_yscale("symlog", linthresh=0.1)
        axis.set_ylabel("decile mean over the mean")
    return figure


def divergences(table: pd.DataFrame) -> Figure:
    """Figure 4, from `Validation.approximation(by_wave=True)`: the copula's distance from data."""
    forms = table["form"].isin(["factors", "average"])
    figure, cases = _cases(
        table[forms & (table["measure"] == "kl_divergence")], ["source", "variable"]
    )
    for axis, rows in cases:
        for colour, (form, own) in zip(COLOURS, rows.groupby("form", sort=False), strict=False):
            axis.plot(years(own["period"]), own["error"], ".-", color=colour, label=str(form))
        axis.set(ylim=(0, None), ylabel="Kullback-Leibler divergence")
    return _with_legend(figure)


def less_data(full: pd.DataFrame, reduced: pd.DataFrame, waves: pd.DataFrame) -> Figure:
    """Figures 6 and 7: shares of the fit, of `Validation.without(waves)`, and the hidden waves."""
    figure, cases = _cases(full, keys := ["variable", "by", "group"], columns=4, size=(3.0, 2.4))
    for axis, rows in cases:
        own, hidden = (t.merge(rows[["statistic", *keys]][:1]) for t in (reduced, waves))
        lines = (own[name] for name in ("estimate", "lower", "upper"))
        band(axis, years(own["period"]), *lines, label="less data")
        axis.plot(years(rows["period"]), rows["estimate"], color=COLOURS[1], label="all data")
        axis.plot(
            years(hidden["period"]),
            hidden["direct"],
            "o",
            c="black",
            mfc="none",
            ms=4,
            label="hidden wave",
        )
    return _with_legend(figure)


def cycles(table: pd.DataFrame) -> Figure:
    """Figure 8, from `Fit.cycles`: the fit's cycles beside those of an outside series."""
    figure, cases = _cases(table, ["unit", "group"], columns=2, size=(5.0, 2.2))
    for axis, rows in cases:
        for name, colour in zip(("model", "outside"), COLOURS, strict=False):
            axis.plot(years(rows["period"]), rows[name], color=colour, linewidth=1.1, label=name)
    return _with_legend(figure)


def spectrum(table: pd.DataFrame, most: int = 30) -> Figure:
    """Figure 14, from `Aggregates.spectrum`: evidence on the number of aggregate factors."""
    titles = {
        "eigenvalue": "Eigenvalue, ψ",
        "weighted": "Weighted by concentration, ψS²",
        "concentration": "Concentration, S",
    }
    figure, axes = panels(len(titles))
    for axis, (name, title) in zip(axes, titles.items(), strict=True):
        axis.plot(table["factors"][:most], table[name][:most], ".-", color=COLOURS[0])
        axis.set(title=title, xlabel="factors")
    return figure


def evidence(table: pd.DataFrame) -> Figure:
    """Table 3, from `compare_factors`: the log evidence with two standard errors."""
    figure, (axis,) = panels(1, size=(5.0, 3.0))
    for colour, (method, own) in zip(COLOURS, table.groupby("method"), strict=False):
        values = own["log_evidence"] - table["log_evidence"].max()
        axis.errorbar(
            own["factors"], values, 2 * own["se"], fmt="o-", color=colour, label=str(method)
        )
    axis.set(
        xlabel="factors", ylabel="log evidence, less the highest", xticks=table["factors"].unique()
    )
    return _with_legend(figure)


def correlations(table: pd.DataFrame) -> Figure:
    """Tables 6 and 7, from `Fit.compare` or `Validation.correlations`, as bars."""
    figure, cases = _cases(table, ["unit" if "unit" in table else "variable"])
    names = table.select_dtypes("number").columns
    for axis, rows in cases:
        for k, name in enumerate(names):
            x = pd.RangeIndex(len(rows)) + 0.8 * ((k + 0.5) / len(names) - 0.5)
            axis.bar(
                x, rows[name], 0.8 / len(names), color=COLOURS[k], label=name.replace("_", " ")
            )
        axis.set_xticks(range(len(rows)), rows["group"])
        axis.set(ylim=(None, 1), ylabel="correlation of cycles")
    return _with_legend(figure)


def responses(table: pd.DataFrame) -> Figure:
    """The result of `Fit.responses`, with 90% bands and the part that rests on aggregates."""
    figure, cases = _cases(table, ["statistic", "variable", "by", "group"], 4, (3.0, 2.4))
    for axis, rows in cases:
        lines = (rows[name] for name in ("horizon", "estimate", "lower", "upper"))
        axis.axhline(0, color="0.6", linewidth=0.7)
        band(axis, *lines, label="response")
        axis.plot(
            rows["horizon"],
            rows["from_aggregates"],
            "--",
            color=COLOURS[1],
            label="part from the aggregates",
        )
        axis.set_xlabel("periods after the shock")
    return _with_legend(figure)


def _cases(
    table: pd.DataFrame, keys: list[str], columns: int = 3, size: Sequence[float] = (3.8, 2.7)
) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    """A titled panel for each combination of the keys, with its rows."""
    groups = table.groupby(keys, sort=False)
    if not len(groups):
        raise InputError("The table has no rows for this figure.")
    figure, axes = panels(len(groups), columns, size)
    for axis, (key, _) in zip(axes, groups, strict=True):
        named = dict(zip(keys, key, strict=True))
        by = named.pop("by", None)
        ranked = "" if by in (None, named.get("variable")) else f" by {by}"
        axis.set_title(literal(", ".join(map(str, named.values())) + ranked), fontsize=10)
        axis.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    return figure, [(axis, rows) for axis, (_, rows) in zip(axes, groups, strict=True)]


def _with_legend(figure: Figure) -> Figure:
    entries = figure.axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=3, frameon=False)
    return figure
