"""A fit as one netCDF file.

The groups of the posterior are as ArviZ knows them. The group `estimate` holds numbered arrays,
and a JSON outline that says which field of which record each one fills. Opening a file builds only
the records listed here, and runs no code from it.

Renaming a record or a field changes the format: raise the version and migrate the outline.
"""

import dataclasses
import json
from typing import Any

import numpy as np
import xarray as xr

from jaxdist._errors import InputError
from jaxdist.data import InputMap, load_tree, save_tree
from jaxdist.dynamics.measure import Layout, Macro, ModelSettings, Noise, Series
from jaxdist.dynamics.model import (
    Background,
    Design,
    Estimate,
    Factors,
    ModelData,
    PriorFacts,
    Structure,
)
from jaxdist.statespace import ReducedData

FORMAT_VERSION = 1

_RECORDS = {
    record.__name__: record
    for record in (
        *(Estimate, Structure, Layout, Macro, InputMap, Series, Noise, Factors),
        *(ModelData, ReducedData, PriorFacts, Background, Design),
    )
}


def save_fit(path: Any, estimate: Estimate, posterior: xr.DataTree, notices: list[str]) -> None:
    arrays: dict[str, Any] = {}
    outline = json.dumps({"estimate": _encode(estimate, arrays), "notices": notices})
    arrays["outline"] = ("byte", np.frombuffer(outline.encode(), np.uint8))
    stored = xr.Dataset(arrays)
    for array in stored.values():
        array.encoding = {"zlib": True, "complevel": 1} if array.size > 256 else {}
    tree = posterior.copy()
    tree["estimate"] = xr.DataTree(stored)
    save_tree(tree, path, "fit", FORMAT_VERSION)


def load_fit(path: Any) -> tuple[Estimate, xr.DataTree, list[str]]:
    tree = load_tree(path, "fit", FORMAT_VERSION)
    try:
        arrays = tree["estimate"].to_dataset()
        outline = json.loads(arrays["outline"].to_numpy().tobytes())
        estimate, notices = _decode(outline["estimate"], arrays), outline["notices"]
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged: restore it from a copy, or fit again.") from error
    posterior = tree.drop_nodes("estimate")
    posterior.attrs = {
        k: v for k, v in tree.attrs.items() if k not in ("jaxdist_kind", "format_version")
    }
    return estimate, posterior, notices


def _encode(value: Any, arrays: dict[str, Any]) -> Any:
    if isinstance(value, np.ndarray):
        if not value.size:
            return {"empty": value.shape}
        name = f"array_{len(arrays)}"
        arrays[name] = ([f"axis{k}_{n}" for k, n in enumerate(value.shape)], value)
        return {"array": name}
    if isinstance(value, ModelSettings):
        return {"settings": value.model_dump(mode="json")}
    if dataclasses.is_dataclass(value):
        fields = {
            f.name: _encode(getattr(value, f.name), arrays) for f in dataclasses.fields(value)
        }
        return {"record": type(value).__name__, "fields": fields}
    if isinstance(value, dict):
        return {"mapping": [[_encode(k, arrays), _encode(v, arrays)] for k, v in value.items()]}
    if isinstance(value, list | tuple):
        return {type(value).__name__: [_encode(item, arrays) for item in value]}
    return value.item() if isinstance(value, np.generic) else value


def _decode(outline: Any, arrays: xr.Dataset) -> Any:
    match outline:
        case {"empty": shape}:
            return np.zeros(shape)
        case {"array": name}:
            return arrays[name].to_numpy()
        case {"settings": settings}:
            return ModelSettings(**settings)
        case {"record": name, "fields": fields}:
            return _RECORDS[name](**{key: _decode(item, arrays) for key, item in fields.items()})
        case {"mapping": pairs}:
            return {_decode(key, arrays): _decode(item, arrays) for key, item in pairs}
        case {"list": items}:
            return [_decode(item, arrays) for item in items]
        case {"tuple": items}:
            return tuple(_decode(item, arrays) for item in items)
    return outline
