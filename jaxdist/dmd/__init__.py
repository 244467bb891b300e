"""Dynamic mode decomposition: a state-space model from a tall panel of quantiles.

After Sargent and Selvakumar, "Dynamic Mode Decompositions and Vector Autoregressions".

    levels = dmd.percentile_bins(Survey(microdata, columns=["income"], date="quarter"))
    fit = dmd.fit(dmd.prepare(levels, seasonal=True), rank=2)
    fit.eigenvalues, fit.bootstrap().impulse_responses(), fit.state_space().smooth()
"""

from jaxdist.dmd._bootstrap import Bootstrap
from jaxdist.dmd._fit import Fit, fit
from jaxdist.dmd._panel._bins import percentile_bins
from jaxdist.dmd._panel._prepare import moments, prepare
from jaxdist.dmd._panel._table import wide_table
from jaxdist.dmd._rank import compare_ranks
from jaxdist.dmd._recover import StateSpaceModel
from jaxdist.dmd._statespace import StateSpace
from jaxdist.dmd._var import ReducedRankVAR

__all__ = [
    "Bootstrap",
    "Fit",
    "ReducedRankVAR",
    "StateSpace",
    "StateSpaceModel",
    "compare_ranks",
    "fit",
    "moments",
    "percentile_bins",
    "prepare",
    "wide_table",
]
