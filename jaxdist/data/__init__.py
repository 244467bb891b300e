"""Files and data frames in; checked surveys, aggregates and studies out; results back to files.

`Study`, `Survey`, `Aggregates` and `Anchors` are public, as `jaxdist.Study` and so on. The other
names are for the project's own use and may change.
"""

from jaxdist.data._aggregates import Aggregates
from jaxdist.data._anchors import Anchors
from jaxdist.data._dating import dated_by_parts
from jaxdist.data._dfa import read_dfa
from jaxdist.data._draft import draft_study
from jaxdist.data._headers import date_place
from jaxdist.data._input_map import InputMap
from jaxdist.data._messages import counted, listed, suggestion
from jaxdist.data._numbers import numbers
from jaxdist.data._outside import read_groups
from jaxdist.data._periods import frequency_of, parse_periods
from jaxdist.data._series import spans
from jaxdist.data._settings import Settings, input_error, validated
from jaxdist.data._source import read_table
from jaxdist.data._study import Study
from jaxdist.data._survey import Survey
from jaxdist.data._trees import load_tree, save_tree
from jaxdist.data._wave import Wave
from jaxdist.data._writing import (
    check_writable,
    inputs_protected,
    staged_folder,
    write_bytes,
    write_csv,
)

__all__ = [
    "Aggregates",
    "Anchors",
    "InputMap",
    "Settings",
    "Study",
    "Survey",
    "Wave",
    "check_writable",
    "counted",
    "date_place",
    "dated_by_parts",
    "draft_study",
    "frequency_of",
    "input_error",
    "inputs_protected",
    "listed",
    "load_tree",
    "numbers",
    "parse_periods",
    "read_dfa",
    "read_groups",
    "read_table",
    "save_tree",
    "spans",
    "staged_folder",
    "suggestion",
    "validated",
    "write_bytes",
    "write_csv",
]
