"""Recognising a published table by the names of its groups."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from jaxdist.data.formats import Source, plain
from jaxdist.data.series import dfa_keys

_FEWEST_GROUPS = 3
_MOST_LABELS = 40
_ORDINALS = {"lowest": 1, "bottom": 1, "first": 1, "second": 2, "third": 3, "middle": 3}
_ORDINALS |= {"fourth": 4, "fifth": 5, "highest": 5, "top": 5}
_NUMBER = r"(\d+(?:\.\d+)?)"
_PERCENT = r" ?(?:%|percent|pct)?"


def group_of(name: object) -> str | None:
    """The ranks that a column or label stands for, as in "90-100"."""
    text = plain(name).replace("_", " ")
    if match := re.fullmatch(r"(decile|quintile|d|q) ?(\d+)(?: share)?", text):
        width, number = 10 if match[1][0] == "d" else 20, int(match[2])
        return f"{width * (number - 1)}-{width * number}" if 0 < number * width <= 100 else None
    if match := re.fullmatch(r"([a-z]+)(?: quintile| fifth| 20 ?(?:%|percent))?", text):
        fifth = _ORDINALS.get(match[1])
        return (fifth and f"{20 * (fifth - 1)}-{20 * fifth}") or None
    if match := re.fullmatch(rf"(top|bottom) ?{_NUMBER}{_PERCENT}", text):
        return f"{100 - float(match[2]):g}-100" if match[1] == "top" else f"0-{match[2]}"
    if match := re.fullmatch(rf"(?:percentiles? |p)?{_NUMBER}(?:[- p]| to ){_NUMBER}", text):
        # "81 90" counts whole percentiles, so it starts at the rank 80.
        lower = float(match[1]) - (float(match[1]) % 5 == 1 and float(match[2]) > float(match[1]))
        return f"{lower:g}-{match[2]}" if lower < float(match[2]) <= 100 else None
    return None


def table_keys(source: Source, dating: dict[str, str]) -> tuple[dict[str, Any], dict[str, str]]:
    """A published table's keys and the doubts about them; none if the file is no such table."""
    if keys := dfa_keys(source):
        return {"variable": "wealth"} | keys, {}
    checks = {"variable": "what the table measures; correct it here and in `variables`"}
    groups, keys = _groups(source.header), {"variable": "income"}
    if not groups and not any("group" in plain(name) for name in source.header):
        return {}, {}
    frame = source.read(source.header).dropna(how="all")
    others = frame.drop(columns=list(dating.values()))
    labels = others.select_dtypes(exclude="number")
    if not groups:
        few = (name for name in labels if labels[name].nunique() <= _MOST_LABELS)
        group = next((name for name in few if _groups(labels[name].dropna().unique())), None)
        amounts = others.select_dtypes("number").columns
        if group is None or amounts.empty or _households(frame, labels, dating):
            return {}, {}
        groups = _groups(labels[group].dropna().unique())
        keys |= {"group": group, "value": amounts[0]}
        checks["value"] = f"the first of {len(amounts)} columns of numbers"
    names = [*dating.values(), *filter(None, [keys.get("group")])]
    keep: dict[str, Any] = {}
    for name in labels.columns.drop(names, errors="ignore"):
        if frame.duplicated(names).any() and (same := frame[name] == frame[name].iloc[0]).any():
            keep |= {} if same.all() else {name: frame[name].iloc[0]}
            frame = frame[same]
    if keep:
        keys["keep"], checks["keep"] = keep, "the first row's, as dates repeat; so is the span"
    values = frame[keys["value"]] if "group" in keys else frame[list(groups.values())].stack()
    if np.nanmax(np.abs(pd.to_numeric(values, errors="coerce"))) <= 100:
        keys["shares"] = groups
    elif "60-80" in groups and not any(group.startswith("80-") for group in groups):
        limits = {group.removesuffix("-100").split("-")[-1]: name for group, name in groups.items()}
        keys["percentiles"], checks["percentiles"] = limits, "read as the limits between groups"
    else:
        keys["means"], checks["means"] = groups, "if these are totals, use `shares`"
    gini = next((name for name in source.header if plain(name) == "gini"), None)
    return keys | ({"gini": gini} if gini and "group" not in keys else {}), checks


def _groups(names: Iterable[Any]) -> dict[str, Any]:
    found = {group: name for name in names if (group := group_of(name))}
    return found if len(found) >= _FEWEST_GROUPS and any(g[:2] == "0-" for g in found) else {}


def _households(frame: pd.DataFrame, labels: pd.DataFrame, dating: dict[str, str]) -> bool:
    """Whether rows repeat in all their labels, as households do and a table's cells do not."""
    return bool(frame.duplicated([*labels, *dating.values()]).any())
