"""ArviZ 0.23 takes its own `InferenceData`, and ArviZ 1 an `xarray.DataTree`."""

import warnings
from collections.abc import Mapping
from typing import Any

import xarray as xr


def _arviz() -> Any:
    with warnings.catch_warnings():
        # ArviZ 0.23 announces its next version on import, which is also slow.
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        import arviz
    return arviz


def to_arviz(draws: xr.DataTree, more: Mapping[str, xr.Dataset] | None = None) -> Any:
    """The result of `sample`, and any `more` groups, as the installed ArviZ takes them."""
    groups = {name: node.to_dataset() for name, node in draws.children.items()} | dict(more or {})
    if (arviz := _arviz()).__version__.startswith("0."):
        return arviz.InferenceData(attrs=draws.attrs, **groups)
    return xr.DataTree.from_dict(groups | {"/": xr.Dataset(attrs=draws.attrs)})
