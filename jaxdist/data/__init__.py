"""Files and data frames in; checked surveys, aggregates and studies out; results back to files.

`Study`, `Survey`, `Table`, `Components`, `Aggregates` and `Anchors` are public, as `jaxdist.Study`
and so on. The other names are for the project's own use and may change.
"""

from jaxdist.data._messages import counted, listed, suggestion
from jaxdist.data._settings import Settings, input_error, validated
from jaxdist.data.formats import (
    SAVED_NAME,
    Reportable,
    check_writable,
    column_names,
    inputs_protected,
    load_tree,
    pack,
    read_once,
    read_table,
    save_tree,
    staged_folder,
    unpack,
    write_bytes,
    write_csv,
)
from jaxdist.data.layouts import (
    SeriesOptions,
    bounds,
    frequency_of,
    numbers,
    own_dates,
    parse_periods,
    read_series,
    spans,
)
from jaxdist.data.series import (
    Aggregates,
    Anchors,
    Components,
    Entry,
    InputMap,
    Rows,
    Table,
    read_dfa,
    read_groups,
)
from jaxdist.data.study import Study, draft_study
from jaxdist.data.surveys import REST, Survey, Wave

__all__ = [
    "REST",
    "SAVED_NAME",
    "Aggregates",
    "Anchors",
    "Components",
    "Entry",
    "InputMap",
    "Reportable",
    "Rows",
    "SeriesOptions",
    "Settings",
    "Study",
    "Survey",
    "Table",
    "Wave",
    "bounds",
    "check_writable",
    "column_names",
    "counted",
    "draft_study",
    "frequency_of",
    "input_error",
    "inputs_protected",
    "listed",
    "load_tree",
    "numbers",
    "own_dates",
    "pack",
    "parse_periods",
    "read_dfa",
    "read_groups",
    "read_once",
    "read_series",
    "read_table",
    "save_tree",
    "spans",
    "staged_folder",
    "suggestion",
    "unpack",
    "validated",
    "write_bytes",
    "write_csv",
]
