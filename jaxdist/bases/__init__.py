"""Bases for distributions, as Equinox modules. Not part of the public API."""

from jaxdist.bases._cells import never_falling, overlap, proportional_sweep
from jaxdist.bases._copula import CopulaBasis, along_axes, mean_product
from jaxdist.bases._quantile import TAIL_KNOTS, QuantileBasis

__all__ = [
    "TAIL_KNOTS",
    "CopulaBasis",
    "QuantileBasis",
    "along_axes",
    "mean_product",
    "never_falling",
    "overlap",
    "proportional_sweep",
]
