"""The results of an estimate of spending responses."""

from pathlib import Path

import pandas as pd

from jaxdist.data import write_csv
from jaxdist.mpx import Result
from jaxdist.report import mpx
from jaxdist.report._folders._page import Listing, Picture, Sections, write_report

OPTIONAL_FILES = ("sample.csv",)


def write(result: Result, folder: Path, sample: pd.DataFrame | None = None) -> None:
    result.write(folder)
    caption = (
        "Estimates with 95% intervals. The naive ones follow Blundell, Pistaferri and Preston, and "
        "time aggregation biases them."
    )
    sections: Sections = {
        "Estimates": [Picture("responses", caption, mpx.responses(result))],
        "Checks": [
            Picture("moments", "Filled points were fitted.", mpx.moments(result)),
            Picture("horizon_pairs", "Each pair of horizons alone.", mpx.horizon_pairs(result)),
            Listing("The test of the moments beyond four.", result.overidentification),
        ],
    }
    if sample is not None:
        write_csv(sample, folder / "sample.csv")
        sections["Sample"] = [Listing("What became of each row.", sample)]
    write_report(result, "Spending responses to income shocks", sections, folder)
