"""Bayer, Calderon and Kuhn's "Distributional Dynamics".

Each survey wave becomes coefficients of quantile functions and a copula. A few factors, moved by
the aggregates and by shocks of their own, carry those coefficients from wave to wave:

    F_t = A F_{t−1} + B Y_t + ε_t,        θ_t = trend_t + Γ F_t + sampling error.

Use the names that `jaxdist` itself exports. The rest serve the project's other packages.
"""

from jaxdist.dynamics._experiments import Validation
from jaxdist.dynamics._fit import Fit
from jaxdist.dynamics._run import compare_factors, fit
from jaxdist.dynamics.analysis import outside_shares
from jaxdist.dynamics.measure import CONSENSUS, STANDARD, Progress, check_study, silent
from jaxdist.dynamics.results import check_bins

__all__ = [
    "CONSENSUS",
    "STANDARD",
    "Fit",
    "Progress",
    "Validation",
    "check_bins",
    "check_study",
    "compare_factors",
    "fit",
    "outside_shares",
    "silent",
]
