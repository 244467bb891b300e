"""Step 4. Time series in; model inputs, anchors and outside tables out."""

from jaxdist.data.series._aggregates import Aggregates
from jaxdist.data.series._anchors import AnchorOptions, Anchors
from jaxdist.data.series._components import ComponentOptions, Components
from jaxdist.data.series._dfa import dfa_keys, read_dfa
from jaxdist.data.series._input_map import InputMap
from jaxdist.data.series._options import AggregateOptions
from jaxdist.data.series._outside import read_groups
from jaxdist.data.series._table import Rows, Table
from jaxdist.data.series._table_options import Entry, TableOptions

__all__ = [
    "AggregateOptions",
    "Aggregates",
    "AnchorOptions",
    "Anchors",
    "ComponentOptions",
    "Components",
    "Entry",
    "InputMap",
    "Rows",
    "Table",
    "TableOptions",
    "dfa_keys",
    "read_dfa",
    "read_groups",
]
