"""Draws as an `xarray.DataTree` in ArviZ's layout, built by hand to suit ArviZ 0.23 and 1."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from jaxdist._errors import InputError
from jaxdist.inference._run import Arrays

Dims = Mapping[str, Sequence[str]]
Coords = Mapping[str, Any]

_MOST_NUMBERS = 2_000_000_000


def check_size(chains: int, draws: int, shapes: Mapping[str, tuple[int, ...]], size: int) -> None:
    """Refuse a run whose draws, with the `size` unconstrained parameters, could not be held."""
    numbers = chains * draws * (size + sum(map(math.prod, shapes.values())))
    if numbers > _MOST_NUMBERS:
        raise InputError(
            f"{chains:,} chains or walkers with {draws:,} draws each would take "
            f"{8 * numbers / 1e9:,.0f} GB, and the limit is {8 * _MOST_NUMBERS / 1e9:.0f} GB. "
            "Lower `draws` under [sampler], and raise `thin` to run as long."
        )


def stored_name(site: str) -> str:
    """A tree reads a slash as a path, so NumPyro's scoped name a/x is stored as a.x."""
    return site.replace("/", ".")


def labelled(arrays: Arrays, dims: Dims | None = None, coords: Coords | None = None) -> xr.Dataset:
    """Arrays with axes (chain, draw, ...), each further axis named and labelled."""
    dims, coords, variables = dims or {}, coords or {}, {}
    for site, values in arrays.items():
        if (name := stored_name(site)) in variables:
            raise InputError(f"Two sites would both be stored as {name!r}. Rename one.")
        own = dims.get(site, [f"{name}_dim_{axis}" for axis in range(values.ndim - 2)])
        variables[name] = (("chain", "draw", *map(stored_name, own)), values)
    coords = {stored_name(dim): labels for dim, labels in coords.items()}
    try:
        dataset = xr.Dataset(variables)
        sizes = dataset.sizes.items()
        return dataset.assign_coords(
            {dim: np.asarray(coords.get(str(dim), range(size))) for dim, size in sizes}
        )
    except ValueError as error:
        raise InputError(f"`dims` and `coords` do not fit the model's sites: {error}") from error


def build_tree(
    posterior: xr.Dataset, stats: Arrays, warmup: Arrays, attrs: Mapping[str, Any]
) -> xr.DataTree:
    """Each group repeats the attributes, since ArviZ's own writers drop those of the root."""
    groups = {"posterior": posterior, "sample_stats": labelled(stats)}
    if warmup and warmup["lp"].size:
        groups["warmup_sample_stats"] = labelled(warmup)
    groups["/"] = xr.Dataset()
    return xr.DataTree.from_dict({name: x.assign_attrs(attrs) for name, x in groups.items()})
