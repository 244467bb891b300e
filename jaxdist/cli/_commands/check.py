"""`jaxdist check`: what a study reads, and what looks wrong, without fitting."""

import warnings
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from jaxdist.cli._console import console, show_table
from jaxdist.data import Study
from jaxdist.dynamics import check_study

_TIMELINE_WIDTH = 48


def command(study: Annotated[Path, typer.Argument(help="The study file.")]) -> None:
    """Show what was read, wave by wave, and flag likely mistakes. Nothing is fitted."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            _check(Study.from_toml(study))
    finally:
        # Warnings come last, where they are seen, and once each.
        distinct = {str(found.message): found for found in caught}
        for found in distinct.values():
            warnings.showwarning(found.message, found.category, found.filename, found.lineno)
    console.print(f"The study can be read. Warnings: {len(distinct) or 'none'}.")


def _check(study: Study) -> None:
    waves = study.check()
    span = f"{len(study.periods)} {study.frequency} periods, {study.start} to {study.end}"
    console.print(f"{study.label}: {span}\n", soft_wrap=True)
    for name, own in waves.groupby("survey", sort=False):
        own = own.drop(columns="survey").dropna(axis=1, how="all")
        own = own.rename(columns=lambda column: column.replace("_", " ", 1))
        show_table(own.iloc[:, :6], f"Survey {name}")
        show_table(own.drop(columns=own.columns[1:6]))
    if len(waves):
        _show_timeline(study, waves)
    for name, published in study.tables.items():
        rows = published.table(study.periods)
        ranked = f" by {published.by}" * (published.by != published.variable)
        span = (
            f"{len(rows)} rows of {published.variable}{ranked}, {rows.index[0]} to {rows.index[-1]}"
        )
        read = rows.iloc[[0, -1]].set_axis(["first row", "last row"]).T.assign(filled=rows.count())
        show_table(read.rename_axis("statistic").reset_index(), f"Table {name}: {span}")
    for variable, series in study.components.items():
        console.print(f"Components of {variable}: {', '.join(series.names)} from {series.label}")
    for name, table in study.aggregates.items():
        console.print(f"Aggregates {name}: {len(table.columns)} series from {table.label}")
    if study.anchors:
        console.print(f"Anchors: {', '.join(study.anchors.variables)} from {study.anchors.label}")
    if (study.surveys or study.tables) and study.variables and not study.fvar:
        check_study(study)


def _show_timeline(study: Study, waves: pd.DataFrame) -> None:
    width = min(len(study.periods), _TIMELINE_WIDTH)
    marks = study.periods.get_indexer(waves["period"]) * width // len(study.periods)
    lines = {"Timeline": f"{study.start!s:<{max(width - len(str(study.end)), 8)}}{study.end}"}
    for name, survey in study.surveys.items():
        for variable in survey.variables:
            seen = set(marks[(waves["survey"] == name) & waves[f"mean_{variable}"].notna()])
            lines[f"{name} {variable}"] = "".join(".x"[mark in seen] for mark in range(width))
    for title, line in lines.items():
        console.print(f"{title:<{max(map(len, lines))}}  {line}", soft_wrap=True)
    console.print()
