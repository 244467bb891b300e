"""A commented first study file for some data files."""

import json
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from jaxdist.data._limits import MOST_VARIABLES
from jaxdist.data._messages import listed
from jaxdist.data.layouts import MONTHS, periods_of
from jaxdist.data.study._assembling import assembled
from jaxdist.data.study._guessing import Guess, guess
from jaxdist.data.study._known import KNOWN, known_survey

_HINTS = {
    "surveys": {
        "weight": '"COLUMN"  # without it, all rows count alike',
        "household": '"COLUMN"  # needed if a household has several rows',
        "implicate": '"COLUMN"  # numbers the multiple imputations',
        "missing": "[-9, 9999999]  # codes that are not amounts",
        "keep": "{ age = { min = 25, max = 64 } }",
        "deflator": "{ 2019 = 0.87, 2022 = 1.0 }  # amounts are divided by it",
        "windows": '{ income = "previous_year" }  # for a flow before the interview',
    },
    "aggregates": {
        "columns": '["COLUMN"]  # all, if left out',
        "transform": '"log-diff"  # the series must be stationary; FRED files bring their own',
        "lags": "4",
        "factors": '"bai-ng"  # or a number of principal components',
    },
    "tables": {
        "by": '"VARIABLE"  # if another variable ranks the groups',
        "breaks": '["1993"]  # the dates at which its method changed',
        "households": '"COLUMN"  # the size of the sample',
    },
    "anchors": {"households": '"COLUMN"  # the number of households'},
}


def draft_study(paths: Sequence[Path], folder: Path) -> str:
    """The text of a study file that is to be saved in `folder`."""
    files = [guess(path) for path in dict.fromkeys(paths)]
    known = {
        found: known_survey(found.header) if found.kind == "surveys" else None for found in files
    }
    guesses = [
        wave
        for survey in KNOWN
        if (own := [found for found in files if known[found] is survey])
        for wave in assembled(survey, own)
    ]
    guesses += [found for found in files if known[found] is None]
    surveys = [found for found in guesses if found.kind == "surveys"]
    named = [variable for found in surveys for variable in found.keys["columns"]]
    named += [found.keys["variable"] for found in guesses if found.kind == "tables"]
    variables = list(dict.fromkeys(named))[:MOST_VARIABLES]
    frequency = _frequency(guesses)
    lines = ["# Drafted from the names of files and columns. Check every line."]
    lines += ["[study]", f"variables = {_toml(variables)}"]
    lines += [f'frequency = "{frequency}"  # annual, quarterly or monthly']
    lines += _span(guesses, frequency)
    groups: dict[object, list[Guess]] = {}
    for found in guesses:
        if "columns" in found.keys and found.kind != "aggregates":
            columns = found.keys["columns"]
            found.keys["columns"] = {v: name for v, name in columns.items() if v in variables}
        # Files with the same columns and different dates in their names are one survey's waves.
        alike = found.name or str(found.keys).casefold() if found.date_in_name else found.path
        dates = [other.date_in_name for other in groups.get(alike, [])]
        groups.setdefault(found.path if found.date_in_name in dates else alike, []).append(found)
    taken: set[str] = set()
    for group in groups.values():
        section = _section(group, _title(group[0], taken), frequency, folder)
        unusable = group[0].keys.get("columns") == {} or section[0] in lines
        lines += ["", *(f"# {line}" if unusable else line for line in section)]
    return "\n".join(lines) + "\n"


def _frequency(guesses: list[Guess]) -> str:
    """As fine as the time series allow; monthly only if all dates are."""
    dated = [(found.kind, found.dates.frequency) for found in guesses if found.dates]
    series = [frequency for kind, frequency in dated if kind not in ("surveys", "tables")]
    every = {frequency for _, frequency in dated}
    if "annual" in series or (every == {"annual"} and not any(f.quarter for f in guesses)):
        return "annual"
    return (
        "monthly"
        if every == {"monthly"} and series and not any(f.quarter for f in guesses)
        else "quarterly"
    )


