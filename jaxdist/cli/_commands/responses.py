"""`jaxdist responses`: how identified shocks move a fitted distribution."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import jaxdist
from jaxdist import report
from jaxdist._errors import InputError
from jaxdist.cli import _options as options
from jaxdist.cli._console import console, show_table
from jaxdist.cli._reading import reading
from jaxdist.data import staged_folder, write_bytes, write_csv
from jaxdist.report._style import png


def command(
    fit: Annotated[Path, Argument(help="A fit.nc, or the folder of results that holds it.")],
    shocks: Annotated[Path, Argument(help="A table of time series with the shock.")],
    shock: Annotated[str | None, Option(help="Its column, if there are several.")] = None,
    statistic: Annotated[
        str, Option(help="share, mean, percentile, gini or rank_correlation.")
    ] = "share",
    variable: Annotated[str | None, Option(help="What responds.", show_default="each")] = None,
    by: Annotated[str | None, Option(help="The ranking variable, if another.")] = None,
    groups: Annotated[
        str | None, Option(help="Such as 0-50,90-100, or percentiles' ranks.")
    ] = None,
    source: Annotated[str, Option(help="A survey, a table or the consensus.")] = "consensus",
    horizon: Annotated[int | None, Option(help="In periods.", show_default="three years")] = None,
    lags: Annotated[int | None, Option(help="Lags of the shock to control for.")] = None,
    read: Annotated[
        list[str] | None, Option(help="How to read the table, such as sheet=Data")
    ] = None,
    out: options.Out = Path("responses"),
) -> None:
    """Estimate how a series of identified shocks moves a fitted distribution."""
    fitted = jaxdist.Fit.load(fit)
    keys = reading(read, "date_format")
    if shock:
        keys["columns"] = [shock]
    table = jaxdist.Aggregates(shocks, transform="none", **keys)
    if len(table.columns) != 1:
        raise InputError(f"Choose one of {', '.join(table.columns[:20])} in {shocks} with --shock.")
    series = table._with_events(fitted.periods, table.columns).iloc[:, 0]
    chosen = None if groups is None else groups.replace(" ", "").split(",")
    found = fitted.responses(
        series, statistic, variable, by, horizon=horizon, lags=lags, groups=chosen, source=source
    )
    with staged_folder(out) as folder:
        write_csv(found, folder / "responses.csv")
        write_bytes(png(report.dynamics.responses(found)), folder / "responses.png")
    last = found["horizon"].max()
    shown = found[found["horizon"].isin([0, last // 3, last])]
    shown = shown[["variable", "group", "horizon", "estimate", "lower", "upper"]]
    show_table(shown, f"Responses to one unit of {series.name}, with 90% bands")
    console.print(f"{found.attrs['note']}\nThe results are in {out}.", soft_wrap=True)
