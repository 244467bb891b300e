"""Signs of a mistake within one wave. Each is a phrase that a warning completes."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from jaxdist.data._messages import listed
from jaxdist.data._wave import Wave

_CODE = re.compile(r"-?9{3,}[6-9]|-[1-9]|-(66|77|88|9[6-9]|888|99[6-9])|-?9{4,}\.99?")
_LONG_CODE = re.compile(r"-?9{5,}[6-9](\.99?)?")
_HEAVY_TOP_CODING = 0.005
_FEW_HOUSEHOLDS = 100


def effective_size(wave: Wave) -> float:
    """Kish's (Σw)² / Σw² over households: how many of equal weight would be as precise."""
    weights = np.bincount(wave.household, wave.weight / wave.weight.max())
    return float(weights.sum() ** 2 / (weights**2).sum())


def suspects(wave: Wave) -> Iterator[tuple[str, str]]:
    """Pairs of what was found and what to do about it."""
    yield from _in_design(wave)
    for variable, values in wave.values.items():
        recorded = values if np.all(wave.divisor == 1) else (values * wave.divisor).round(5)
        yield from _in_values(variable, recorded, wave)


def _in_design(wave: Wave) -> Iterator[tuple[str, str]]:
    repeated = wave.household.max() + 1 < len(wave.household)
    if wave.implicate is None:
        if repeated:
            yield (
                "household ids repeat and there is no implicate column",
                "If the rows are multiple imputations, set `implicate`; if they are persons, "
                "choose one per household with `keep`.",
            )
    elif not repeated and wave.implicate.max() > 0:
        yield (
            "there are implicates, but no household has more than one row",
            "Set `household` to the id that a household's implicates share.",
        )
    elif pd.Index(wave.household * (wave.implicate.max() + 1) + wave.implicate).has_duplicates:
        yield (
            "a household has several rows for the same implicate",
            "Check `household` and `implicate`, and look for duplicated rows.",
        )
    if effective_size(wave) < _FEW_HOUSEHOLDS:
        yield (
            f"the effective sample is under {_FEW_HOUSEHOLDS} households",
            "Check the dates, `weight` and `keep`, or pool waves with a coarser frequency.",
        )


def _in_values(variable: str, values: np.ndarray, wave: Wave) -> Iterator[tuple[str, str]]:
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) == 1:
        yield f"{variable} is the same in every row", "Check `columns`."
        return
    # A short code could be a true amount, unless it is much more common than other amounts.
    rows_each = len(values) / (wave.household.max() + 1)
    heaped = counts >= max(3 * rows_each, 5 * np.median(counts))
    near_nines = (np.abs(distinct) % 10_000 >= 9_996) & (np.abs(distinct) >= 99_999)
    codes = [
        text
        for place in np.flatnonzero(heaped | near_nines)
        if (_CODE if heaped[place] else _LONG_CODE).fullmatch(text := f"{distinct[place]:.15g}")
    ]
    if codes:
        yield (
            f"{variable} holds {listed(codes)}, which looks like a sentinel for a missing value",
            f"If it is one, add missing = [{', '.join(codes)}].",
        )
    at_top = values == distinct[-1]
    heavy = wave.weight[at_top].sum() >= _HEAVY_TOP_CODING * wave.weight.sum()
    if heavy and counts[-1] >= 3 * rows_each and f"{distinct[-1]:.15g}" not in codes:
        yield (
            f"{variable} looks top-coded: over {_HEAVY_TOP_CODING:.1%} of households share its "
            "largest value",
            "Top shares from this survey will be too low; use uncensored data if there are any.",
        )
