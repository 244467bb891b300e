"""Step 1. Bytes in; a header and columns of cells out. Also writes whole files, or none."""

from jaxdist.data.formats._headers import date_place, plain, positions
from jaxdist.data.formats._notation import MISSING_TEXT
from jaxdist.data.formats._reading import Reading
from jaxdist.data.formats._source import Source, Table, digest, label_of, read_table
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
    "Reading",
    "Source",
    "Table",
    "check_writable",
    "date_place",
    "digest",
    "inputs_protected",
    "label_of",
    "load_tree",
    "plain",
    "positions",
    "read_table",
    "save_tree",
    "staged_folder",
    "write_bytes",
    "write_csv",
]
