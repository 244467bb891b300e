"""Chang and Schorfheide's functional VAR: how a shock moves a whole distribution.

Each period's cross-section is summarised by a log-spline density, and the spline's coefficients
join the aggregates in a Bayesian VAR. `fit` takes a study, and `estimate` takes data frames.
"""

from jaxdist.fvar._cross_sections._densities import Densities
from jaxdist.fvar._estimate import estimate
from jaxdist.fvar._result import FunctionalVAR
from jaxdist.fvar._study import fit

__all__ = ["Densities", "FunctionalVAR", "estimate", "fit"]
