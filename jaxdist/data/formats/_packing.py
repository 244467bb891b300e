"""Named tables, arrays and plain values as groups of a netCDF file, and back. Nothing is pickled.

A table is a group with a variable for each column, or one matrix if all columns hold floats. A
mapping is a group. Plain values are attributes, in JSON.
"""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

_HOLDS = "holds"


def pack(parts: Mapping[str, Any]) -> xr.DataTree:
    """The tree of data frames, `xarray.Variable`s, JSON's values and further mappings."""
    children, variables, attrs = {}, {}, {}
    for name, part in parts.items():
        if isinstance(part, pd.DataFrame):
            children[name] = xr.DataTree(_table(part))
        elif isinstance(part, Mapping):
            children[name] = pack(part)
        elif isinstance(part, xr.Variable):
            variables[name] = part
        else:
            attrs[name] = json.dumps(part)
    return xr.DataTree(xr.Dataset(variables, attrs=attrs), children)


def unpack(tree: xr.DataTree) -> dict[str, Any]:
    """The inverse of `pack`. Variables come back as NumPy arrays."""
    found: dict[str, Any] = {str(name): json.loads(text) for name, text in tree.attrs.items()}
    found |= {str(name): array.to_numpy() for name, array in tree.data_vars.items()}
    for name, child in tree.children.items():
        found[name] = _frame(child) if _HOLDS in child.attrs else unpack(child)
    return found


def _table(frame: pd.DataFrame) -> xr.Dataset:
    columns: dict[str, Any] = {"matrix": (("row", "column"), frame.to_numpy())}
    if not all(frame.dtypes == np.float64) or frame.empty:
        columns = {f"column_{k}": _stored(own, "row") for k, (_, own) in enumerate(frame.items())}
    labels = {"row": _stored(frame.index, "row"), "column": _stored(frame.columns, "column")}
    return xr.Dataset(columns, labels, {_HOLDS: "table"})


def _frame(node: xr.DataTree) -> pd.DataFrame:
    rows, names = _restored(node["row"]), _restored(node["column"])
    if "matrix" in node:
        return pd.DataFrame(node["matrix"].to_numpy(), rows, names)
    columns = {k: _restored(node[f"column_{k}"]).array for k in range(len(names))}
    return pd.DataFrame(columns, rows).set_axis(names, axis=1)


def _stored(values: pd.Index | pd.Series, dim: str) -> xr.Variable:
    attrs = {"label": json.dumps(values.name), _HOLDS: "values"}
    if isinstance(values.dtype, pd.PeriodDtype):
        attrs[_HOLDS], array = str(values.dtype), np.array(values.astype(str), str)
    elif values.dtype.kind in "biuf":
        array = values.to_numpy()
    elif all(isinstance(value, str) for value in values):
        array = np.array(values, str)
    else:
        attrs[_HOLDS] = "json"
        array = np.array([json.dumps(value, default=str) for value in values.tolist()], str)
    return xr.Variable(dim, array, attrs)


def _restored(stored: Any) -> pd.Index:
    values, holds = stored.to_numpy(), stored.attrs[_HOLDS]
    if holds == "json":
        index = pd.Index([json.loads(text) for text in values], dtype=object)
    elif holds == "values":
        index = pd.Index(values.tolist() if values.dtype.kind in "OU" else values)
    else:
        index = pd.PeriodIndex(values.tolist(), dtype=holds)
    return index.rename(json.loads(stored.attrs["label"]))
