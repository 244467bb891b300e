"""What a file probably holds, judged by its name and its columns."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from jaxdist._errors import InputError, warn
from jaxdist.data.formats import Reading, Source, plain
from jaxdist.data.layouts import (
    Dates,
    Dating,
    SeriesOptions,
    date_keys,
    is_rearranged,
    is_unnamed,
    parse_dates,
    read_series,
    split_codes,
    value_column,
)
from jaxdist.data.study._check import trends
from jaxdist.data.study._guessing_tables import table_keys
from jaxdist.data.study._known import known_survey

# For each role, patterns for its column's name, the likeliest first.
# A variable's last pattern is a long shot.
_VARIABLES = {
    "consumption": (
        "consumption",
        r"cons|(total_?)?(consumption|expenditures?|spending)|totexp",
        ".*consumption.*",
    ),
    "income": (
        "income",
        r"(hh|household|fam|tot|total|net|gross|disposable)_?inc(ome)?|inc|earnings",
        ".*income.*",
    ),
    "wealth": ("wealth", r"(net|total)[ _]?(worth|wealth)", ".*(wealth|net_?worth).*"),
}
_DESIGN = {
    "weight": ("weights?|wgt", r"wt|w|[a-z_ ]*(weight|wgt|wt)"),
    "household": (r"(household|hh?|fam(ily)?|case)[ _]?id", "household|hh|case|serial|id"),
    "implicate": ("implicate|imputation|imp",),
}
_DATE_IN_NAME = re.compile(r"(?<!\d)(19|20)\d\d([-_]?q[1-4])?(?!\d)", re.IGNORECASE)
_MANY_SERIES = 40


@dataclass(eq=False)
class Guess:
    """One file's section of a study file, or one wave's.

    Attributes:
        dates: None if they could not be read.
        own: The keys that name its files, if there is more to them than `path`.
        checks: What the user should confirm, by key.
        name: A known survey's, with the `quarter` of its interviews and its quarterly `windows`.
    """

    path: Path
    header: list[str]
    kind: str = "surveys"
    keys: dict[str, Any] = field(default_factory=dict)
    dates: Dates | None = None
    date_in_name: str | None = None
    own: dict[str, Any] = field(default_factory=dict)
    checks: dict[str, str] = field(default_factory=dict)
    name: str | None = None
    quarter: int | None = None
    windows: dict[str, Any] = field(default_factory=dict)


def date_in(name: str) -> str | None:
    """The year or quarter in the name of a file."""
    match = _DATE_IN_NAME.search(name)
    return match[0].upper().replace("_", "").replace("-", "") if match else None


def guess(path: Path) -> Guess:
    """A file holds a published table, aggregates or anchors, or else a survey."""
    source = Source(path, Reading(), path.name, flagged=True)
    if is_rearranged(source):
        return _series(path, [], {})
    found = Guess(path, source.header)
    years = [{"year": name} for name in source.header if plain(name).endswith("year")]
    dating = date_keys(source.header) or next(iter(years), {})
    if dating and not known_survey(source.header) and (table := table_keys(source, dating))[0]:
        found.kind, found.keys, found.checks = "tables", dating | table[0], table[1]
        rows = source.read([*dating.values(), *found.keys.get("keep", {})]).dropna(how="all")
        for name, value in found.keys.get("keep", {}).items():
            rows = rows[rows[name] == value]
        found.dates = Dating.model_validate(dating).dates(rows, None, path.name)
        return found
    if known_survey(source.header):
        return found
    design = _named(_DESIGN, source.header)
    dating = date_keys(source.header) or ({} if design else _first_column_if_dates(source))
    variables = _named(_VARIABLES, [name for name in source.header if name not in design.values()])
    if dating:
        rows = split_codes(source.read([source.header[0], *dating.values()]))[0][
            list(dating.values())
        ].dropna(how="all")
        if rows.empty or len(source.header) == len(dating):
            raise InputError(f"{path.name} holds no data. Check that this is the right file.")
        if not rows.duplicated().any():
            return _series(path, source.header, dating)
        if value_column(source.header) and not (design or variables):
            with suppress(InputError):  # households, unlike series, have no key to tell them apart
                return _series(path, [], {})
        try:
            found.dates = Dating.model_validate(dating).dates(rows, None, path.name)
        except InputError as error:
            warn(str(error))
    elif date := date_in(path.name):
        found.date_in_name, found.dates = date, parse_dates([date], None, path.name)
    others = [n for n in source.header if n not in (*dating.values(), *design.values())]
    columns = variables or _first_amounts(source, others)
    found.keys = dating | design | {"columns": columns}
    found.checks = {
        key: "a guess from the column's name"
        for key, name in design.items()
        if not re.fullmatch(_DESIGN[key][0], plain(name))
    }
    if not all(
        (plain(n) == v and v in _VARIABLES) or _usual_columns(v, source.header) == [n]
        for v, n in columns.items()
    ):
        found.checks["columns"] = "a guess; correct it here and in `variables`"
    return found


def _named(roles: dict[str, Any], header: list[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for role, patterns in roles.items():
        names = [n for pattern in patterns for n in header if re.fullmatch(pattern, plain(n))]
        if unused := [name for name in names if name not in found.values()]:
            found[role] = unused[0]
    return found


def _usual_columns(variable: str, header: list[str]) -> list[str]:
    patterns = _VARIABLES.get(variable, ())[:-1]
    return [name for name in header if any(re.fullmatch(p, plain(name)) for p in patterns)]


def _first_column_if_dates(source: Source) -> dict[str, str]:
    name = source.header[0]
    try:
        parse_dates(split_codes(source.read([name]))[0][name].dropna(), None, name)
    except InputError:
        return {}
    return {"date": name}


def _first_amounts(source: Source, names: list[str]) -> dict[str, str]:
    amounts: list[str] = []
    for name in names[:20]:
        with suppress(InputError):  # text that cannot be read as numbers
            amounts += list(source.read([name]).select_dtypes("number")) if len(amounts) < 2 else []
    if not amounts:
        raise InputError(
            f"{source.label} has no column of amounts. Check that it is the right file."
        )
    return {re.sub(r"\W+", "_", plain(name)): name for name in amounts}


def _series(path: Path, header: list[str], dating: dict[str, str]) -> Guess:
    series = read_series(path, SeriesOptions.model_validate(dating), path.name)
    names = [name for name in series.values if not is_unnamed(name)]
    found, table = Guess(path, header or names, "aggregates", dict(dating)), series.values
    try:
        table = series.table(series.frequency).dropna(how="all")
        found.dates = parse_dates(table.index, None, path.name)
    except InputError as error:
        warn(str(error))
    variables = _named(_VARIABLES, names)
    count = _named({"households": ("households|n_?households|hh",)}, names)
    if variables and (count or "anchor" in path.name.casefold()):
        found.kind, found.keys = "anchors", found.keys | count | {"columns": variables}
        return found
    if len(names) > _MANY_SERIES:
        found.keys["factors"] = "bai-ng"
        if not header:
            found.checks["factors"] = (
                f"{len(names):,} series; choose yours with `columns` or `keep`"
            )
    if series.codes is not None:
        return found
    filled = [name for name in names if table[name].notna().any()]
    if not filled:
        raise InputError(f"{path.name} holds no data. Check that this is the right file.")
    if len(filled) < table.shape[1] or set(series.aside.values()) - {"dates"}:
        found.keys["columns"] = filled
    if transforms := {name: _transform(table[name]) for name in filled if trends(table[name])}:
        found.keys["transform"] = transforms
    return found


def _transform(series: pd.Series) -> str:
    return "log-diff" if series.min() > 0 else "diff"
