"""`jaxdist fvar`."""

from pathlib import Path
from typing import Annotated

import typer

from jaxdist import fvar, report
from jaxdist.cli import _options as options
from jaxdist.cli._console import console, errors, show_folder, show_table
from jaxdist.data import Study, check_writable


def command(
    study: Annotated[Path, typer.Argument(help="A study file with an fvar section.")],
    out: options.Out = Path("fvar-results"),
    seed: options.Seed = 0,
) -> None:
    """Estimate a functional VAR: how shocks move aggregates and whole distributions."""
    settings = Study.from_toml(study)
    check_writable(out)
    with errors.status("Estimating"):
        fit = fvar.fit(settings, seed=seed)
        report.write_results(fit, out)

    series, selection = fit.series, fit.selection.head(5)
    console.print(f"{series.shape[1]} series from {series.index[0]} to {series.index[-1]}.")
    evidence = selection.pop("log_evidence")
    if len(selection) > 1:
        selection["log evidence less best"] = evidence - evidence.iloc[0]
    show_table(selection, "The model used" + ", and the next best" * (len(selection) > 1))
    for shock, rows in fit.summary().groupby("shock", sort=False):
        medians = rows.pivot_table("estimate", "response", "horizon", sort=False)
        show_table(medians.add_prefix("horizon ").reset_index(), f"Median responses to {shock}")
    root = float(fit.posterior["sample_stats"]["largest_root"].median())
    console.print(
        f"Explosive draws, which are kept: {fit.explosive_share:.1%}. "
        f"The median largest root is {root:.4f}."
    )
    show_folder(out)
