"""Step 6. Measurements in; fits on fewer waves, and their scores, out."""

from jaxdist.dynamics.validation._adequacy import approximation, coverage, deciles
from jaxdist.dynamics.validation._checking import checking_groups
from jaxdist.dynamics.validation._holdout import correlations, predictions, summary

__all__ = [
    "approximation",
    "checking_groups",
    "correlations",
    "coverage",
    "deciles",
    "predictions",
    "summary",
]
