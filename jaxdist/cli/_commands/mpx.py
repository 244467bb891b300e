"""`jaxdist mpx`: spending responses from a household panel."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from jaxdist import data, mpx, report
from jaxdist._errors import InputError
from jaxdist.cli import _options as options
from jaxdist.cli._console import console, show_folder, show_result, show_table
from jaxdist.cli._reading import reading


def command(
    panel: Annotated[Path, Argument(help="A table with one row per household and year.")],
    household: Annotated[str, Option(help="The column naming the household.")] = "household",
    year: Annotated[str, Option(help="The column of years.")] = "year",
    income: Annotated[str, Option(help="The column of annual income after tax.")] = "income",
    consumption: Annotated[
        str | None, Option(help="The column of annual spending.", show_default="consumption")
    ] = None,
    net_worth: Annotated[
        str | None, Option(help="Impute spending from this column of year-end net worth.")
    ] = None,
    capital_gains: Annotated[
        str | None, Option(help="The column of gains within the change in net worth.")
    ] = None,
    weight: Annotated[str | None, Option(help="The column of weights.")] = None,
    logs: Annotated[bool, Option("--logs", help="Income and spending are in logs.")] = False,
    missing: Annotated[
        list[str] | None, Option(help="A code for a missing amount, such as -9. Repeatable.")
    ] = None,
    exclude: Annotated[
        list[str] | None, Option(help="A column flagging rows to leave out. Repeatable.")
    ] = None,
    control: Annotated[
        list[str] | None, Option(help="A column, or a:b to interact two. Repeatable.")
    ] = None,
    trim: Annotated[float, Option(help="The share cut from each tail; the paper's is 0.01.")] = 0.0,
    by: Annotated[str | None, Option(help="Also estimate by groups of this column.")] = None,
    quantiles: Annotated[int | None, Option(help="Cut --by into this many groups.")] = None,
    horizons: Annotated[
        str | None, Option(help="Years of growth.", show_default="3,4,5; if biennial 4,6,8")
    ] = None,
    weighting: Annotated[
        Literal["diagonal", "identity", "optimal"], Option(help="Of the moments.")
    ] = "diagonal",
    read: Annotated[
        list[str] | None, Option(help="How to read the file, such as sheet=Data or decimal=,")
    ] = None,
    out: options.Out = Path("mpx-results"),
    continuous: Annotated[
        list[str] | None, Option(help="A control that enters as a straight line. Repeatable.")
    ] = None,
    trim_spending: Annotated[
        bool, Option("--trim-spending", help="Trim spending's changes too. It biases ψ.")
    ] = False,
    windows: Annotated[
        Literal["common", "all"], Option(help="Whether all horizons use the same households.")
    ] = "common",
) -> None:
    """Estimate how spending responds to permanent and transitory income shocks."""
    spans = None if horizons is None else _whole_numbers(horizons)
    terms = [term.split(":") for term in control or []]
    consumption = consumption or (None if net_worth else "consumption")
    columns = [household, year, income, consumption, net_worth, capital_gains, weight, by]
    columns += [*(exclude or []), *(continuous or []), *(name for term in terms for name in term)]
    data.check_writable(out)
    prepared = mpx.prepare(
        data.read_table(panel, list(dict.fromkeys(filter(None, columns))), **reading(read)),
        household=household,
        year=year,
        income=income,
        consumption=consumption,
        net_worth=net_worth,
        capital_gains=capital_gains,
        weight=weight,
        exclude=exclude or [],
        controls=terms,
        continuous=continuous or [],
        trim=trim,
        trim_spending=trim_spending,
        logs=logs,
        missing=missing or [],
    )
    result = mpx.estimate(
        prepared, horizons=spans, weighting=weighting, by=by, quantiles=quantiles, windows=windows
    )
    report.write_results(result, out, sample=prepared.sample)

    show_table(prepared.sample, "Sample")
    show_result(result)
    console.print(
        "naive: Blundell, Pistaferri and Preston's method, which time aggregation biases.\n"
    )
    if len(result.horizons) > 2:
        show_table(result.overidentification, "Overidentification test")
    show_folder(out)


def _whole_numbers(text: str) -> list[int]:
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--horizons is {text!r}. Give whole years, such as 3,4,5.") from None
