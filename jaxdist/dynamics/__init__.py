"""Bayer, Calderon and Kuhn's "Distributional Dynamics".

Each survey wave becomes coefficients of quantile functions and a copula. A few factors, moved by
the aggregates and by shocks of their own, carry those coefficients from wave to wave:

    F_t = A F_{t−1} + B Y_t + ε_t,        θ_t = trend_t + Γ F_t + sampling error.

Use the names that `jaxdist` itself exports. The rest serve the project's other packages.
"""

from jaxdist.dynamics._fit import Fit
from jaxdist.dynamics._fitting import compare_factors, fit
from jaxdist.dynamics._households import check_bins
from jaxdist.dynamics._sources import check_study
from jaxdist.dynamics._surveys import Progress, silent
from jaxdist.dynamics._validation import Validation

__all__ = [
    "Fit",
    "Progress",
    "Validation",
    "check_bins",
    "check_study",
    "compare_factors",
    "fit",
    "silent",
]
