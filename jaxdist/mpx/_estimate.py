"""From a prepared panel to estimates, for the whole of it and by group."""

from collections.abc import Sequence
from typing import get_args

import pandas as pd

from jaxdist._errors import InputError, warn
from jaxdist.mpx import _groups, _horizons, _moments, _naive, _tables
from jaxdist.mpx._distance import PARAMETERS, Weighting
from jaxdist.mpx._panel import Panel
from jaxdist.mpx._result import Result

_LONGEST_CHECKED = 10


def estimate(
    panel: Panel,
    *,
    horizons: Sequence[int] | None = None,
    weighting: Weighting = "diagonal",
    by: str | None = None,
    quantiles: int | None = None,
) -> Result:
    """Estimate φ, ψ and the two income variances by minimum distance.

    Args:
        panel: From `prepare`.
        horizons: Two or more spans of growth in years. By default 3, 4 and 5, or 4, 6 and 8 in a
            biennial panel.
        weighting: Of the moments: "diagonal" (inverse variances), "identity" or "optimal".
        by: A column of the panel's frame. Households are grouped by its last value.
        quantiles: Group them instead into this many quantiles of their mean of `by`.
    """
    if not isinstance(panel, Panel):
        raise InputError("estimate takes a prepared panel: call mpx.prepare(frame, ...) first.")
    if weighting not in get_args(Weighting):
        raise InputError(f"Unknown weighting {weighting!r}. Choose from {get_args(Weighting)}.")
    step = panel.layout.step
    wanted = _horizons.default(step) if horizons is None else _horizons.checked(horizons, step)
    measured = sorted({step, *range(step, _LONGEST_CHECKED + 1, step), *wanted})
    contrasts = [*(_moments.over(n // step) for n in measured), *_naive.CONTRASTS]
    group, labels = _groups.assign(panel, by, quantiles)
    all_moments = _moments.measure(panel, contrasts, group, len(labels))
    groups = dict(zip([_groups.EVERYONE, *labels], all_moments, strict=True))

    households = dict(zip(measured, all_moments[0].households, strict=False))
    used = _horizons.available(wanted, households, panel, chosen=horizons is not None)
    chosen = [measured.index(n) for n in used]
    if problem := _tables.obstacle(all_moments[0], chosen, weighting):
        raise InputError(f"The panel {problem}.")
    fits = {}
    for label, moments in groups.items():
        if problem := _tables.obstacle(moments, chosen, weighting):
            warn(f"Group {label!r} has no estimates: it {problem}.")
        else:
            fits[label] = _tables.tabulate(label, moments, measured, used, weighting)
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
