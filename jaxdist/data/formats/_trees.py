"""Saving results as netCDF, with their kind and the version of their format."""

from pathlib import Path

import xarray as xr

from jaxdist._errors import InputError
from jaxdist.data.formats._writing import Place, staged_file


def save_tree(tree: xr.DataTree, path: Place, kind: str, version: int) -> None:
    """Write the whole tree or nothing. `kind` says what it holds, such as "fit"."""
    marked = tree.copy()
    marked.attrs = {**tree.attrs, "jaxdist_kind": kind, "format_version": version}
    with staged_file(path) as staged:
        marked.to_netcdf(staged, engine="h5netcdf")


def load_tree(path: Place, kind: str, newest_version: int) -> xr.DataTree:
    """The tree that `save_tree` wrote, in memory. Its attribute `format_version` is kept."""
    if not Path(path).is_file():
        raise InputError(f"There is no file {path}. Check the path of the saved {kind}.")
    try:
        with xr.open_datatree(Path(path), engine="h5netcdf", phony_dims="sort") as stored:
            tree = stored.load()
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(
            f"{path} is damaged, or is not a saved {kind}. Restore it from a copy, or run the "
            "estimation again."
        ) from error
    found, version = tree.attrs.get("jaxdist_kind"), tree.attrs.get("format_version")
    if found != kind or version is None:
        holds = f"holds a saved {found}" if found else "was not saved by jaxdist"
        raise InputError(f"{path} {holds}, but a saved {kind} is needed. Check the path.")
    if version > newest_version:
        raise InputError(
            f"{path} has format version {version}, and this jaxdist reads up to version "
            f"{newest_version}. Upgrade jaxdist."
        )
    return tree
