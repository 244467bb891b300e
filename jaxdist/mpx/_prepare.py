"""From a table of household-years to unexplained log income and spending (section 3)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxdist._errors import InputError, warn
from jaxdist.data import numbers
from jaxdist.mpx import _columns, _trimming
from jaxdist.mpx._layout import Layout, lay_out
from jaxdist.mpx._panel import Panel
from jaxdist.mpx._residuals import residualise
from jaxdist.mpx._sample import MISSING, NO_CONTROL, NOT_POSITIVE, Sample

_LARGEST_LOG = 50


def prepare(
    frame: pd.DataFrame,
    *,
    household: str = "household",
    year: str = "year",
    income: str = "income",
    consumption: str | None = None,
    net_worth: str | None = None,
    capital_gains: str | None = None,
    weight: str | None = None,
    exclude: Sequence[str] = (),
    controls: Sequence[str | Sequence[str]] = (),
    continuous: Sequence[str] = (),
    trim: float = 0.0,
    trim_spending: bool = False,
    logs: bool = False,
    missing: Sequence[float | str] = (),
) -> Panel:
    """Check a panel and take residuals. It may be unbalanced, have gaps or be biennial.

    Args:
        frame: One row for each household and year, in any order.
        household: The column that names the household.
        year: The column of years.
        income: The column of income after tax over the year, without capital gains.
        consumption: The column of spending over the year; by default "consumption".
        net_worth: Instead of `consumption`, the column of net worth at the end of the year.
            Spending is then income less the change in net worth.
        capital_gains: The column of the part of that change that is not saving.
        weight: The column of weights. Growth takes the weight of its last year.
        exclude: Columns that flag rows to leave out, such as years with a house purchase.
        controls: Categorical columns, and tuples of them for interactions. Year effects are
            always removed. A column of amounts with over 100 values enters as `continuous`.
        continuous: Controls that enter as straight lines.
        trim: The share cut from each tail of the levels and of income's changes, such as 0.01.
        trim_spending: Cut the changes in spending too, as the paper does. That biases ψ.
        logs: Whether income and consumption are already logarithms.
        missing: Codes that stand for a missing amount, such as -9.
    """
    if not 0 <= trim < 0.25:
        raise InputError(f"trim is {trim}, but must be a share from 0 to below 0.25, such as 0.01.")
    if net_worth is not None and (consumption is not None or logs):
        raise InputError("Spending is imputed from net_worth in levels. Drop consumption and logs.")
    if net_worth is None and capital_gains is not None:
        raise InputError("capital_gains corrects imputed spending, so it needs net_worth.")
    missing = _names(missing)
    source = net_worth or consumption or "consumption"
    flags, terms = _names(exclude), [(year,), *map(_names, _names(controls))]
    factors = list(dict.fromkeys(name for term in terms for name in term))
    optional = filter(None, [capital_gains, weight])
    _columns.require(frame, [household, income, source, *optional, *flags, *factors])
    _columns.require(frame, _names(continuous))
    if trim_spending and not trim:
        raise InputError("trim_spending needs `trim`, the share to cut, such as 0.01.")
    lines = [
        *_names(continuous),
        *(t[0] for t in terms[1:] if len(t) == 1 and _columns.is_amount(frame[t[0]])),
    ]
    terms = [term for term in terms if term == (year,) or len(term) > 1 or term[0] not in lines]
    factors = list(dict.fromkeys(name for term in terms for name in term))
    if frame.empty:
        raise InputError("The panel has no rows.")

    years = _columns.years(frame[year])
    layout = lay_out(frame[household], years)
    y, c = (numbers(frame[name], _columns.LABEL, missing) for name in (income, source))
    weights = None if weight is None else _columns.weights(frame[weight], missing)
    sample = Sample(len(frame))
    for name in flags:
        sample.drop(_columns.flag(frame[name]), f"flagged by {name}")
    if net_worth is not None:
        c = y - _saving(c, layout, sample)
        if capital_gains is not None:
            c += numbers(frame[capital_gains], _columns.LABEL, missing)
    sample.drop(np.isnan(y) | np.isnan(c) | (weights is not None and np.isnan(weights)), MISSING)
    regressors = [numbers(frame[name], _columns.LABEL, missing) for name in dict.fromkeys(lines)]
    if regressors:
        sample.drop(np.isnan(sum(regressors, np.zeros(()))), NO_CONTROL)
    if weights is not None:
        sample.drop(weights == 0, "weight is zero")
    _check_scale(y[sample.kept], income, logs)
    if not logs:
        sample.drop((y <= 0) | (c <= 0), NOT_POSITIVE)
    sample.review()
    if trim:
        extreme = _trimming.extreme_levels([y, c], years, sample.kept, weights, trim)
        sample.drop(extreme, "income or spending is trimmed")

    codes = {n: _columns.levels(frame[n] if n != year else pd.Series(years)) for n in factors}
    # Each array replaces the one it is made from, which keeps the peak of memory low.
    y = np.where(sample.kept, y, 1.0)
    c = np.where(sample.kept, c, 1.0)
    if not logs:
        y, c = np.log(y, out=y), np.log(c, out=c)
    weights = np.where(sample.kept, 1.0 if weights is None else weights, 0.0)
    residualise([y, c], codes, terms, weights, [np.where(sample.kept, x, 0.0) for x in regressors])
    del codes, years, regressors
    y[~sample.kept] = c[~sample.kept] = np.nan
    weights = None if weight is None else layout.spread(weights)
    y = layout.spread(y)
    c = layout.spread(c)
    lag = layout.rhythm // layout.step
    spell = _trimming.spells([y], weights, trim, lag) if trim else None
    spells = (
        (_trimming.spells([y, c], weights, trim, lag), spell) if trim_spending else (spell, None)
    )
    table = sample.table(spells[0])
    return Panel(table, frame.copy(deep=False), missing, layout, y, c, weights, *spells)


def _names(names: Any) -> tuple:
    """One name or several, as a tuple."""
    return (names,) if np.isscalar(names) else tuple(names)


def _saving(net_worth: np.ndarray, layout: Layout, sample: Sample) -> np.ndarray:
    """The change in net worth over the year. Rows with no year before them are dropped."""
    if layout.rhythm > 1:
        raise InputError(
            f"Spending cannot be imputed from net worth seen every {layout.rhythm} years, which "
            "does not tell in which year the saving took place. Give a consumption column."
        )
    opening = layout.gather(np.roll(layout.spread(net_worth), 1, axis=0))
    opening[layout.cell < len(layout.households)] = np.nan
    sample.drop(np.isnan(opening), "no net worth for the year before")
    return net_worth - opening


def _check_scale(income: np.ndarray, name: str, logs: bool) -> None:
    """Catch logarithms given as levels, and the reverse."""
    if not len(income):
        return
    low, high, negative = income.min(), income.max(), (income < 0).mean()
    if logs and np.median(income) > _LARGEST_LOG:
        raise InputError(f"{name!r} reaches {high:,.0f}, so it is not in logs. Drop `logs`.")
    remedy = "If it is already in logs, set `logs` (--logs)."
    if not logs and negative > 0.25:
        codes = "If those are codes for no answer, list them in `missing` (--missing)."
        raise InputError(f"{name!r} is negative in {negative:.0%} of rows. {remedy} {codes}")
    if not logs and low > 4 and high < 20:
        warn(f"{name!r} lies between {low:.3g} and {high:.3g}, and is read as a level. {remedy}")
