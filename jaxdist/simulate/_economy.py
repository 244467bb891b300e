"""A simulated economy: its files, its study and its truth."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxdist._errors import InputError
from jaxdist.data import Aggregates, Anchors, Study, Survey, write_bytes, write_csv
from jaxdist.simulate._history import simulate_history
from jaxdist.simulate._law import VARIABLES
from jaxdist.simulate._surveys import DESIGNS, take_survey
from jaxdist.simulate._truth import true_table

_FIRST, _LAST = "1962Q3", "2024Q1"
_AGGREGATES: dict[str, Any] = {"date": "quarter", "transform": "none", "factors": 6}


class Economy:
    """Consumption, income and wealth over the business cycle, seen by up to five surveys.

    Args:
        seed: The same seed gives the same economy.
        surveys: Some of "spending", "labour", "finances", "panel" and "programs".
        start: The first quarter, from 1962Q3 to 2010Q1. The last is 2024Q1.
        size: A factor on the number of households in every wave.
        informative: Whether the aggregates say anything about the distribution.
    """

    def __init__(
        self,
        seed: int = 0,
        *,
        surveys: Sequence[str] = tuple(DESIGNS),
        start: str = _FIRST,
        size: float = 1.0,
        informative: bool = True,
    ) -> None:
        if not surveys or not set(surveys) <= set(DESIGNS):
            raise InputError(f"Choose `surveys` from {', '.join(DESIGNS)}, not {surveys!r}.")
        if seed < 0 or not 0.02 <= size <= 100 or not _FIRST <= start <= "2010Q1":
            raise InputError(
                f"The seed must not be negative, `size` runs from 0.02 to 100, and `start` from "
                f"{_FIRST} to 2010Q1."
            )
        self._periods = pd.period_range(start, _LAST, freq="Q")
        self._history = simulate_history(
            self._periods, informative, np.random.default_rng([seed, 0])
        )
        self._tables = {
            name: take_survey(
                design, self._history, self._periods, size, np.random.default_rng([seed, k])
            )
            for k, (name, design) in enumerate(DESIGNS.items(), start=1)
            if name in surveys
        }
        self._variables = [v for v in VARIABLES if any(v in t for t in self._tables.values())]

    def study(self, **settings: Any) -> Study:
        """The study of this economy. `settings` are `model` and `sampler`, as in `Study`."""
        return Study(
            **self._outline(),
            surveys={n: Survey(t, name=n, **_survey_keys(t)) for n, t in self._tables.items()},
            aggregates={"macro": Aggregates(self._history.aggregates, **_AGGREGATES)},
            anchors=Anchors(self._history.anchors, **self._anchor_keys()),
            **settings,
        )

    def truth(self) -> pd.DataFrame:
        """The true values, in the layout of series.csv without the bands.

        A survey's truth is the population under its own concepts. The consensus is the average of
        those quantile functions, which is what the estimated consensus aims at.
        """
        laws = {
            name: {v: [DESIGNS[name].law(self._history, v)] for v in VARIABLES if v in table}
            for name, table in self._tables.items()
        }
        pooled = {
            v: [law for own in laws.values() for law in own.get(v, [])] for v in self._variables
        }
        return true_table(self._history, {"consensus": pooled} | laws, self._periods)

    def write(self, folder: str | os.PathLike[str]) -> Path:
        """Write study.toml, data/ and truth.csv, and return the path of the study file."""
        folder = Path(folder)
        files = {f"surveys.{n}": (n, t, _survey_keys(t)) for n, t in self._tables.items()}
        files["aggregates.macro"] = ("macro", self._history.aggregates, _AGGREGATES)
        files["anchors"] = ("anchors", self._history.anchors, self._anchor_keys())
        sections = {"study": self._outline()}
        for section, (name, table, keys) in files.items():
            write_csv(table, folder / "data" / f"{name}.csv")
            sections[section] = {"path": f"data/{name}.csv", **keys}
        write_csv(self.truth(), folder / "truth.csv")
        text = "# A simulated economy. Its true distribution is in truth.csv.\n" + "\n".join(
            f"[{section}]\n" + "".join(f"{key} = {_toml(value)}\n" for key, value in keys.items())
            for section, keys in sections.items()
        )
        write_bytes(text.encode(), folder / "study.toml")
        return folder / "study.toml"

    def _outline(self) -> dict[str, Any]:
        span = {"start": str(self._periods[0]), "end": _LAST}
        return {"variables": self._variables, "frequency": "quarterly", **span}

    def _anchor_keys(self) -> dict[str, Any]:
        columns = {variable: variable for variable in self._variables}
        return {"date": "quarter", "households": "households", "columns": columns}


def _survey_keys(table: pd.DataFrame) -> dict[str, Any]:
    design = {key: key for key in ("weight", "household", "implicate") if key in table}
    return {"date": "quarter", **design, "columns": {v: v for v in VARIABLES if v in table}}


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value)
