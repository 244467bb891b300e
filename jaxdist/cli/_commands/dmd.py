"""`jaxdist dmd`: a dynamic mode decomposition of a table or of microdata."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from typer import Argument, Option

from jaxdist import dmd, report
from jaxdist._errors import InputError
from jaxdist.cli import _options as shared
from jaxdist.cli._console import show_folder, show_result, show_table
from jaxdist.cli._reading import reading
from jaxdist.data import Survey


class Transform(StrEnum):
    level = "level"
    log = "log"
    growth = "growth"
    asinh = "asinh"
    asinh_growth = "asinh-growth"


def _preparing(text: str) -> Any:
    return Option(help=text, rich_help_panel="Preparing the series")


def _binning(text: str) -> Any:
    return Option(help=text, rich_help_panel="From microdata")


def command(
    table: Annotated[
        Path, Argument(help="A date column, then a column per series; or a fit's series.csv.")
    ],
    rank: Annotated[
        int | None, Option(help="The number of modes. Default: chosen by held-out forecasts.")
    ] = None,
    out: shared.Out = Path("dmd-results"),
    horizon: Annotated[int, Option(min=1, max=1000, help="Periods to look ahead.")] = 20,
    cumulative: Annotated[bool, Option(help="Add growth responses up to levels.")] = False,
    draws: Annotated[
        int, Option(min=0, max=100_000, help="Bootstrap draws; 0 for no bands.")
    ] = 1000,
    seed: shared.Seed = 0,
    truncation: Annotated[
        int | None, Option(help="Eigenvalues of Ω to invert. Default: those above the noise.")
    ] = None,
    semidefinite: Annotated[bool, Option(help="Use an R that cannot be negative.")] = True,
    correct_bias: Annotated[bool, Option(help="Shift the bands by the roots' bias.")] = True,
    transform: Annotated[
        Transform, _preparing("growth is the log difference; asinh takes negative values.")
    ] = Transform.level,
    deflator: Annotated[str | None, _preparing("The column with a price index.")] = None,
    seasonal: Annotated[bool, _preparing("Remove a fixed seasonal pattern.")] = False,
    splice: Annotated[
        list[str] | None, _preparing("A break, as 2013Q1 or income=2013Q1. Repeat for more.")
    ] = None,
    source: Annotated[str | None, _preparing("The source to take from series.csv.")] = None,
    read: Annotated[
        list[str] | None, _preparing("How to read the file, such as sheet=Data or decimal=,")
    ] = None,
    variable: Annotated[
        list[str] | None, _binning("A column to turn into percentile bins. Repeat for more.")
    ] = None,
    date: Annotated[str, _binning("The column of dates.")] = "period",
    weight: Annotated[str | None, _binning("The column of weights.")] = None,
    missing: Annotated[
        list[str] | None, _binning("A code for a missing value, such as -9.")
    ] = None,
    frequency: Annotated[str, _binning("annual, quarterly or monthly.")] = "quarterly",
    bins: Annotated[int, _binning("The number of bins.")] = 100,
    trim: Annotated[tuple[float, float], _binning("Percent to drop at bottom and top.")] = (2, 2),
) -> None:
    """Find the dynamic modes of a panel of quantiles, and the state-space model behind them."""
    options = reading(read, "date_format")
    if variable:
        options |= {"date": date, "weight": weight, "deflator": deflator, "missing": missing or []}
        survey = Survey(table, columns=variable, **options)
        levels = dmd.percentile_bins(survey, bins, trim=trim, frequency=frequency)
    elif weight or missing or (date, frequency, bins, trim) != ("period", "quarterly", 100, (2, 2)):
        raise InputError("The options for microdata need --variable, the column to put in bins.")
    else:
        levels = _deflated(dmd.wide_table(table, source=source, **options), deflator)
    steps: dict[str, Any] = {"transform": transform.value, "seasonal": seasonal}
    steps["breaks"] = _breaks(splice or [], levels.columns)
    panel = dmd.prepare(levels, **steps)
    ranks = None
    if rank is None:
        ranks = dmd.compare_ranks(panel)
        rank = int(ranks["suggested"].idxmax())
        show_table(ranks.reset_index(), "Choosing the rank")
    fit = dmd.fit(panel, rank)
    report.write_results(
        fit,
        out,
        draws=draws,
        seed=seed,
        horizon=horizon,
        cumulative=cumulative,
        truncation=truncation,
        semidefinite=semidefinite,
        correct_bias=correct_bias,
        moments=lambda: dmd.moments(levels, **steps),
        ranks=ranks,
    )
    show_result(fit)
    show_folder(out)


def _deflated(levels: pd.DataFrame, column: str | None) -> pd.DataFrame:
    if column is None:
        return levels
    if column not in levels:
        raise InputError(f"The table has no column '{column}' to deflate by. Check its name.")
    return dmd.prepare(levels.drop(columns=column), "level", deflator=levels[column])


def _breaks(splices: list[str], series: pd.Index) -> dict[str, list[str]]:
    breaks: dict[str, list[str]] = {}
    for name, _, date in (splice.rpartition("=") for splice in splices):
        for key in [name] if name else series:
            breaks.setdefault(key, []).append(date)
    return breaks
