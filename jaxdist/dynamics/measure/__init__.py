"""Step 1. A study's waves and aggregates in; coefficients with their sampling covariances out.

This is the only step that sees households.
"""

from jaxdist.dynamics.measure._checks import FEWEST_DATES, check_study, require_study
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
from jaxdist.dynamics.measure._macro import Macro, read_anchors, read_inputs
from jaxdist.dynamics.measure._pairs import INDEPENDENT, Pair, average_masses
from jaxdist.dynamics.measure._portfolios import HOLDING_CELLS, Portfolio
from jaxdist.dynamics.measure._readings import Progress, Reading, silent
from jaxdist.dynamics.measure._revaluation import Revaluation, read_logs
from jaxdist.dynamics.measure._series import Published, Series, Tie, pool, window_weights
from jaxdist.dynamics.measure._settings import MOST_CELLS, MOST_PERIODS, ModelSettings
from jaxdist.dynamics.measure._sources import Sources, read_sources

__all__ = [
    "CELLS",
    "CONSENSUS",
    "DECILES",
    "DIRECT",
    "FEWEST_DATES",
    "HOLDING_CELLS",
    "INDEPENDENT",
    "LEAST_VARIANCE",
    "MOST_CELLS",
    "MOST_PERIODS",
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
    "Portfolio",
    "Progress",
    "Published",
    "Reading",
    "Revaluation",
    "Series",
    "Sources",
    "Tie",
    "average_masses",
    "block_name",
    "check_study",
    "coordinates",
    "object_of",
    "pool",
    "read_anchors",
    "read_inputs",
    "read_logs",
    "read_sources",
    "require_study",
    "silent",
    "to_coefficients",
    "to_coordinates",
    "window_weights",
]
