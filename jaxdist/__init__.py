"""The joint distribution of consumption, income and wealth over the business cycle."""

from jaxdist import _runtime

_runtime.configure()

from jaxdist._errors import InputError, JaxdistWarning
from jaxdist.data import Aggregates, Anchors, Components, Study, Survey, Table, read_groups
from jaxdist.dynamics import Fit, Validation, compare_factors, fit

__version__ = "0.1.0"
__all__ = [
    "Aggregates",
    "Anchors",
    "Components",
    "Fit",
    "InputError",
    "JaxdistWarning",
    "Study",
    "Survey",
    "Table",
    "Validation",
    "compare_factors",
    "fit",
    "read_groups",
]
