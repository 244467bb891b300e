"""Several files as one table: stacked, or joined on keys."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
import pandas as pd

from jaxdist._errors import InputError, warn
from jaxdist.data._messages import counted, listed
from jaxdist.data.formats import Reading, Source, label_of, plain, positions
from jaxdist.data.surveys._keys import key_codes, shown


class Columns(Protocol):
    """A table whose header is known, and whose columns are read on demand."""

    label: str

    @property
    def header(self) -> list[str]: ...

    def read(self, columns: Sequence[str]) -> pd.DataFrame: ...


def opened(tables: Any, reading: Reading, label: str, expected: Sequence[str]) -> Columns:
    """A file or frame, or a list of them with the same columns."""
    if not isinstance(tables, list | tuple):
        return Source(tables, reading, label, expected)
    names = [label_of(table, f"table {k + 1} of {label}") for k, table in enumerate(tables)]
    paths = [str(table) for table in tables if not isinstance(table, pd.DataFrame)]
    if not tables or len(set(paths)) < len(paths):
        raise InputError(f"{label}: list one or more files, and each of them once.")
    return Stacked(
        [Source(t, reading, n, expected) for t, n in zip(tables, names, strict=True)], label
    )


def _with_labels(frame: pd.DataFrame, parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The frame with the value labels of all the parts from which it was made."""
    frame.attrs = {}
    for part in (part for part in parts if "labels" in part.attrs):
        frame.attrs["labels"] = part.attrs["labels"]
        for name, labels in part.attrs["value_labels"].items():
            frame.attrs.setdefault("value_labels", {}).setdefault(name, {}).update(labels)
        frame.attrs.setdefault("value_labels", {})
    return frame


class Stacked:
    """The rows of several tables, one below the other."""

    def __init__(self, parts: Sequence[Columns], label: str) -> None:
        self._parts, self.label, self.header = parts, label, parts[0].header

    def read(self, columns: Sequence[str]) -> pd.DataFrame:
        parts = [part.read(columns) for part in self._parts]
        return _with_labels(pd.concat(parts, ignore_index=True), parts)


class Joined:
    """The rows of the `main` table, each with the columns of its one partner in every other.

    `distinct` names the columns that, with the keys, should single out a row of the main table.
    """

    def __init__(
        self, main: Columns, others: Sequence[Columns], on: Sequence[str], distinct: Sequence[str]
    ) -> None:
        self._main, self._others, self._on, self.label = main, others, list(on), main.label
        names = {plain(name): name for name in main.header}
        self._distinct = [name for name in distinct if plain(name) in names]
        self.header = list(main.header)
        for table in (main, *others):
            positions(table.header, on, f"{table.label} (`join`)")
            self.header += [name for name in table.header if plain(name) not in names]
            names |= {plain(name): name for name in table.header}

    def read(self, columns: Sequence[str]) -> pd.DataFrame:
        columns = list(dict.fromkeys(columns))
        positions(self.header, columns, self.label)
        frame = self._main.read([*self._on, *self._distinct, *_held(self._main, columns)])
        parts, owners = [frame], dict.fromkeys(frame.columns, self.label)
        found = {name: frame[name] for name in frame}
        for number, other in enumerate(self._others):
            wanted = [n for n in _held(other, columns) if plain(n) not in map(plain, self._on)]
            parts.append(own := other.read([*self._on, *wanted]))
            partners = self._partners(frame, own, other.label, first=number == 0)
            for name in wanted:
                column = pd.Series(own[name].array.take(partners, allow_fill=True), name=name)
                if name in found:
                    column = _agreed(found[name], column, owners[name], other.label)
                found[name], owners[name] = column, other.label
            parts[-1] = own.iloc[:0]
        return _with_labels(
            pd.DataFrame({name: found[name] for name in columns}, copy=False), parts
        )

    def _partners(
        self, main: pd.DataFrame, other: pd.DataFrame, label: str, first: bool
    ) -> np.ndarray:
        """For each row of the main table, its row in the other, or −1."""
        keys, (mine, theirs, count) = listed(self._on), key_codes(main[self._on], other[self._on])
        uses = np.bincount(theirs[theirs >= 0], minlength=count)
        if uses.max(initial=0) > 1:
            raise InputError(
                f"{label} has more than one row for "
                f"{shown(other[self._on], theirs == uses.argmax())}, so {keys} cannot join it. "
                "Add to `on` the column that tells those rows apart."
            )
        places = np.full(count + 1, -1)
        places[theirs] = np.arange(len(theirs))
        places[-1] = -1
        partners = places[mine]
        alone, taken = partners < 0, np.bincount(partners + 1, minlength=len(other) + 1)[1:]
        if alone.all():
            raise InputError(
                f"No row of {self.label} has a partner in {label}. Check that {keys} means the "
                f"same in both: the first has {shown(main[self._on], alone)}."
            )
        for lone, frame, here, there in (
            (alone, main, self.label, label),
            (taken == 0, other, label, self.label),
        ):
            if lone.any():
                warn(
                    f"{here}: {counted(lone.sum(), 'row')} of {len(lone):,} found no partner in "
                    f"{there}, such as {shown(frame[self._on], lone)}."
                )
        if first and taken.max() > 1:
            self._note_repeats(main[~alone], label)
        return partners

    def _note_repeats(self, main: pd.DataFrame, other: str) -> None:
        names = list(dict.fromkeys([*self._on, *self._distinct]))
        if (repeated := main.duplicated(names).to_numpy()).any():
            raise InputError(
                f"{self.label} has more than one row for {shown(main[names], repeated)}, so each "
                f"would get the same row of {other}. Add to `on` the column that tells them apart; "
                "or, if they are implicates or other households, set `implicate` or `household`."
            )


def _held(table: Columns, columns: Sequence[str]) -> list[str]:
    names = {*map(plain, table.header)}
    return [name for name in columns if plain(name) in names]


def _agreed(first: pd.Series, second: pd.Series, one: str, other: str) -> pd.Series:
    """A column that two files hold, provided that they do not contradict each other."""
    mine, theirs, _ = key_codes(first.to_frame(), second.to_frame())
    if (differs := (mine != theirs) & (mine >= 0) & (theirs >= 0)).any():
        row = differs.argmax()
        raise InputError(
            f"{one} and {other} both have a column {first.name!r}, and differ in it "
            f"({first.iloc[row]} and {second.iloc[row]}). Rename one, or add it to `on`."
        )
    return first.fillna(second) if first.hasnans else first
