"""A file of replicate weights: a numbered run of columns, and perhaps one of multiplicities."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from jaxdist._errors import InputError
from jaxdist.data._messages import listed
from jaxdist.data.formats import plain
from jaxdist.data.layouts import numbers
from jaxdist.data.surveys._files import Columns

_MULTIPLICITY = re.compile(r"mm?_?|mult\w*")


class ReplicateFile:
    """The file's `keys`, and each weight times the number of times that its household was drawn.

    A file may identify a household by the `implicate` id of its first row: 10 × household + 1.
    """

    def __init__(
        self, file: Columns, household: str, implicate: str | None, dates: Sequence[str]
    ) -> None:
        self._file, self.label = file, file.label
        names = {*map(plain, file.header)}
        self._id = household if plain(household) in names else implicate
        if self._id is None or plain(self._id) not in names:
            raise InputError(
                f"{self.label} has no column {household!r}, by which its weights would be matched "
                'to households. Use `join`, with a pattern such as replicate_weights = "wr*".'
            )
        self.keys = [household, *(name for name in dates if plain(name) in names)]
        runs: dict[str, dict[int, str]] = {}
        for name in file.header:
            if match := re.fullmatch(r"(.*\D)(\d+)", plain(name)):
                runs.setdefault(match[1], {})[int(match[2])] = name
        runs = {stem: run for stem, run in runs.items() if len(run) > 1 and 1 in run}
        counts = [stem for stem in runs if _MULTIPLICITY.fullmatch(stem)]
        stems = [stem for stem in runs if stem not in counts]
        if len(stems) != 1 or len(counts) > 1:
            raise InputError(
                f"{self.label} should have one numbered run of weights, such as wr1, wr2, ..., but "
                f"has {listed(f'{stem}*' for stem in runs) or 'none'}. Use `join`, and give "
                "`replicate_weights` a pattern or a list of columns."
            )
        run = runs[stems[0]]
        self.weights = [name for number, name in sorted(run.items()) if number]
        self._counts: dict[str, str] = {}
        if counts:
            if runs[counts[0]].keys() != run.keys():
                raise InputError(
                    f"{self.label}: the weights {stems[0]}* and the multiplicities {counts[0]}* "
                    "are not numbered alike. Check that the file is complete."
                )
            self._counts = {run[number]: name for number, name in runs[counts[0]].items()}
        self.header = [*self.keys, *self.weights]

    def read(self, columns: Sequence[str]) -> pd.DataFrame:
        assert self._id is not None
        weights = [name for name in columns if name in self.weights]
        counts = [self._counts[name] for name in weights if self._counts]
        frame = self._file.read([self._id, *self.keys[1:], *weights, *counts])
        found = {name: frame[name] for name in self.keys[1:]}
        found[self.keys[0]] = frame[self._id] if self._id == self.keys[0] else frame[self._id] // 10
        for name in weights:
            found[name] = numbers(frame[name], self.label)
            if self._counts:  # a household that was not drawn has both cells empty
                found[name] = np.nan_to_num(
                    found[name] * numbers(frame[self._counts[name]], self.label)
                )
        return pd.DataFrame(found)
