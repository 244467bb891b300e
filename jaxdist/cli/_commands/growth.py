"""`jaxdist growth`: calibrate the random-growth economy."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

from jaxdist import data, growth, report
from jaxdist._errors import InputError
from jaxdist.cli import _options as options
from jaxdist.cli._console import console, show_folder, show_result, show_table
from jaxdist.cli._reading import reading
from jaxdist.growth import Calibration, RandomGrowth


def command(
    quintile_shares: Annotated[
        str | None, Option(help="Five shares in per cent, poorest first, such as 3,6,9,15,67.")
    ] = None,
    study: Annotated[Path | None, Option(help="Match each wave of this study's survey.")] = None,
    series: Annotated[Path | None, Option(help="Match each period of this series.csv.")] = None,
    source: Annotated[
        str | None, Option(help="Which survey in the study, or source in the series.")
    ] = None,
    variable: Annotated[
        str | None,
        Option(help="What stands for cash on hand.", show_default="wealth+income; series: wealth"),
    ] = None,
    shock: Annotated[
        Literal["normal", "laplace", "asymmetric-laplace"], Option(help="The law of the shock.")
    ] = "normal",
    parameter: Annotated[
        list[str] | None, Option(help="Replace a default, as in endowment=0.2. Repeatable.")
    ] = None,
    read: Annotated[
        list[str] | None, Option(help="How to read --series, such as sheet=Data or decimal=,")
    ] = None,
    seed: options.Seed = 0,
    out: options.Out = Path("growth-results"),
    groups: Annotated[
        str | None,
        Option(help="The shares to match, such as 0-50,50-90,90-100.", show_default="quintiles"),
    ] = None,
    tail: Annotated[
        Literal["model", "sample"], Option(help="Who speaks for a survey's very richest.")
    ] = "model",
) -> None:
    """Find the income risk, interest rate and aggregates that wealth shares imply."""
    if sum(given is not None for given in (quintile_shares, study, series)) != 1:
        raise InputError("Give exactly one of --quintile-shares, --study and --series.")
    if quintile_shares is not None and (source or variable or groups):
        raise InputError(
            "--source, --variable and --groups go with --study or --series. Leave them out."
        )
    model = growth.RandomGrowth(shock=shock, **_parameters(parameter or []))
    chosen: dict[str, Any] = {"groups": groups.replace(" ", "").split(",")} if groups else {}
    data.check_writable(out)
    if quintile_shares is not None:
        parts = quintile_shares.split(",")
        found = growth.calibrate(
            [_number(p.strip(" %"), "--quintile-shares") for p in parts], model
        )
    elif study is not None:
        found = _from_study(study, source, variable or "wealth+income", model, tail=tail, **chosen)
    elif series is not None:
        table = data.read_table(series, **reading(read))
        found = growth.calibrate_path(
            table, model, variable=variable or "wealth", source=source, **chosen
        )
    report.write_results(found, out, seed=seed)

    show_result(found)
    if len(found.models) == 1:
        show_table(found.shares.drop(columns="group"), "Shares")
    console.print("The default parameters are inferred from the paper's tables, not published.")
    show_folder(out)


def _number(text: str, option: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{option} holds {text!r}, which is not a number.") from None


def _parameters(settings: list[str]) -> dict[str, Any]:
    known = [
        name for name in RandomGrowth.__annotations__ if name not in ("sigma", "kappa", "shock")
    ]
    values = {}
    for name, _, value in (setting.partition("=") for setting in settings):
        if name not in known:
            raise InputError(
                f"--parameter takes NAME=VALUE, not {name!r}. The names: {', '.join(known)}."
            )
        values[name] = _number(value, f"--parameter {name}")
    return values


def _from_study(
    path: Path, name: str | None, variable: str, model: RandomGrowth, **matching: Any
) -> Calibration:
    study = data.Study.from_toml(path)
    names = list(study.surveys)
    name = name or (names[0] if len(names) == 1 else None)
    if name is None or name not in names:
        raise InputError(f"Choose one survey of {path} with --source. It has: {names}.")
    return growth.calibrate_survey(
        study.surveys[name],
        model,
        variables=variable.split("+"),
        frequency=study.frequency,
        **matching,
    )
