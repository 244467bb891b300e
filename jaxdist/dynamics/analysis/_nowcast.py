"""Carrying a fit to later periods from time series alone."""

import dataclasses

import numpy as np

from jaxdist._errors import InputError
from jaxdist.data import Study
from jaxdist.dynamics.analysis._scenarios import check_names
from jaxdist.dynamics.measure import (
    MOST_PERIODS,
    Layout,
    Macro,
    Revaluation,
    read_anchors,
    read_inputs,
    read_logs,
)
from jaxdist.dynamics.model import PARTS, Clocks, Design, Remainder, Structure, outside


def extended(held: Structure, study: Study) -> Structure:
    """The periods already fitted keep their series, and the study supplies those of the others."""
    old, first, last = held.layout, study.periods[0].ordinal, study.periods[-1].ordinal
    if study.tables:
        raise InputError(
            f"{study.label} has tables but no survey. Add the fit's surveys so that the tables can "
            "be read beside them, or remove the tables to update from series alone."
        )
    if held.revaluation.changes.any() or not np.array_equal(held.inputs, held.macro.inputs):
        raise InputError("This is a counterfactual. Update the fit itself, then ask it again.")
    if first != old.start or not old.ordinals[-1] <= last < first + MOST_PERIODS:
        raise InputError(
            f"{study.label} has no survey, so it can only carry the fit onwards. Let it start in "
            f"{old.periods[0]} and end in {old.periods[-1]} or later, within "
            f"{MOST_PERIODS:,} periods."
        )
    layout = dataclasses.replace(old, length=len(study.periods))
    # The last fitted period is read again, so that growth can be chained on.
    later = dataclasses.replace(
        old, start=old.ordinals[-1], length=last - old.ordinals[-1] + 1, lead=0
    )
    inputs = np.vstack([held.inputs, read_inputs(held.macro.maps, study.aggregates, later)[1:]])
    return dataclasses.replace(
        held,
        layout=layout,
        macro=Macro(held.macro.maps, inputs, *read_anchors(study.anchors, layout)),
        revaluation=_chained(held.revaluation, study, layout, later),
        inputs=inputs,
        remainders={
            block: _longer(own, later.length - 1) for block, own in held.remainders.items()
        },
    )


def _chained(known: Revaluation, study: Study, layout: Layout, later: Layout) -> Revaluation:
    variables = layout.block(variable for variable, _ in known.names)
    if set(variables) != set(study.components):
        raise InputError(
            f"The fit has components of {list(variables)}, but {study.label} has series for "
            f"{list(study.components)}. Give the same under [components.VARIABLE]."
        )
    logs = np.pad(known.logs, ((0, later.length - 1), (0, 0)), mode="edge")
    for variable in variables:
        columns = known.columns(variable)
        check_names(study.components[variable], names := [known.names[k][1] for k in columns])
        new = read_logs(study.components[variable], names, later.ordinals, layout)
        logs[-later.length :, columns] += new - new[0]
    return dataclasses.replace(known, layout=layout, logs=logs, changes=np.zeros_like(logs))


def _longer(remainder: Remainder, extra: int) -> Remainder:
    """The same regression on a longer timeline. No wave falls in the `extra` periods."""

    def padded(array: np.ndarray, axis: int) -> np.ndarray:
        return np.pad(array, [(0, extra * (k == axis)) for k in range(array.ndim)], mode="edge")

    design, clocks, old = remainder.design, remainder.design.clocks, len(remainder.design.drivers)
    time, pace = np.arange(old + extra), np.diff(clocks.shared[:, :1], axis=0).max(initial=0)
    beyond = pace * outside(time, design.timing @ time[:old])
    clocks = Clocks(padded(clocks.shared, 0), padded(clocks.own, 1), beyond)
    timing, drivers = np.pad(design.timing, ((0, 0), (0, extra))), padded(design.drivers, 0)
    # The random walk's variance is stated over the whole timeline, so it grows with that.
    variances = remainder.variances.copy()
    variances[:, PARTS.index("slow")] *= (len(time) - 1 / len(time)) / (old - 1 / old)
    return dataclasses.replace(
        remainder,
        design=Design(timing, design.series, clocks, drivers, design.per_year),
        centres=padded(remainder.centres, 1)
        if remainder.centres.shape[1] > 1
        else remainder.centres,
        variances=variances,
    )
