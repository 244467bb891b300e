"""`jaxdist fvar`."""

from pathlib import Path
from typing import Annotated

import typer

from jaxdist import fvar
from jaxdist.cli._console import console, errors, show_table
from jaxdist.data import Study, staged_folder, write_bytes
from jaxdist.report._style import png
from jaxdist.report.fvar import figures

_OPTIONAL_FILES = (
    *("steady_state.csv", "density_irf.csv", "policy_rule.csv", "counterfactual_rate.csv"),
    "figures/*.png",
)


def command(
    study: Annotated[Path, typer.Argument(help="A study file with an fvar section.")],
    out: Annotated[Path, typer.Option(help="The folder for the results.")] = Path("fvar-results"),
    seed: Annotated[int, typer.Option(help="Fixes the posterior draws.")] = 0,
) -> None:
    """Estimate a functional VAR: how shocks move aggregates and whole distributions."""
    settings = Study.from_toml(study)
    with staged_folder(out, _OPTIONAL_FILES) as stage, errors.status("Estimating"):
        fit = fvar.fit(settings, seed=seed)
        fit.save(stage)
        for name, figure in figures(fit).items():
            write_bytes(png(figure), stage / "figures" / f"{name}.png")

    series, selection = fit.series, fit.selection.head(5)
    console.print(f"{series.shape[1]} series from {series.index[0]} to {series.index[-1]}.")
    evidence = selection.pop("log_evidence")
    if len(selection) > 1:
        selection["log evidence less best"] = evidence - evidence.iloc[0]
    show_table(selection, "The model used" + ", and the next best" * (len(selection) > 1))
    table = fit.responses()
    shown = [*series, *(f"{name}.gini" for name in fit.densities)]
    last = table["horizon"].max()
    table = table[table["response"].isin(shown) & table["horizon"].isin([0, last // 3, last])]
    for shock, rows in table.groupby("shock", sort=False):
        medians = rows.pivot_table("estimate", "response", "horizon", sort=False)
        show_table(medians.add_prefix("horizon ").reset_index(), f"Median responses to {shock}")
    root = float(fit.posterior["sample_stats"]["largest_root"].median())
    console.print(
        f"Explosive draws, which are kept: {fit.explosive_share:.1%}. "
        f"The median largest root is {root:.4f}."
    )
    console.print(f"Tables, figures and draws are in {out}.", soft_wrap=True)
