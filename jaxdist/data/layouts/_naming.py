"""Choosing among the series of a file that describes each by several keys, and naming them."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from jaxdist._errors import InputError
from jaxdist.data._messages import listed, suggestion
from jaxdist.data.formats import NUMBER_LIKE, plain
from jaxdist.data.layouts._columns import bare_name, has_role

_SUBJECT = re.compile(r"indicator|series|item|measure|variable|cdid|^key$|time period")


def kept_series(keys: pd.DataFrame, keep: Mapping[str, object], label: str) -> np.ndarray:
    """Whether each series has one of the values asked for under every key."""
    kept, names = np.ones(len(keys), bool), {bare_name(name): name for name in keys}
    for key, wanted in keep.items():
        if bare_name(key) not in names:
            raise InputError(f"{label}: `keep` names {key!r}. {suggestion(key, keys.columns)}")
        cells, matching = keys[names[bare_name(key)]], np.zeros(len(keys), bool)
        for choice in wanted if isinstance(wanted, list) else [wanted]:
            text = plain(f"{choice:g}" if isinstance(choice, float) else choice)
            if not (own := np.array([text in _spellings(cell) for cell in cells])).any():
                raise InputError(
                    f"{label}: no series has {key} = {choice!r}. {suggestion(choice, cells)}"
                )
            matching |= own
        kept &= matching
    if not kept.any():
        raise InputError(f"{label}: no series meets every rule of `keep`. Remove one.")
    return kept


def _spellings(cell: str) -> set[str]:
    """SDMX may write a code with its label, as in "ES: Spain"."""
    return {plain(cell), *map(plain, cell.split(":", 1))}


def default_names(keys: pd.DataFrame) -> pd.Series:
    """The fewest keys that tell the series apart, joined by dots. Codes go before labels."""
    keys = keys[[name for name in keys if not has_role(name, "attribute")] or list(keys)]
    keys = keys.apply(lambda cells: cells.str.replace(r"^(\S+): .*", r"\1", regex=True))

    def merit(name: str) -> tuple[bool, bool]:
        numeric = all(NUMBER_LIKE.fullmatch(cell) or not cell for cell in keys[name])
        return numeric, not has_role(name, "key")

    order = sorted(keys, key=merit)
    order.sort(key=lambda name: bare_name(name) != "time period")
    chosen: list[str] = []
    for name in order:
        if len(keys[[*chosen, name]].drop_duplicates()) > max(
            len(keys[chosen].drop_duplicates()) * bool(chosen), 1
        ):
            chosen.append(name)
    subjects = [name for name in order if _SUBJECT.search(bare_name(name))]
    fallback = subjects or [name for name in order if not merit(name)[0]][-1:] or order
    return keys[[name for name in keys if name in (chosen or fallback[:1])]].agg(".".join, axis=1)


def resolved(wanted: str, names: pd.Series, keys: pd.DataFrame, label: str) -> str:
    """The default name of the one series that a user means: by that name, or by any of its keys."""
    exact = names[names == wanted]
    alike = exact if len(exact) else names[names.map(plain) == plain(wanted)]
    if alike.empty:
        cells = [set().union(*map(_spellings, row)) for row in keys.itertuples(index=False)]
        ways = [{plain(wanted)}, *({*map(plain, wanted.split(mark))} for mark in ",.")]
        alike = names[[any(way <= own for way in ways) for own in cells]]
    found: Sequence[str] = list(dict.fromkeys(alike))
    if not found:
        raise InputError(f"{label} has no series {wanted!r}. {suggestion(wanted, names)}")
    if len(found) > 1:
        raise InputError(
            f"{label}: {wanted!r} fits {len(found):,} series: {listed(found)}. Name one of them, "
            "or narrow them down with `keep`."
        )
    return found[0]
