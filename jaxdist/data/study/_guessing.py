"""What a file probably holds, judged by its name and its columns."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from jaxdist._errors import InputError, warn
from jaxdist.data.formats import Reading, Source, plain
from jaxdist.data.layouts import Dates, Dating, date_keys, parse_dates
from jaxdist.data.series import series_names, split_codes
from jaxdist.data.study._check import trends
from jaxdist.data.surveys import design_keys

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
    "weight": ("weights?|wgt|wt|w", r"[a-z_ ]*(weight|wgt|wt)"),
    "household": (r"(household|hh?|fam(ily)?|case)[ _]?id", "household|hh|case|serial|id"),
    "implicate": ("implicate|imputation|imp",),
}
_DATE_IN_NAME = re.compile(r"(?<!\d)(19|20)\d\d([-_]?q[1-4])?(?!\d)", re.IGNORECASE)
_MANY_SERIES = 40


@dataclass
class Guess:
    """One file's section of a study file. `dates` is None if they could not be read."""

    path: Path
    header: list[str]
    kind: str = "surveys"
    keys: dict[str, Any] = field(default_factory=dict)
    dates: Dates | None = None
    date_in_name: str | None = None

    @property
    def doubtful(self) -> bool:
        """Whether a survey's variable has no column with a usual name, or more than one."""
        return self.kind == "surveys" and not all(
            (plain(column) == variable and variable in _VARIABLES)
            or _usual_columns(variable, self.header) == [column]
            for variable, column in self.keys["columns"].items()
        )


def guess(path: Path) -> Guess:
    """A table with a row per date holds aggregates or anchors, and any other is a survey."""
    source = Source(path, Reading(), path.name)
    found = Guess(path, source.header)
    design = design_keys(source.header) or _named(_DESIGN, source.header)
    dating = date_keys(source.header) or ({} if design else _first_column_if_dates(source))
    variables = _named(_VARIABLES, [name for name in source.header if name not in design.values()])
    if dating:
        rows, codes = split_codes(source.read([source.header[0], *dating.values()]))
        rows = rows.dropna(subset=list(dating.values()), how="all")
        if rows.empty or len(source.header) == len(dating):
            raise InputError(f"{path.name} holds no data. Check that this is the right file.")
        try:
            found.dates = Dating.model_validate(dating).dates(rows, None, path.name)
        except InputError as error:
            warn(str(error))
        if not rows.duplicated(list(dating.values())).any():
            found.kind, keys = _series_keys(source, dating, variables, codes is not None)
            found.keys = dating | keys
            return found
    elif match := _DATE_IN_NAME.search(path.name):
        found.date_in_name = match[0].upper().replace("_", "").replace("-", "")
        found.dates = parse_dates([found.date_in_name], None, path.name)
    others = [n for n in source.header if n not in (*dating.values(), *design.values())]
    found.keys = dating | design | {"columns": variables or _first_amounts(source, others)}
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
    amounts = source.read(names[:20]).select_dtypes("number").columns[:2]
    if amounts.empty:
        raise InputError(
            f"{source.label} has no column of amounts. Check that it is the right file."
        )
    return {re.sub(r"\W+", "_", plain(name)): name for name in amounts}


def _series_keys(
    source: Source, dating: dict[str, str], variables: dict[str, str], coded: bool
) -> tuple[str, dict[str, Any]]:
    count = _named({"households": ("households|n_?households|hh",)}, source.header)
    if variables and (count or "anchor" in source.label.casefold()):
        return "anchors", count | {"columns": variables}
    names = series_names(source.header, list(dating.values()), source.label)
    keys: dict[str, Any] = {"factors": "bai-ng"} if len(names) > _MANY_SERIES else {}
    if coded:
        return "aggregates", keys
    series = source.read(names).select_dtypes("number").dropna(axis=1, how="all")
    if series.shape[1] < len(names):
        keys["columns"] = list(series.columns)
    if transforms := {name: _transform(series[name]) for name in series if trends(series[name])}:
        keys["transform"] = transforms
    return "aggregates", keys


def _transform(series: pd.Series) -> str:
    return "log-diff" if series.min() > 0 else "diff"
