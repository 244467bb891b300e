"""One table of a survey, split into its waves."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from jaxdist._errors import InputError, warn
from jaxdist.data._messages import suggestion
from jaxdist.data.formats import Source, Table, positions
from jaxdist.data.layouts import numbers
from jaxdist.data.surveys._cleaning import clean_wave
from jaxdist.data.surveys._design import design_keys, replicate_columns
from jaxdist.data.surveys._options import SurveyOptions
from jaxdist.data.surveys._row_filter import kept_rows
from jaxdist.data.surveys._wave import Wave


class SurveyTable:
    """Checks its columns at once, and reads them when waves are asked for."""

    def __init__(self, table: Table, options: SurveyOptions, label: str) -> None:
        self.label = label
        self.source = Source(table, options, label, [*options.amount_columns(), *options.keep])
        header = self.source.header
        implied = {k: v for k, v in design_keys(header).items() if getattr(options, k) is None}
        if implied:
            keys = ", ".join(f'{key} = "{name}"' for key, name in implied.items())
            warn(f"Files with the layout of an SCF summary extract are read with {keys}.")
        self.options = options = options.model_copy(update=implied).dated(header, label)
        self.replicates = replicate_columns(options, header, label)
        self.amounts = [*options.amount_columns(), *self.replicates]
        self.ids = [name for name in (options.household, options.implicate) if name]
        self.columns = [*options.date_columns(header), *self.amounts, *self.ids, *options.keep]
        positions(header, self.columns, label)
        known = [*options.columns, *self.amounts, *options.keep]
        for key in options.missing if isinstance(options.missing, dict) else ():
            if key not in known:
                raise InputError(f"{label}: `missing` names {key!r}. {suggestion(key, known)}")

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
            yield clean_wave(rows, kept[places], period, options, self.replicates, self.label)
