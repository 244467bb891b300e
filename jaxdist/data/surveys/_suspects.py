"""Signs of a mistake within one wave. Each is a phrase that a warning completes."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from jaxdist.data._messages import listed
from jaxdist.data.surveys._wave import Wave

_CODE = re.compile(r"-?9{3,}[6-9]|-[1-9]|-(66|77|88|9[6-9]|888|99[6-9])|-?9{4,}\.99?")
_LONG_CODE = re.compile(r"-?9{5,}[6-9](\.99?)?")
_COMMON_AMOUNTS = 1e6
_NEAR = 200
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
        divisor = wave.divisor * wave.prices.get(variable, 1)
        recorded = values if np.all(divisor == 1) else (values * divisor).round(5)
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
    rows_each = len(values) / (wave.household.max() + 1)
    codes = _codes(distinct, counts / rows_each)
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


def _codes(distinct: np.ndarray, households: np.ndarray) -> list[str]:
    """The values that look like codes, and that chance is unlikely to have put there."""
    heaped = households >= max(3, 5 * np.median(households))
    near_nines = (np.abs(distinct) % 10_000 >= 9_996) & (np.abs(distinct) >= 99_999)
    codes = []
    for place in np.flatnonzero(heaped | near_nines):
        value, text = distinct[place], f"{distinct[place]:.15g}"
        if _LONG_CODE.fullmatch(text):
            extreme = place in (0, len(distinct) - 1) or abs(value) > _COMMON_AMOUNTS
            unlikely = extreme or households[place] >= 2
        elif heaped[place] and _CODE.fullmatch(text):
            # True amounts come with neighbours, whereas small codes come with other small codes.
            around = (np.abs(distinct - value) <= _NEAR) & (np.abs(distinct) >= 10)
            around[place] = False
            unlikely = households[place] > households[around].sum()
        else:
            continue
        codes += [text] * bool(unlikely)
    return codes
