"""`jaxdist validate`: how well a study's model predicts waves that it was not shown."""

from pathlib import Path
from typing import Annotated

import typer

import jaxdist
from jaxdist import report
from jaxdist.cli import _options as options
from jaxdist.cli._console import console, show_table
from jaxdist.cli._progress import progress_bars
from jaxdist.data import staged_folder, write_bytes, write_csv
from jaxdist.report._style import png

_OUTSIDE = "An outside series"
_OPTIONAL_FILES = ("outside.csv", "experiments.csv", "tables.csv")


def command(
    study: options.StudyFile,
    out: options.Out = Path("validation"),
    seed: options.Seed = 0,
    sampler: options.Sampler = options.SamplerName.MODE,
    folds: Annotated[int, typer.Option(min=2, help="The most refits for leaving waves out.")] = 12,
    experiments: Annotated[
        bool, typer.Option(help="Also keep every fourth wave, drop a window, drop the last years.")
    ] = True,
    outside: Annotated[
        Path | None,
        typer.Option(help="A DFA file, or dates and a column per group.", rich_help_panel=_OUTSIDE),
    ] = None,
    variable: Annotated[
        str, typer.Option(help="The variable that it measures.", rich_help_panel=_OUTSIDE)
    ] = "wealth",
    by: Annotated[
        str | None, typer.Option(help="Its ranking variable, if another.", rich_help_panel=_OUTSIDE)
    ] = None,
    holds: Annotated[
        str, typer.Option(help="totals, means or shares.", rich_help_panel=_OUTSIDE)
    ] = "totals",
) -> None:
    """Leave waves out, refit, and set the errors beside those of linear interpolation."""
    with (
        staged_folder(out, _OPTIONAL_FILES) as folder,
        progress_bars() as progress,
    ):
        groups = None if outside is None else jaxdist.read_groups(outside)
        checks = jaxdist.Validation(
            jaxdist.Study.from_toml(study), seed=seed, sampler=sampler.value, progress=progress
        )
        tables = {}
        if groups is not None:
            tables["outside"] = checks.fit.compare(groups, variable, by, holds=holds)
        tables["waves"] = checks.leave_one_out(folds)
        tables["validation"] = checks.summary(tables["waves"])
        tables |= {"coverage": checks.coverage(), "approximation": checks.approximation()}
        if checks._beside:
            tables["tables"] = checks.table_gains(folds)
        if experiments:
            tables["experiments"] = checks.experiments()
        for name, table in tables.items():
            write_csv(table, folder / f"{name}.csv")
        write_bytes(png(report.dynamics.validation(tables["waves"])), folder / "validation.png")
    errors = tables["validation"].query("statistic == 'share'")
    # A group that holds nothing in any wave has no error to compare with.
    errors = errors[errors["rmse_interpolation"] > 1e-12]
    errors = errors.assign(ratio=errors["rmse_model"] / errors["rmse_interpolation"])
    means = errors.groupby(["source", "variable", "by"], sort=False)[["ratio", "coverage"]].mean()
    show_table(means.reset_index(), "Left-out shares: error over interpolation's, and 90% coverage")
    if "tables" in tables:
        gains = tables["tables"].query("statistic == 'share' and rmse_without > 1e-12")
        gains = gains.assign(ratio=gains["rmse_model"] / gains["rmse_without"])
        means = gains.groupby(["table", "source", "variable"], sort=False)["ratio"].mean()
        show_table(means.reset_index(), "What each table adds: error over the error without it")
    if "outside" in tables:
        show_table(tables["outside"], "Correlation of cycles with the outside series")
    console.print(f"The results are in {out}.", soft_wrap=True)
