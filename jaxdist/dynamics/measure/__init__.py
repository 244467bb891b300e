"""Step 1. A study's waves and aggregates in; coefficients with their sampling covariances out.

This is the only step that sees households.
"""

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
from jaxdist.dynamics.measure._noise import Noise
from jaxdist.dynamics.measure._readings import Progress, Reading, silent
from jaxdist.dynamics.measure._series import Series, noise_root, pool, window_weights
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
    "MOST_CELLS",
    "PERCENTILES",
    "RANKS",
    "STANDARD",
    "Block",
    "Groups",
    "GroupsLike",
    "Layout",
    "Macro",
    "ModelSettings",
    "Noise",
    "Progress",
    "Reading",
    "Series",
    "Sources",
    "block_name",
    "check_study",
    "noise_root",
    "object_of",
    "pool",
    "read_inputs",
    "read_sources",
    "require_study",
    "silent",
    "window_weights",
]
