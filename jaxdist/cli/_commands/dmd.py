"""`jaxdist dmd`: a dynamic mode decomposition of a table or of microdata."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from typer import Argument, Option

from jaxdist import dmd
from jaxdist._errors import InputError
from jaxdist.cli._console import console, show_table
from jaxdist.cli._reading import reading
from jaxdist.data import Survey, staged_folder, write_bytes, write_csv
from jaxdist.report._dmd_results import Results, optional
from jaxdist.report._style import png

_OPTIONAL_FILES = {
    *("eigenvalue_bands", "responses", "spreads", "betas", "ranks", "regressions"),
    *("state_space", "measurement", "variance", "spectrum", "decomposition", "states"),
}


class Transform(StrEnum):
    level = "level"
    log = "log"
    growth = "growth"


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
    out: Annotated[Path, Option(help="The folder for the results.")] = Path("dmd-results"),
    horizon: Annotated[int, Option(min=1, max=1000, help="Periods to look ahead.")] = 20,
    cumulative: Annotated[bool, Option(help="Add growth responses up to levels.")] = False,
    draws: Annotated[
        int, Option(min=0, max=100_000, help="Bootstrap draws; 0 for no bands.")
    ] = 1000,
    seed: Annotated[int, Option(min=0, help="The bootstrap's seed.")] = 0,
    truncation: Annotated[
        int | None, Option(help="Eigenvalues of Ω to invert. Default: those above the noise.")
    ] = None,
    semidefinite: Annotated[bool, Option(help="Use an R that cannot be negative.")] = False,
    transform: Annotated[Transform, _preparing("growth is the log difference.")] = Transform.level,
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
    results = Results(fit := dmd.fit(panel, rank))
    if truncation is not None:
        results.add_state_space(fit.state_space(truncation, semidefinite=semidefinite))
    else:
        with optional("the state-space model"):
            results.add_state_space(fit.state_space(semidefinite=semidefinite))
    results.add_estimates(draws, seed, horizon, cumulative)
    results.add_regressions(lambda: dmd.moments(levels, **steps))
    with optional("the comparison of ranks"):
        results.add_ranks(dmd.compare_ranks(panel) if ranks is None else ranks)
    _write(results.files, out)
    size = f"{panel.shape[1]:,} series, {panel.index[0]} to {panel.index[-1]}"
    show_table(fit.eigenvalues.reset_index(), f"Modes of {size}")
    console.print(f"Wrote {len(results.files)} files to {out}", soft_wrap=True)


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


def _write(files: dict[str, Any], out: Path) -> None:
    with staged_folder(out, [f"{stem}.*" for stem in _OPTIONAL_FILES]) as stage:
        for name, result in files.items():
            if isinstance(result, pd.DataFrame):
                write_csv(result, stage / name)
            else:
                write_bytes(png(result), stage / name)
