"""The files of a known survey, as waves: stacked, joined and given their replicate weights."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from jaxdist._errors import warn
from jaxdist.data._messages import listed
from jaxdist.data.formats import Reading, Source, plain
from jaxdist.data.layouts import Dating, parse_dates
from jaxdist.data.study._guessing import Guess, date_in
from jaxdist.data.study._known import KnownSurvey

Files = Sequence[Guess]


def assembled(survey: KnownSurvey, files: Files) -> list[Guess]:
    """A guess for each wave whose date is only in a name, or one for files that date their rows."""
    waves: dict[str | None, list[Guess]] = {}
    for file in files:
        dated = "year" in survey.design and _named(file, survey.design["year"])
        waves.setdefault(None if dated else _date_of(file.path), []).append(file)
    if len(waves) == 2 and None in waves and "year" not in survey.design:
        # Files without a date in their names belong to the one wave that there is.
        undated = waves.pop(None)
        next(iter(waves.values())).extend(undated)
    found = [_wave(survey, date, own) for date, own in waves.items()]
    return [wave for wave in found if wave is not None]


def _date_of(path: Path) -> str | None:
    if short := re.match(r"(?:p|rfam|risfam|ricfam|carcom)(\d\d)(?!\d)", path.name.lower()):
        return str(int(short[1]) + (1900 if int(short[1]) > 60 else 2000))
    return date_in(path.name)


def _named(file: Guess, choices: Sequence[Any]) -> Any:
    """The first of the choices that the file has, as the file spells it."""
    names = {plain(name): name for name in file.header}
    for choice in choices:
        if all(part in names for part in ([choice] if isinstance(choice, str) else choice)):
            return names[choice] if isinstance(choice, str) else [names[part] for part in choice]
    return None


def _wave(survey: KnownSurvey, date: str | None, files: Files) -> Guess | None:
    roles: dict[str, Sequence[Any]] = {**survey.columns, **survey.design}
    roles["replicates"] = survey.replicates[:1]
    # Files that offer the same things are stacked. Those that offer more come first.
    stacks: dict[tuple[str, ...], list[Guess]] = {}
    for file in files:
        stacks.setdefault(tuple(r for r in roles if _named(file, roles[r])), []).append(file)
    order = sorted(stacks, key=lambda own: (-len(survey.columns.keys() & own), -len(own)))
    names: dict[str, Any] = {}
    used = []
    for offered in order:
        if new := [role for role in offered if role not in names]:
            names |= {role: _named(stacks[offered][0], roles[role]) for role in new}
            used.append(stacks[offered])
    columns = {variable: names[variable] for variable in survey.columns if variable in names}
    unused = [file for file in files if not columns or not any(file in own for own in used)]
    if unused:
        warn(
            f"{listed(file.path.name for file in unused)} was left out: the draft of "
            f"{survey.name} needs none of its columns, or lacks the files that go with it."
        )
    if not columns:
        return None
    main, *others = used
    wave = Guess(main[0].path, main[0].header, name=survey.name, checks=dict(survey.checks))
    wave.own = {"path": _paths(main)}
    wave.keys = {key: names[key] for key in survey.design if key in names}
    if "replicates" in names:
        pattern = survey.replicates[1]
        weights = next(own for own in used if _named(own[0], roles["replicates"]))
        others = [own for own in others if pattern or own is not weights]
        wave.own |= {
            "replicate_weights": pattern or weights[0].path,
            "replicate_scale": "bootstrap",
        }
    if others:
        on = [name for name in survey.on if all(_named(own[0], [name]) for own in (main, *others))]
        keys = [_named(main[0], [name]) for name in on]
        wave.own["join"] = {"paths": [_paths(own) for own in others], "on": keys}
    if "weight" not in names:
        wave.checks["columns"] = f"no file has the weights ({listed(survey.design['weight'])})"
    _date(wave, survey, date, main)
    wave.windows = {v: window for v, window in survey.windows.items() if v in columns}
    wave.keys["columns"] = columns
    return wave


def _paths(stack: Files) -> Path | list[Path]:
    return stack[0].path if len(stack) == 1 else sorted(file.path for file in stack)


def _date(wave: Guess, survey: KnownSurvey, date: str | None, main: Files) -> None:
    wave.quarter = survey.quarter
    if "year" in wave.keys:
        dating = {key: wave.keys[key] for key in ("year", "month") if key in wave.keys}
        parts = [Source(f.path, Reading(), f.path.name).read(list(dating.values())) for f in main]
        wave.dates = Dating.model_validate(dating).dates(pd.concat(parts), None, wave.path.name)
        return
    if date is None:
        date = date_in(wave.path.resolve().parent.name) or "2021"
        wave.checks["files"] = "the files do not say when the wave was taken; correct its date"
    wave.date_in_name, wave.dates = date, parse_dates([date], None, wave.path.name)
