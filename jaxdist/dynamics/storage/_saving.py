"""A fit as one netCDF file: the posterior's groups as ArviZ knows them, and `estimate`."""

from typing import Any

import xarray as xr

from jaxdist._errors import InputError
from jaxdist.data import load_tree, save_tree
from jaxdist.dynamics.model import Estimate
from jaxdist.dynamics.storage._from_tree import estimate_from
from jaxdist.dynamics.storage._to_tree import tree_of
from jaxdist.dynamics.storage._version_1 import migrated

FORMAT_VERSION = 2


def save_fit(path: Any, estimate: Estimate, posterior: xr.DataTree, notices: list[str]) -> None:
    tree = posterior.copy()
    tree["estimate"] = tree_of(estimate, notices)
    save_tree(tree, path, "fit", FORMAT_VERSION)


def load_fit(path: Any) -> tuple[Estimate, xr.DataTree, list[str]]:
    tree = load_tree(path, "fit", FORMAT_VERSION)
    try:
        read = migrated if tree.attrs["format_version"] == 1 else estimate_from
        estimate, notices = read(tree.children["estimate"])
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged: restore it from a copy, or fit again.") from error
    posterior = tree.drop_nodes("estimate")
    posterior.attrs = {
        k: v for k, v in tree.attrs.items() if k not in ("jaxdist_kind", "format_version")
    }
    return estimate, posterior, notices
