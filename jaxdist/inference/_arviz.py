"""ArviZ 0.23 takes its own `InferenceData`, and ArviZ 1 an `xarray.DataTree`."""

import hashlib
import warnings
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

_latest: deque[tuple[tuple, np.ndarray]] = deque(maxlen=2)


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


def arviz_statistic(name: str, draws: np.ndarray, **options: str) -> np.ndarray:
    """ArviZ's `rhat` or `ess` for each entry of draws with axes (chain, draw, entry).

    The latest answers are kept, since the draws that end a run early are judged again after it.
    """
    digest = hashlib.sha256(np.ascontiguousarray(draws).data).digest()
    key = name, draws.shape, digest, *options.items()
    if (found := dict(_latest).get(key)) is None:
        dataset = xr.Dataset({"x": (("chain", "draw", "entry"), draws)})
        # A chain that never moved has no variance; its R-hat is then rightly infinite.
        with np.errstate(divide="ignore", invalid="ignore"):
            found = getattr(_arviz(), name)(dataset, **options)["x"].to_numpy()
        _latest.append((key, found))
    return found.copy()