def _span(guesses: list[Guess], frequency: str) -> list[str]:
    """From the first wave to the last, and onwards as far as all the time series go."""
    waves: list[tuple[Any, Any]] = []
    series: list[tuple[Any, Any]] = []
    for found in guesses:
        if found.dates:
            periods = periods_of(
                found.dates.months + 3 * ((found.quarter or 3) - 1) * _by_year(found, frequency),
                frequency,
            )
            span = periods.min(), periods.max()
            if found.kind == "tables":  # a row covers its whole year
                months = found.dates.months
                last = months.max() + max(found.dates.span - 1, 0)
                span = tuple(periods_of(np.array([months.min(), last]), frequency))
            (waves if found.kind in ("surveys", "tables") else series).append(span)
    if not waves and not series:
        return ['start = "2000"  # CHECK: no dates were found', 'end = "2020"']
    start = min(first for first, _ in waves) if waves else max(first for first, _ in series)
    # A window must fit into the study.
    least = 12 // MONTHS[frequency] - 1 if any(found.windows for found in guesses) else 1
    ends = [
        start + max(least, 1),
        *(last for _, last in waves),
        min((e for _, e in series), default=start),
    ]
    return [f'start = "{start}"', f'end = "{max(ends)}"']


def _by_year(found: Guess, frequency: str) -> bool:
    """Whether a survey's dates are too coarse for the study; the draft puts it in mid-year."""
    return found.dates is not None and found.dates.span > MONTHS[frequency]


def _title(found: Guess, taken: set[str]) -> str:
    if found.kind == "anchors":
        return "[anchors]"
    stem = found.name or re.sub(r"\d{4}.*|\..*", "", found.path.name.lower())
    name = stem = re.sub(r"[^a-z0-9]+", "_", stem).strip("_") or "data"
    while name in taken or name == "consensus":
        name = f"{stem}_{len(taken) + 1}" if name == stem else f"{name}_"
    taken.add(name)
    return f"[{found.kind}.{name}]"


def _section(group: list[Guess], title: str, frequency: str, folder: Path) -> list[str]:
    first = group[0]
    lines = [title, f"# Columns: {listed((_toml(name) for name in first.header), 12)}"]
    if not first.date_in_name:
        keys = {"path": first.path} | first.own | first.keys
    else:
        # What the waves do not share goes with each wave's file.
        shared = {
            key: value
            for key, value in first.keys.items()
            if all(str(f.keys.get(key)).casefold() == str(value).casefold() for f in group)
        }
        keys = {}
        for found in group:
            own = {"path": found.path} | found.own
            own |= {key: value for key, value in found.keys.items() if key not in shared}
            keys[f"files.{found.date_in_name}"] = own if len(own) > 1 else own["path"]
        keys |= shared
    checks = dict(first.checks)
    if not first.date_in_name and first.kind == "surveys" and not keys.keys() & {"date", "year"}:
        keys["date"], checks["date"] = "COLUMN", 'a column of dates, or one date such as "2019Q3"'
    if _by_year(first, frequency) and first.kind != "tables":
        keys["quarter"] = first.quarter or 3
        checks["quarter"] = "the data give only the year of the interviews"
    windows = {
        v: w for v, w in first.windows.items() if frequency == "quarterly" or isinstance(w, str)
    }
    keys |= {"windows": windows} if windows else {}
    for key, value in keys.items():
        doubt = checks.get(key.partition(".")[0])
        lines += [f"{key} = {_toml(value, folder)}" + (f"  # CHECK: {doubt}" if doubt else "")]
    hints = _HINTS[first.kind].items()
    return lines + [f"# {key} = {hint}" for key, hint in hints if key not in keys]


def _relative(path: Path, folder: Path) -> str:
    path, folder = path.parent.resolve() / path.name, folder.resolve()
    return Path(os.path.relpath(path, folder) if path.drive == folder.drive else path).as_posix()


def _toml(value: Any, folder: Path = Path()) -> str:
    if isinstance(value, Path):
        return _toml(_relative(value, folder))
    if isinstance(value, list):
        return f"[{', '.join(_toml(item, folder) for item in value)}]"
    if isinstance(value, dict):
        keys = [key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _toml(key) for key in value]
        pairs = (
            f"{key} = {_toml(item, folder)}" for key, item in zip(keys, value.values(), strict=True)
        )
        return f"{{ {', '.join(pairs)} }}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
