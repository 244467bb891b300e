"""From the rows of one period to a `Wave`, counting every row that is left out."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from jaxdist._errors import InputError, warn
from jaxdist.data._messages import counted, listed
from jaxdist.data.surveys._adjustments import divisors, segment, window
from jaxdist.data.surveys._deflators import PriceIndex
from jaxdist.data.surveys._design import (
    household_codes,
    implicate_codes,
    missing_ids,
    replicate_scale,
)
from jaxdist.data.surveys._options import REST, Equivalence, SurveyOptions, terms_of
from jaxdist.data.surveys._wave import Wave

FILTERED = "outside `keep`"


def clean_wave(
    rows: pd.DataFrame,
    kept: np.ndarray,
    period: pd.Period,
    options: SurveyOptions,
    replicates: Sequence[str],
    index: PriceIndex | None,
    label: str,
) -> Wave:
    """The wave in `rows`, whose amounts are floats already. It has no rows if none is usable."""
    where = f"{label}, wave {period}"
    dropped = {FILTERED: int((~kept).sum())}
    rows = rows if kept.all() else rows[kept]
    amounts = {name: rows[name].to_numpy() for name in options.amount_columns()}
    weight = amounts[options.weight] if options.weight else np.ones(len(rows))
    _refuse_negative(weight, f"{where}: column {options.weight!r}")
    values = {variable: _total(amounts, options.terms(variable)) for variable in options.columns}
    values = {variable: x for variable, x in values.items() if not np.isnan(x).all()}
    scales = divisors(amounts, options, period, where)

    faults = {"no weight": np.isnan(weight), "zero weight": weight == 0}
    faults |= {f"no {name}": np.isnan(x) for name, x in (values | scales).items()}
    faults["no variable at all"] = np.full(len(rows), not values)
    for key, column in (("household id", options.household), ("implicate", options.implicate)):
        if column:
            faults[f"no {key}"] = missing_ids(rows[column])
    usable = np.ones(len(rows), dtype=bool)
    for reason, fault in faults.items():
        dropped[reason] = int((usable & fault).sum())
        usable &= ~fault

    divisor = math.prod((x[usable] if isinstance(x, np.ndarray) else x) for x in scales.values())
    rows = rows if usable.all() else rows[usable]
    household, implicate = _identifiers(rows, options, where)
    scale, counted_as = options.equivalence, np.ones(len(rows))
    if isinstance(scale, Equivalence) and scale.weights == "persons":
        counted_as = amounts[scale.size][usable]
    if (matrix := _replicates(rows, replicates, where)) is not None:
        matrix *= counted_as[:, None]
    windows = {variable: window(options, variable, period) for variable in values}
    prices = {v: index.over(*windows[v]) for v in values if index and len(rows)}
    return Wave(
        period=period,
        values={
            variable: x[usable] / (divisor * prices.get(variable, 1))
            for variable, x in values.items()
        },
        weight=weight[usable] * counted_as,
        household=household,
        implicate=implicate,
        replicate_weights=matrix,
        replicate_scale=None if matrix is None else replicate_scale(options, len(replicates)),
        windows=windows,
        segment=segment(options, period, label),
        dropped={reason: count for reason, count in dropped.items() if count},
        divisor=divisor,
        prices=prices,
        components={
            variable: {name: x / (divisor * prices.get(variable, 1)) for name, x in own.items()}
            for variable in values
            if (own := _components(amounts, usable, options.components.get(variable, {}), where))
        },
    )


def _components(
    amounts: Mapping[str, np.ndarray],
    usable: np.ndarray,
    columns: Mapping[str, str | list[str]],
    where: str,
) -> dict[str, np.ndarray]:
    """Nothing if the wave lacks one of the columns. An empty cell leaves its amount in the rest."""
    terms = {component: terms_of(own) for component, own in columns.items()}
    cells = {name: amounts[name][usable] for own in terms.values() for _, name in own}
    empty = {name: count for name, x in cells.items() if (count := np.isnan(x).sum())}
    if usable.sum() in empty.values():
        return {}
    if empty:
        warn(
            f"{where}: {counted(sum(empty.values()), 'empty cell')} in {listed(empty, 4)} taken as "
            f"zero, so those amounts count as `{REST}`."
        )
    filled = {name: np.nan_to_num(x) for name, x in cells.items()}
    return {component: _total(filled, own) for component, own in terms.items()}


def _total(amounts: Mapping[str, np.ndarray], terms: list[tuple[int, str]]) -> np.ndarray:
    """A sum is missing wherever one of its terms is."""
    first, *others = (amounts[name] if sign > 0 else -amounts[name] for sign, name in terms)
    return sum(others, first)


def describe_dropped(dropped: Mapping[str, int]) -> str:
    """For example "12 no weight, 3 no income"."""
    return ", ".join(f"{count:,} {reason}" for reason, count in dropped.items())


def _identifiers(
    rows: pd.DataFrame, options: SurveyOptions, where: str
) -> tuple[np.ndarray, np.ndarray | None]:
    household = rows[options.household] if options.household else pd.Series(np.arange(len(rows)))
    codes = household_codes(household) if options.household else np.arange(len(rows))
    if len(rows) == 0 or not options.implicate:
        return codes, None
    return codes, implicate_codes(rows[options.implicate], household, where)


def _replicates(rows: pd.DataFrame, names: Sequence[str], where: str) -> np.ndarray | None:
    """None where a wave has no replicate weights; an empty cell is a household not drawn."""
    matrix = rows[list(names)].to_numpy(dtype=np.float64, copy=True)
    empty = np.isnan(matrix)
    if empty.all():
        return None
    if empty.any():
        warn(f"{where}: {counted(empty.sum(), 'empty replicate weight')} taken as zero.")
        matrix[empty] = 0
    if not matrix.any(axis=0).all():
        raise InputError(
            f"{where}: the replicate weight {names[matrix.any(axis=0).argmin()]!r} is zero or "
            "empty in every row. Leave it out of `replicate_weights`."
        )
    return matrix


def _refuse_negative(weights: np.ndarray, where: str) -> None:
    if (negative := weights < 0).any():
        raise InputError(
            f"{where} has {counted(negative.sum(), 'negative weight')}, such as "
            f"{weights[negative][0]:g}. Correct them, or list the code under `missing` if it marks "
            "a missing weight."
        )
