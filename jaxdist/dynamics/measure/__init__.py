"""Step 1. A study's waves and aggregates in; coefficients with their sampling covariances out.

This is the only step that sees households.
"""

from jaxdist.dynamics.measure._coordinates import (
    LEAST_VARIANCE,
    Coordinates,
    coordinates,
    to_coefficients,
    to_coordinates,
)
from jaxdist.dynamics.measure._groups import (
    DECILES,
    DIRECT,
    PERCENTILES,
    STANDARD,
    Groups,
    GroupsLike,
)
from jaxdist.dynamics.measure._layout import (
    CELLS,
    CONSENSUS,
    RANKS,
    Block,
    Layout,
    block_name,
    object_of,
)
from jaxdist.dynamics.measure._macro import Macro, read_inputs
from jaxdist.dynamics.measure._pairs import INDEPENDENT, Pair, average_masses
from jaxdist.dynamics.measure._readings import Progress, Reading, silent
from jaxdist.dynamics.measure._series import Series, pool, window_weights
from jaxdist.dynamics.measure._settings import MOST_CELLS, ModelSettings
from jaxdist.dynamics.measure._sources import (
    FEWEST_DATES,
    Sources,
    check_study,
    read_sources,
    require_study,
)

__all__ = [
    "CELLS",
    "CONSENSUS",
    "DECILES",
    "DIRECT",
    "FEWEST_DATES",
    "INDEPENDENT",
    "LEAST_VARIANCE",
    "MOST_CELLS",
    "PERCENTILES",
    "RANKS",
    "STANDARD",
    "Block",
    "Coordinates",
    "Groups",
    "GroupsLike",
    "Layout",
    "Macro",
    "ModelSettings",
    "Pair",
    "Progress",
    "Reading",
    "Series",
    "Sources",
    "average_masses",
    "block_name",
    "check_study",
    "coordinates",
    "object_of",
    "pool",
    "read_inputs",
    "read_sources",
    "require_study",
    "silent",
    "to_coefficients",
    "to_coordinates",
    "window_weights",
]
