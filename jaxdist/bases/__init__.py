"""Bases for distributions, as Equinox modules. The four classes are public; the rest may change."""

from jaxdist.bases._asinh import Asinh
from jaxdist.bases._cells import never_falling, overlap, proportional_sweep
from jaxdist.bases._copula import CopulaBasis, along_axes, summed_product
from jaxdist.bases._logspline import LogSpline
from jaxdist.bases._quantile import TAIL_KNOTS, QuantileBasis
from jaxdist.bases._steps import raw_integrals, raw_to_plain

__all__ = [
    "TAIL_KNOTS",
    "Asinh",
    "CopulaBasis",
    "LogSpline",
    "QuantileBasis",
    "along_axes",
    "never_falling",
    "overlap",
    "proportional_sweep",
    "raw_integrals",
    "raw_to_plain",
    "summed_product",
]
