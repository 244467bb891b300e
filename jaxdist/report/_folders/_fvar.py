"""The results of a functional VAR."""

from pathlib import Path

from jaxdist.fvar import FunctionalVAR
from jaxdist.report._folders._page import Listing, Picture, Sections, write_report
from jaxdist.report.fvar import figures

OPTIONAL_FILES = (
    *("steady_state.csv", "density_irf.csv", "policy_rule.csv", "counterfactual_rate.csv"),
    "figures/*.png",
)
_CAPTIONS = {
    "aggregates": "The aggregates' responses: medians, with 80% bands.",
    "statistics": "Changes in the distribution's percentiles and inequality.",
    "density": "The density in the steady state, and its change after the shock.",
    "variance": "How much of each forecast error this shock explains.",
    "histograms": "The fitted density over the data, in some periods.",
}


def write(fit: FunctionalVAR, folder: Path) -> None:
    fit.save(folder)
    caption = "The policy rule, with one of its terms held fixed."
    sections: Sections = {
        "Responses and fit": [
            Picture(f"figures/{name}", _CAPTIONS.get(name.rpartition("-")[2], caption), figure)
            for name, figure in figures(fit).items()
        ],
        "The model": [
            Listing(
                f"The first row was used. {fit.explosive_share:.1%} of the draws are explosive, "
                "and are kept.",
                fit.selection.head(5),
            )
        ],
    }
    write_report(fit, "A functional VAR", sections, folder)
