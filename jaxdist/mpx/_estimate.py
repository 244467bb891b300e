"""From a prepared panel to estimates, for the whole of it and by group."""

import dataclasses
from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np
import pandas as pd

from jaxdist._errors import InputError, warn
from jaxdist.mpx import _distance, _groups, _horizons, _moments, _naive, _tables
from jaxdist.mpx._distance import PARAMETERS, Weighting
from jaxdist.mpx._panel import Panel
from jaxdist.mpx._result import Result

_LONGEST_CHECKED = 10
Windows = Literal["common", "all"]


def estimate(
    panel: Panel,
    *,
    horizons: Sequence[int] | None = None,
    weighting: Weighting = "diagonal",
    by: str | None = None,
    quantiles: int | None = None,
    windows: Windows = "common",
) -> Result:
    """Estimate φ, ψ and the two income variances by minimum distance.

    Args:
        panel: From `prepare`.
        horizons: Two or more spans of growth in years. By default 3, 4 and 5, or 4, 6 and 8 in a
            biennial panel.
        weighting: Of the moments: "diagonal" (inverse variances), "identity" or "optimal".
        by: A column of the panel's frame. Households are grouped by its last value.
        quantiles: Group them instead into this many quantiles of their mean of `by`.
        windows: With "common", all horizons are measured on the same households and final
            years, so that attrition cannot tilt them. With "all", each takes every span it can.
    """
    if not isinstance(panel, Panel):
        raise InputError("estimate takes a prepared panel: call mpx.prepare(frame, ...) first.")
    if weighting not in get_args(Weighting):
        raise InputError(f"Unknown weighting {weighting!r}. Choose from {get_args(Weighting)}.")
    if windows not in get_args(Windows):
        raise InputError(f"Unknown windows {windows!r}. Choose from {get_args(Windows)}.")
    step, rhythm = panel.layout.step, panel.layout.rhythm
    wanted = _horizons.default(rhythm) if horizons is None else _horizons.checked(horizons, step)
    measured = sorted({*range(rhythm, max(_LONGEST_CHECKED, rhythm) + 1, rhythm), *wanted})
    used = _horizons.available(wanted, panel, chosen=horizons is not None)
    together = [n // step for n in used] if windows == "common" else []
    contrasts = [_moments.over(n // step, together * (n in used)) for n in measured]
    contrasts += _naive.contrasts(rhythm // step)
    group, labels = _groups.assign(panel, by, quantiles)
    all_moments = _moments.measure(panel, contrasts, group, len(labels))
    groups = dict(zip([_groups.EVERYONE, *labels], all_moments, strict=True))

    chosen = [measured.index(n) for n in used]
    if problem := _tables.obstacle(all_moments[0], chosen, weighting):
        raise InputError(f"The panel {problem}.")
    if panel.income_spell is not None:
        _warn_of_trimming(panel, [contrasts[k] for k in chosen], used, weighting)
    fits = {}
    for label, moments in groups.items():
        if problem := _tables.obstacle(moments, chosen, weighting):
            warn(f"Group {label!r} has no estimates: it {problem}.")
        else:
            fits[label] = _tables.tabulate(label, moments, measured, used, weighting, rhythm)
    order = pd.MultiIndex.from_product([list(groups), PARAMETERS], names=["group", "parameter"])
    estimates, naive, test, growth, pairs = (
        pd.concat(dict(zip(fits, tables, strict=True)), names=["group"])
        for tables in zip(*fits.values(), strict=True)
    )
    return Result(
        estimates=estimates.reindex(order).reset_index(),
        naive=naive.reindex(order).reset_index(),
        overidentification=test.droplevel(1).reset_index(),
        moments=growth.reset_index(),
        horizon_pairs=pairs.reset_index(),
        horizons=tuple(used),
        by=by,
        _fitted={label: groups[label].select(chosen) for label in fits},
    )


def _warn_of_trimming(
    panel: Panel, contrasts: list[_moments.Contrast], horizons: list[int], weighting: Weighting
) -> None:
    """Say how far trimming the changes in spending moves ψ."""
    found, nobody = [], np.full(len(panel.layout.households), -1)
    for own in (dataclasses.replace(panel, spell=panel.income_spell), panel):
        moments = _moments.measure(own, contrasts, nobody, 0)[0].select(range(len(contrasts)))
        found.append(_distance.parameters(*_distance.minimise(*moments, horizons, weighting))[0][1])
    warn(
        f"Trimming the changes in spending selects on the outcome, and moves ψ from {found[0]:.3f} "
        f"to {found[1]:.3f}. Leave out trim_spending (--trim-spending) to avoid that."
    )
