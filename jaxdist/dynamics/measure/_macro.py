"""The aggregates on the model's timeline: inputs that move the factors, and anchors."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from jaxdist._errors import InputError, warn
from jaxdist.data import Aggregates, Anchors, InputMap, Study
from jaxdist.dynamics.measure._layout import Layout


@dataclass(frozen=True, eq=False)
class Macro:
    """Inputs on the timeline, the maps that made them, and anchors in the periods of the study."""

    maps: dict[str, InputMap]
    inputs: np.ndarray
    means: dict[str, np.ndarray]
    households: np.ndarray

    @property
    def names(self) -> list[str]:
        return [f"{name}.{column}" for name, one in self.maps.items() for column in one.columns]


def read_macro(study: Study, layout: Layout, maps: Mapping[str, InputMap] | None) -> Macro:
    if maps is None:
        maps = {name: table.fit(layout.periods) for name, table in study.aggregates.items()}
    inputs = read_inputs(maps, study.aggregates, layout)
    return Macro(dict(maps), inputs, *read_anchors(study.anchors, layout))


def read_inputs(
    maps: Mapping[str, InputMap], tables: Mapping[str, Aggregates], layout: Layout
) -> np.ndarray:
    if set(tables) != set(maps):
        raise InputError(
            f"The fit used the tables of aggregates {sorted(maps)}, not {sorted(tables)}. Give "
            "tables with the same names."
        )
    columns = [_inputs(one, tables[name], layout) for name, one in maps.items()]
    return np.hstack([np.zeros((len(layout.ordinals), 0)), *columns])


def _inputs(input_map: InputMap, table: Aggregates, layout: Layout) -> np.ndarray:
    if layout.lead and not _covers(table, layout):
        warn(
            f"{table.label} starts after the window of the first wave. The aggregates count as "
            f"average in the {layout.lead} period(s) before {layout.periods[0]}."
        )
        return np.pad(input_map.apply(table, layout.periods).to_numpy(), ((layout.lead, 0), (0, 0)))
    return input_map.apply(table, layout.dated(layout.ordinals)).to_numpy()


def _covers(table: Aggregates, layout: Layout) -> bool:
    return bool(table.table(layout.dated(layout.ordinals[:1])).notna().any(axis=None))


def read_anchors(
    anchors: Anchors | None, layout: Layout
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Each variable's mean and the number of households; one where there is no anchor."""
    table = {} if anchors is None else anchors.table(layout.periods)
    means = {v: np.asarray(table.get(v, np.ones(layout.length)), float) for v in layout.variables}
    return means, np.asarray(table.get("households", np.ones(layout.length)), float)
