"""One table of a survey, split into its waves."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from jaxdist._errors import InputError, warn
from jaxdist.data._messages import suggestion
from jaxdist.data.formats import TableLike, digest, label_of, positions
from jaxdist.data.layouts import numbers
from jaxdist.data.surveys._cleaning import clean_wave
from jaxdist.data.surveys._deflators import PriceIndex
from jaxdist.data.surveys._design import design_keys, replicate_columns
from jaxdist.data.surveys._files import Columns, Joined, opened
from jaxdist.data.surveys._options import DeflatorFile, SurveyOptions
from jaxdist.data.surveys._replicate_file import ReplicateFile
from jaxdist.data.surveys._row_filter import kept_rows
from jaxdist.data.surveys._wave import Wave


class SurveyTable:
    """Checks its columns at once, and reads them when waves are asked for."""

    def __init__(
        self, table: TableLike | Sequence[TableLike], options: SurveyOptions, label: str
    ) -> None:
        self.label = label
        joining = options.join.on if options.join else []
        expected = [*options.amount_columns(), *options.keep, *joining]
        self.source = opened(table, options, label, expected)
        header = self.source.header
        implied = {k: v for k, v in design_keys(header).items() if getattr(options, k) is None}
        if implied:
            keys = ", ".join(f'{key} = "{name}"' for key, name in implied.items())
            warn(f"Files with the layout of an SCF summary extract are read with {keys}.")
        options = options.model_copy(update=implied)
        distinct = [
            options.household,
            options.implicate,
            options.date,
            options.year,
            options.quarter,
            options.month,
            *options.keep,
        ]
        self._distinct = [name for name in distinct if isinstance(name, str)]
        # How to find a table within its file is said of the main one alone.
        self._reading = options.model_copy(update=dict.fromkeys(("header_row", "sheet", "member")))
        if options.join:
            others = [self._further(own, expected) for own in options.join.paths]
            self.source = Joined(self.source, others, joining, self._distinct)
        self.options = options = options.dated(self.source.header, label)
        self.replicates = self._replicates()
        if self.replicates and options.replicate_scale is None:
            warn(
                f"{label}: the replicate weights are taken to come from a bootstrap. Set "
                '`replicate_scale` to "bootstrap", "brr", "jackknife", "sdr" or a number.'
            )
        self.index = (
            PriceIndex(options.deflator) if isinstance(options.deflator, DeflatorFile) else None
        )
        header = self.source.header
        self.amounts = [*options.amount_columns(), *self.replicates]
        self.ids = [name for name in (options.household, options.implicate) if name]
        self.columns = [*options.date_columns(header), *self.amounts, *self.ids, *options.keep]
        positions(header, self.columns, label)
        known = [*options.columns, *self.amounts, *options.keep]
        for key in options.missing if isinstance(options.missing, dict) else ():
            if key not in known:
                raise InputError(f"{label}: `missing` names {key!r}. {suggestion(key, known)}")

    def _further(self, table: TableLike | Sequence[TableLike], expected: Sequence[str]) -> Columns:
        return opened(
            table, self._reading, label_of(table, f"a table joined to {self.label}"), expected
        )

    def _replicates(self) -> list[str]:
        """The columns of replicate weights. A file of them is joined to the others."""
        options = self.options
        if options.replicate_file is None:
            return replicate_columns(options, self.source.header, self.label)
        if options.household is None:
            raise InputError(
                f"{self.label}: a file of replicate weights is matched by household. Set "
                "`household` to the column of ids."
            )
        dates = options.date_columns(self.source.header)
        file = self._further(options.replicate_file, [options.household])
        weights = ReplicateFile(file, options.household, options.implicate, dates)
        self.source = Joined(self.source, [weights], weights.keys, self._distinct)
        return weights.weights

    def fingerprint(self) -> dict[str, str]:
        """Each setting, and a hash of the data. Where the files lie is no part of either."""
        prices = [self.index.values.reset_index().astype(str)] if self.index else []
        stated = self.options.stated()
        for key, stored in (
            ("join", True),
            ("deflator", prices),
            ("replicate_weights", self.options.replicate_file is not None),
        ):
            if stored:
                stated.pop(key, None)
        return {"data": digest(self.source.read(self.columns), *prices), **stated}

    def waves(self, frequency: str) -> Iterator[Wave]:
        """Each period's wave in order of time, even one left with no rows."""
        frame, options = self.source.read(self.columns), self.options
        dates = options.dates(frame, frequency, self.label)
        codes, periods = pd.factorize(dates.distinct(frequency), sort=True)
        codes = codes.astype(np.int16)[dates.rows]
        kept = kept_rows(frame, dates, options, self.label)
        columns = {name: frame[name].array for name in self.ids}
        for name in self.amounts:
            columns[name] = numbers(frame[name], self.label, options.missing_in(name))
        del frame, dates
        order = np.argsort(codes, kind="stable")
        groups = np.split(order, np.cumsum(np.bincount(codes))[:-1])
        for period, places in zip(periods, groups, strict=True):
            rows = pd.DataFrame({name: x[places] for name, x in columns.items()}, copy=False)
            yield clean_wave(
                rows, kept[places], period, options, self.replicates, self.index, self.label
            )
