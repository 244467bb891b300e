"""What the results of all five methods share: a summary, a display and a file."""

import html
import os
from abc import ABC, abstractmethod
from pathlib import Path
from typing import ClassVar, Self

import pandas as pd
import xarray as xr

from jaxdist._display import html_table, text_table
from jaxdist._errors import InputError
from jaxdist.data.formats._trees import load_tree, save_tree

SAVED_NAME = "fit.nc"


class Reportable(ABC):
    """A result that can be shown and saved.

    Its file has the groups that ArviZ knows, if it was sampled, and the rest under `estimate`.
    `_kind` and `_version` name the format: to change what is stored, raise the version and migrate.
    """

    _kind: ClassVar[str]
    _version: ClassVar[int] = 1

    @abstractmethod
    def summary(self) -> pd.DataFrame:
        """The few numbers to look at first."""

    @abstractmethod
    def _headline(self) -> str:
        """What was estimated, and what the summary shows."""

    @abstractmethod
    def _stored(self) -> xr.DataTree:
        """The group `estimate`."""

    @classmethod
    @abstractmethod
    def _restored(cls, estimate: xr.DataTree, posterior: xr.DataTree, version: int) -> Self:
        """The result, from the groups of a file of this version."""

    def __repr__(self) -> str:
        return f"{self._headline()}\n{text_table(self.summary())}"

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(self._headline())}</p>\n{html_table(self.summary())}"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file that `load` opens. It holds no pickled code."""
        tree = getattr(self, "posterior", xr.DataTree()).copy()
        tree["estimate"] = self._stored()
        save_tree(tree, path, self._kind, self._version)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Open what `save` wrote, or the fit.nc in a folder of results."""
        path = Path(path, SAVED_NAME) if Path(path).is_dir() else path
        tree = load_tree(path, cls._kind, cls._version)
        version = int(tree.attrs.pop("format_version"))
        del tree.attrs["jaxdist_kind"]
        try:
            return cls._restored(tree.children["estimate"], tree.drop_nodes("estimate"), version)
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path} is damaged: restore it from a copy, or fit again.") from error
