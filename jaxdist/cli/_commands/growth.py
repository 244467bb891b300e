"""`jaxdist growth`: calibrate the random-growth economy."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

from jaxdist import data, growth
from jaxdist._errors import InputError
from jaxdist.cli._console import console, show_table
from jaxdist.cli._reading import reading
from jaxdist.growth import Calibration, RandomGrowth
from jaxdist.report import growth as figures
from jaxdist.report._style import png

_MOST_ROWS_SHOWN = 20
_SHOWN = {
    "sigma": "sigma",
    "pareto_exponent": "Pareto exponent",
    "interest_rate": "interest rate",
    "consumption_wealth_ratio": "consumption / wealth",
}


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
    seed: Annotated[int, Option(min=0, help="For the simulated panel.")] = 0,
    out: Annotated[Path, Option(help="The folder for results.")] = Path("growth-results"),
) -> None:
    """Find the income risk, interest rate and aggregates that wealth shares imply."""
    if sum(given is not None for given in (quintile_shares, study, series)) != 1:
        raise InputError("Give exactly one of --quintile-shares, --study and --series.")
    if quintile_shares is not None and (source or variable):
        raise InputError("--source and --variable go with --study or --series. Leave them out.")
    model = growth.RandomGrowth(shock=shock, **_parameters(parameter or []))
    with data.staged_folder(out, ["path.png"]) as stage:
        if quintile_shares is not None:
            shares = [
                _number(part.strip(" %"), "--quintile-shares")
                for part in quintile_shares.split(",")
            ]
            found = growth.calibrate(shares, model)
        elif study is not None:
            found = _from_study(study, source, variable or "wealth+income", model)
        elif series is not None:
            table = data.read_table(series, **reading(read))
            found = growth.calibrate_path(
                table, model, variable=variable or "wealth", source=source
            )
        _write(found, seed, stage)
    _show(found)
    if study is not None:
        console.print("With so heavy a tail, `se` is too small unless the rich are oversampled.")
    console.print("The default parameters are inferred from the paper's tables, not published.")
    console.print(f"Tables and figures are in {out}", soft_wrap=True)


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


def _from_study(path: Path, name: str | None, variable: str, model: RandomGrowth) -> Calibration:
    study = data.Study.from_toml(path)
    names = list(study.surveys)
    name = name or (names[0] if len(names) == 1 else None)
    if name is None or name not in names:
        raise InputError(f"Choose one survey of {path} with --source. It has: {names}.")
    return growth.calibrate_survey(
        study.surveys[name], model, variables=variable.split("+"), frequency=study.frequency
    )


def _write(found: Calibration, seed: int, folder: Path) -> None:
    """The tails and the simulated panel are those of the last period."""
    *earlier, last = found.models.values()
    statistics = growth.panel_statistics(growth.simulate(last, seed=seed))
    found.write(folder)
    statistics.write(folder)
    drawn = {
        "shares": figures.shares(found),
        "tails": figures.tails(last),
        "income_dynamics": figures.income_dynamics(statistics),
    }
    for name, figure in (drawn | ({"path": figures.path(found)} if earlier else {})).items():
        data.write_bytes(png(figure), folder / f"{name}.png")


def _show(found: Calibration) -> None:
    if len(found.models) == 1:
        show_table(found.shares.drop(columns="group"), "Shares of cash on hand")
        show_table(found.estimates.drop(columns="group").dropna(axis=1, how="all"), "Calibration")
        return
    every = -(-len(found.models) // _MOST_ROWS_SHOWN)
    wide = found.estimates.pivot(index="group", columns="parameter", values="estimate")
    shown = wide.loc[list(found.models)[::-every][::-1], list(_SHOWN)].rename(columns=_SHOWN)
    title = f"Calibration in {len(shown)} of {len(wide)} periods"
    show_table(shown.rename_axis("period").reset_index(), title)
