"""A simulated economy: its files, its study and its truth."""

import dataclasses
import json
import os
from collections.abc import Mapping, Sequence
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
        errors: For some surveys, an error beyond sampling: the standard deviation of the log of
            a random power to which each wave raises a variable. 0.1 is 10% of its dispersion.
        unexplained: The size of a further cycle that no aggregate shows; 1 is as large as the
            business cycle.
        dependence: A factor on how closely the ranks are tied. At 2, their correlations are
            about 0.9.
        tail_dependence: The share of households whose ranks nearly coincide. They crowd the
            corner where the tops of two variables meet.
    """

    def __init__(
        self,
        seed: int = 0,
        *,
        surveys: Sequence[str] = tuple(DESIGNS),
        start: str = _FIRST,
        size: float = 1.0,
        informative: bool = True,
        errors: Mapping[str, float] | None = None,
        unexplained: float = 0.0,
        dependence: float = 1.0,
        tail_dependence: float = 0.0,
    ) -> None:
        if not surveys or not set(surveys) <= set(DESIGNS):
            raise InputError(f"Choose `surveys` from {', '.join(DESIGNS)}, not {surveys!r}.")
        if seed < 0 or not 0.02 <= size <= 100 or not _FIRST <= start <= "2010Q1":
            raise InputError(
                f"The seed must not be negative, `size` runs from 0.02 to 100, and `start` from "
                f"{_FIRST} to 2010Q1."
            )
        errors = dict(errors or {})
        if not (set(errors) <= set(surveys) and all(0 <= e <= 0.3 for e in errors.values())):
            raise InputError(f"`errors` gives some of {', '.join(surveys)} a size from 0 to 0.3.")
        if not (0 <= unexplained <= 3 and 0 <= dependence <= 2 and 0 <= tail_dependence <= 1):
            raise InputError(
                "`unexplained` runs from 0 to 3, `dependence` from 0 to 2, and `tail_dependence` "
                "from 0 to 1."
            )
        self._periods = pd.period_range(start, _LAST, freq="Q")
        self._history = simulate_history(
            self._periods,
            np.random.default_rng([seed, 0]),
            informative=informative,
            unexplained=unexplained,
            dependence=dependence,
            tied=tail_dependence,
        )
        self._tables = {
            name: take_survey(
                dataclasses.replace(design, error=errors.get(name, 0.0)),
                self._history,
                self._periods,
                size,
                np.random.default_rng([seed, k]),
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
