"""A study's data in the form the estimator uses."""

import dataclasses
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jaxdist._errors import InputError, warn
from jaxdist.data import InputMap, Rows, Study, read_once
from jaxdist.dynamics.measure._checks import checked, require_study, table_rows
from jaxdist.dynamics.measure._layout import CORNER_KNOTS, Layout
from jaxdist.dynamics.measure._macro import Macro, read_macro
from jaxdist.dynamics.measure._portfolios import component_names
from jaxdist.dynamics.measure._readings import (
    Progress,
    Reading,
    read_surveys,
)
from jaxdist.dynamics.measure._revaluation import Revaluation, read_logs
from jaxdist.dynamics.measure._series import Series, pool
from jaxdist.dynamics.measure._tables import with_tables


@dataclass(frozen=True, eq=False)
class Sources:
    """Every wave's readings and every table's rows, with the series on the same timeline."""

    layout: Layout
    readings: list[Reading]
    tables: dict[str, Rows]
    macro: Macro
    revaluation: Revaluation

    @cached_property
    def series(self) -> list[Series]:
        return with_tables(pool(self.readings, self.layout), self.tables, self.layout)

    def without(self, waves: Collection[tuple[str, int]]) -> "Sources":
        """The same, as if these waves or rows (source, date) had never been taken."""
        tables = {}
        for name, rows in self.tables.items():
            kept = np.array([(name, date) not in waves for date in rows.windows[:, 1]])
            by_row = ("windows", "segments", "values", "households")
            if kept.any():
                tables[name] = dataclasses.replace(
                    rows, **{k: getattr(rows, k)[kept] for k in by_row}
                )
        portfolios = tuple(
            p for p in self.revaluation.portfolios if (p.source, p.date) not in waves
        )
        return dataclasses.replace(
            self,
            readings=[one for one in self.readings if (one.source, one.date) not in waves],
            tables=tables,
            revaluation=dataclasses.replace(self.revaluation, portfolios=portfolios),
        )


@read_once()
def read_sources(
    study: Study,
    seed: int,
    progress: Progress,
    maps: Mapping[str, InputMap] | None = None,
    corner_knots: tuple[float, ...] = CORNER_KNOTS,
) -> Sources:
    """Check the study, then bootstrap its waves. An earlier fit passes its `maps` and knots."""
    require_study(study)
    if not isinstance(seed, int) or not 0 <= seed < 2**63:
        raise InputError(f"The seed must be a whole number from 0 to 2**63 - 1, not {seed!r}.")
    layout, seen = checked(study)
    layout = dataclasses.replace(layout, corner_knots=corner_knots)
    study.check()
    macro = read_macro(study, layout, maps)
    names, logs = component_names(study.components, layout), _component_logs(study, layout)
    readings, portfolios = read_surveys(study, layout, seen, seed, progress)
    revaluation = Revaluation(layout, names, logs, tuple(portfolios), np.zeros_like(logs))
    return Sources(layout, readings, table_rows(study), macro, revaluation)


def _component_logs(study: Study, layout: Layout) -> np.ndarray:
    names, columns = component_names(study.components, layout), []
    for variable in layout.block(study.components):
        table, own = study.components[variable], [name for v, name in names if v == variable]
        try:
            columns.append(read_logs(table, own, layout.ordinals, layout))
        except InputError:
            logs = read_logs(table, own, layout.periods.asi8, layout)
            columns.append(np.pad(logs, ((layout.lead, 0), (0, 0)), mode="edge"))
            warn(
                f"{table.label} has no usable values for the window of the first wave. Its series "
                f"count as constant in the {layout.lead} period(s) before {layout.periods[0]}."
            )
    return np.hstack([np.zeros((len(layout.ordinals), 0)), *columns])
