"""Step 1. Bytes in; a header and columns of cells out. Also writes whole files, or none."""

from jaxdist.data.formats._containers import has_table_suffix
from jaxdist.data.formats._headers import plain, positions
from jaxdist.data.formats._margins import NUMBER_LIKE, matches
from jaxdist.data.formats._notation import MISSING_TEXT, plain_numbers, without_flag
from jaxdist.data.formats._packing import pack, unpack
from jaxdist.data.formats._reading import Reading
from jaxdist.data.formats._results import SAVED_NAME, Reportable
from jaxdist.data.formats._source import (
    Source,
    TableLike,
    column_names,
    digest,
    label_of,
    read_once,
    read_table,
)
from jaxdist.data.formats._trees import load_tree, save_tree
from jaxdist.data.formats._writing import (
    check_writable,
    inputs_protected,
    staged_folder,
    write_bytes,
    write_csv,
)

__all__ = [
    "MISSING_TEXT",
    "NUMBER_LIKE",
    "SAVED_NAME",
    "Reading",
    "Reportable",
    "Source",
    "TableLike",
    "check_writable",
    "column_names",
    "digest",
    "has_table_suffix",
    "inputs_protected",
    "label_of",
    "load_tree",
    "matches",
    "pack",
    "plain",
    "plain_numbers",
    "positions",
    "read_once",
    "read_table",
    "save_tree",
    "staged_folder",
    "unpack",
    "without_flag",
    "write_bytes",
    "write_csv",
]
