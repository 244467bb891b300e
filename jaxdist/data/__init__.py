"""Files and data frames in; checked surveys, aggregates and studies out; results back to files.

`Study`, `Survey`, `Aggregates` and `Anchors` are public, as `jaxdist.Study` and so on. The other
names are for the project's own use and may change.
"""

from jaxdist.data._aggregates import Aggregates
from jaxdist.data._anchors import Anchors
from jaxdist.data._dfa import read_dfa
from jaxdist.data._draft import draft_study
from jaxdist.data._input_map import InputMap
from jaxdist.data._numbers import numbers
from jaxdist.data._periods import parse_periods
from jaxdist.data._settings import input_error, validated
from jaxdist.data._source import read_table
from jaxdist.data._study import Study
from jaxdist.data._survey import Survey
from jaxdist.data._trees import load_tree, save_tree
from jaxdist.data._wave import Wave
from jaxdist.data._writing import check_writable, staged_folder, write_bytes, write_csv

__all__ = [
    "Aggregates",
    "Anchors",
    "InputMap",
    "Study",
    "Survey",
    "Wave",
    "check_writable",
    "draft_study",
    "input_error",
    "load_tree",
    "numbers",
    "parse_periods",
    "read_dfa",
    "read_table",
    "save_tree",
    "staged_folder",
    "validated",
    "write_bytes",
    "write_csv",
]
