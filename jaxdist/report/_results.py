"""The folder of results that `jaxdist run` writes."""

import os

from jaxdist.data import save_tree, staged_folder, write_csv
from jaxdist.dynamics import Fit, Progress, silent
from jaxdist.report._dynamics_page import page_of
from jaxdist.report._page import write_page

_POSTERIOR_VERSION = 1


def write_results(
    fit: Fit, out: str | os.PathLike[str], *, bins: int = 10, progress: Progress = silent
) -> None:
    """Write the tables, the posterior, the saved fit, the figures and report.html, or nothing."""
    with staged_folder(out, ["figures/*.png"]) as folder:
        households = fit.households(bins)
        households.astype({"period": str}).to_parquet(folder / "households.parquet", index=False)
        series = fit.series(progress=progress)
        progress("report", 0, 1)
        write_csv(series, folder / "series.csv")
        write_csv(fit.survey_estimates(), folder / "surveys.csv")
        save_tree(fit.posterior, folder / "posterior.nc", "posterior", _POSTERIOR_VERSION)
        fit.save(folder / "fit.nc")
        write_page(page_of(fit, series), folder)
        progress("report", 1, 1)
