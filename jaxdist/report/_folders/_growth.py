"""The results of a calibration. The tails and the simulated panel are those of the last period."""

from pathlib import Path

from jaxdist import growth
from jaxdist.report import growth as figures
from jaxdist.report._folders._page import Picture, Sections, write_report

OPTIONAL_FILES = ("path.png",)


def write(found: growth.Calibration, folder: Path, seed: int = 0) -> None:
    *earlier, last = found.models.values()
    statistics = growth.panel_statistics(growth.simulate(last, seed=seed))
    found.write(folder)
    statistics.write(folder)
    caption = "The default parameters are inferred from the paper's tables, and are not published."
    sections: Sections = {
        "Calibration": [Picture("shares", caption, figures.shares(found))],
        "The last period's economy": [
            Picture("tails", "The upper tails are Pareto.", figures.tails(last)),
            Picture(
                "income_dynamics", "From a simulated panel.", figures.income_dynamics(statistics)
            ),
        ],
    }
    if earlier:
        caption = "Each period as a stationary economy of its own, with 90% bands."
        sections["Calibration"].append(Picture("path", caption, figures.path(found)))
    write_report(found, "The random-growth economy", sections, folder)
