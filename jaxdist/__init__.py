"""The joint distribution of consumption, income and wealth over the business cycle."""

from typing import TYPE_CHECKING

from jaxdist._configuring import configure as _configure
from jaxdist._errors import InputError, JaxdistWarning
from jaxdist._lazy import on_demand as _on_demand

if TYPE_CHECKING:
    from jaxdist.data import Aggregates, Anchors, Components, Study, Survey, Table, read_groups
    from jaxdist.dynamics import Fit, Validation, compare_factors, fit

_configure()
__getattr__, __dir__ = _on_demand(
    __name__,
    {
        "data": ["Aggregates", "Anchors", "Components", "Study", "Survey", "Table", "read_groups"],
        "dynamics": ["Fit", "Validation", "compare_factors", "fit"],
    },
)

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
