"""The joint distribution of consumption, income and wealth over the business cycle."""

from jaxdist import _runtime

_runtime.configure()

from jaxdist._errors import InputError, JaxdistWarning
from jaxdist.data import Aggregates, Anchors, Study, Survey, read_groups
from jaxdist.dynamics import Fit, Validation, compare_factors, fit

__version__ = "0.1.0"
__all__ = [
    "Aggregates",
    "Anchors",
    "Fit",
    "InputError",
    "JaxdistWarning",
    "Study",
    "Survey",
    "Validation",
    "compare_factors",
    "fit",
    "read_groups",
]
