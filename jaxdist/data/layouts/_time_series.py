"""Time series as dates × series, whatever the layout of their table."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from jaxdist._errors import InputError, warn
from jaxdist.data._messages import listed
from jaxdist.data.formats import Reading, Source, TableLike, matches, plain
from jaxdist.data.layouts._calendar import TimeSeries
from jaxdist.data.layouts._cells import in_plain_notation, is_text, series_numbers
from jaxdist.data.layouts._columns import has_role, is_unnamed
from jaxdist.data.layouts._dating import Dating
from jaxdist.data.layouts._grids import (
    Found,
    Observations,
    dates_across,
    seasons_across,
    under_metadata,
)
from jaxdist.data.layouts._labels import span_of
from jaxdist.data.layouts._long import declares_long, long_observations
from jaxdist.data.layouts._naming import default_names, kept_series, resolved

_CODE_ROWS = ("transform", "tcode")
_DESCRIPTIONS = {
    "columns": "a row for each date and a column for each series",
    "rows": "a row for each series and a column for each date",
    "seasons": "a row for each year and a column for each month or quarter",
    "long": "a row for each date and series",
}


class SeriesOptions(Dating, Reading):
    """The keys of every table of time series."""

    layout: Literal["columns", "rows", "seasons", "long"] | None = None
    keep: dict[str, list[float | str] | float | str] = Field(default_factory=dict)
    missing: list[float | str] = Field(default_factory=list)


def read_series(
    table: TableLike, options: SeriesOptions, label: str, wanted: Sequence[str] | None = None
) -> TimeSeries:
    """The `wanted` series under the names asked for, or else all of them."""
    source = Source(table, options, label, wanted or (), flagged=True)
    found = _in_grid(source, options, wanted or ())
    if found is not None:
        seen = found.read(source.grid())
        cells = in_plain_notation(seen.cells, options.decimal, source.delimiter, label)
        seen = Observations(seen.keys, seen.series, seen.dates, cells)
        return _widened(seen, found.layout, options, label, wanted)
    if options.layout in ("rows", "seasons"):
        raise _not_in_layout(label, options.layout)
    if wanted and any(map(span_of, source.header)):
        # In a long table, the names asked for stand in rows of data.
        source = Source(table, options, label, flagged=True)
    dating = options.dated(source.header, label, source.header[0])
    if _is_long(source, dating, wanted):
        # Of two columns with one name, the second holds the labels of the first one's codes.
        rows = source.read_first_of_each().dropna(how="all")
        rows = rows.rename(
            columns={
                n: key
                for n in rows
                for key in dating.date_columns(source.header)
                if plain(n) == plain(key)
            }
        )
        if (long := long_observations(rows, dating, label)) is not None:
            return _widened(long, "long", options, label, wanted)
        if options.layout:
            raise _not_in_layout(label, options.layout)
    if options.keep:
        raise InputError(
            f"{label} has a column for each series. Choose with `columns`, not `keep`."
        )
    return _from_columns(source, dating, wanted)


def is_rearranged(source: Source) -> bool:
    """Whether a table's first rows show time series that are not plain columns."""
    return _in_grid(source, SeriesOptions(), ()) is not None or declares_long(source.header)


def _not_in_layout(label: str, layout: str) -> InputError:
    return InputError(f"{label} does not have {_DESCRIPTIONS[layout]}. Correct or remove `layout`.")


def _in_grid(source: Source, options: SeriesOptions, wanted: Sequence[str]) -> Found | None:
    top, label, layout = source.top, source.label, options.layout
    skipped = (options.header_row or 1) - 1
    top = [*[[]] * skipped, *top[skipped:]]
    for found in (dates_across(top, options.date_format, label), seasons_across(top, label)):
        if found is None or layout not in (None, found.layout):
            continue
        dated = options.date is not None or options.year is not None
        if layout is None and (matches(found.names, wanted) or (dated and found.doubtful)):
            return None
        if layout is None and found.doubtful:
            if found.layout == "rows" and has_role(found.names[0], "date"):
                return None
            raise InputError(
                f'{label} fits two layouts: "{found.layout}", with {_DESCRIPTIONS[found.layout]}; '
                f'and "columns", with {_DESCRIPTIONS["columns"]}. Set `layout` to one of them.'
            )
        return found
    if layout in (None, "columns") and options.date is None and options.year is None:
        return under_metadata(top, wanted, options.date_format, label)
    return None


def _is_long(source: Source, options: SeriesOptions, wanted: Sequence[str] | None) -> bool:
    if options.layout:
        return options.layout == "long"
    dating = options.date_columns(source.header)
    named = wanted and matches(source.header, wanted) == len(set(wanted))
    if declares_long(source.header) and not (named and len(set(wanted or ())) > 1):
        return True
    if not dating:
        return False
    dates = source.read(dating).dropna(how="all")
    return bool(dates.duplicated().any()) or bool(options.keep)


def _from_columns(
    source: Source, options: SeriesOptions, wanted: Sequence[str] | None
) -> TimeSeries:
    label, dating = source.label, options.date_columns(source.header)
    names = list(wanted or (n for n in source.header if plain(n) not in map(plain, dating)))
    rows, codes = split_codes(source.read([*dating, *names]))
    aside = {} if wanted else {name: why for name in names if (why := _why_no_series(rows[name]))}
    stamps = rows[dating[0]].to_numpy() if dating else np.arange(1, len(rows) + 1)
    values = pd.DataFrame(
        {
            n: series_numbers(rows[n], label, options.missing, stamps)
            for n in names
            if n not in aside
        },
        index=range(len(rows)),
    )
    filled = values.notna().any(axis=1).to_numpy() | rows[dating].notna().all(axis=1).to_numpy()
    values = values[filled].reset_index(drop=True)
    return TimeSeries(values, rows.loc[filled, dating], options, label, "columns", codes, aside)


def _why_no_series(column: pd.Series) -> str | None:
    name, cells = column.name, column.dropna()
    if has_role(name, "date") and (
        plain(name) in ("year", "quarter", "month") or all(map(span_of, cells))
    ):
        return "dates"
    nameless = is_unnamed(name) or plain(name) == "index"
    if nameless and (pd.to_numeric(cells, errors="coerce").diff().iloc[1:] == 1).all():
        return "row numbers"
    noted = has_role(name, "attribute") and cells.nunique() <= 1
    return "notes" if noted or is_text(column) else None


def split_codes(frame: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series | None]:
    """A table without the leading rows of FRED-QD and FRED-MD, and their transformation codes."""
    tags = [plain(cell).rstrip(":") for cell in frame.iloc[:3, 0]]
    notes = [row for row, tag in enumerate(tags) if tag in (*_CODE_ROWS, "factors")]
    codes = [frame.iloc[row] for row in notes if tags[row] in _CODE_ROWS]
    return frame.drop(index=frame.index[notes]), codes[0] if codes else None


def _widened(
    seen: Observations,
    layout: str,
    options: SeriesOptions,
    label: str,
    wanted: Sequence[str] | None,
) -> TimeSeries:
    if not len(seen.cells):
        raise InputError(f"{label} holds no data. Check that this is the right file.")
    keys = seen.keys[kept_series(seen.keys, options.keep, label)]
    names = default_names(keys)
    chosen = (
        {w: resolved(w, names, keys, label) for w in wanted} if wanted else {n: n for n in names}
    )
    own = (
        pd.Series(np.arange(len(seen.series)))
        .groupby(names.reindex(seen.series).to_numpy())
        .indices
    )
    columns, aside = {}, {}
    for name, default in chosen.items():
        cells, dates = (
            pd.Series(seen.cells[own[default]], name=name).infer_objects(),
            seen.dates[own[default]],
        )
        if not wanted and is_text(cells):
            aside[name] = "notes"
            continue
        column = pd.Series(series_numbers(cells, label, options.missing, dates), dates).dropna()
        if column.index.has_duplicates:
            raise InputError(
                f"{label} has more than one value of {name} for "
                f"{column.index[column.index.duplicated()][0]}. Keep one row per date and series."
            )
        columns[name] = column
    if empty := [name for name, column in columns.items() if column.empty and not wanted]:
        warn(f"{label}: {listed(empty)} has no value at any date, and was left out.")
    values = pd.DataFrame({name: x for name, x in columns.items() if name not in empty})
    dates = pd.DataFrame({"date": values.index.to_numpy(object)})
    dating = Dating(date="date", date_format=options.date_format)
    return TimeSeries(values.reset_index(drop=True), dates, dating, label, layout, None, aside)
