"""An estimate as groups of labelled arrays."""

import json

import numpy as np
import xarray as xr

from jaxdist.data import InputMap
from jaxdist.dynamics.measure import Block, Portfolio, Published, Series, block_name
from jaxdist.dynamics.model import PARTS, Estimate, Structure, labels_of
from jaxdist.dynamics.results import direct_labels
from jaxdist.dynamics.storage._schema import (
    BLOCK,
    ESTIMATE,
    EXPOSURE,
    PORTFOLIO,
    PUBLISHED,
    SERIES,
    TABLE,
    TIE,
    described,
)


def tree_of(estimate: Estimate, notices: list[str]) -> xr.DataTree:
    structure = estimate.structure
    groups = {"/": _estimate(estimate, notices)}
    for k, (name, own) in enumerate(structure.macro.maps.items()):
        groups[f"table_{k}"] = _table(name, own)
    for k, block in enumerate(structure.remainders):
        groups[f"block_{k}"] = _block(structure, block)
        for j, one in enumerate(structure.of_block(block)):
            groups[f"block_{k}/series_{j}"] = _series(structure, one)
        if table := structure.of_block(block)[0].table:
            groups |= _published(structure, table, f"block_{k}/published")
    for k, portfolio in enumerate(structure.revaluation.portfolios):
        groups |= _portfolio(portfolio, f"portfolio_{k}")
    return xr.DataTree.from_dict(groups)


def _published(structure: Structure, table: Published, place: str) -> dict[str, xr.Dataset]:
    arrays = {
        "kinds": [entry.kind for entry in table.entries],
        "ranks": [entry[1:] for entry in table.entries],
        "row_windows": table.windows,
        "unresolved": table.unresolved,
    }
    groups = {place: described(PUBLISHED, arrays, {}, variable=table.variable, by=table.by)}
    for k, tie in enumerate(table.ties):
        arrays = {key: getattr(tie, key) for key in TIE}
        groups[f"{place}/tie_{k}"] = described(
            TIE, arrays, {}, base=structure.series.index(tie.base)
        )
    return groups


def _portfolio(one: Portfolio, place: str) -> dict[str, xr.Dataset]:
    arrays = {"window": one.window, "holdings": list(one.holdings.values())}
    attrs = {"survey": one.source, "date": one.date, "variable": one.variable}
    groups = {place: described(PORTFOLIO, arrays, {"by": one.holdings}, **attrs)}
    for k, block in enumerate(one.slopes):
        exposure = {"slope": one.slopes[block], "bend": one.bends[block]}
        groups[f"{place}/block_{k}"] = described(EXPOSURE, exposure, {"member": block})
    return groups


def _estimate(estimate: Estimate, notices: list[str]) -> xr.Dataset:
    structure = estimate.structure
    layout, macro, labels = structure.layout, structure.macro, labels_of(structure)
    arrays = {
        **estimate.parameters,
        "states": estimate.states,
        **dict(zip(("levels", "slopes", "trends", "pass_through"), estimate.offsets, strict=True)),
        **structure.passing._asdict(),
        "component_logs": structure.revaluation.logs,
        "component_changes": structure.revaluation.changes,
        "inputs": macro.inputs,
        "fitted_inputs": structure.inputs,
        "blend": structure.blend,
        "innovations": structure.factors.innovations,
        "means": [macro.means[variable] for variable in layout.variables],
        "households": macro.households,
        "notices": np.array(notices, str),
    }
    coords = {
        **labels,
        "variable": layout.variables,
        "period": layout.periods,
        "time": layout.dated(layout.ordinals),
        "block": map(block_name, structure.remainders),
        "state": [
            *(f"{n} cycle" for n in labels["factor"]),
            *(f"{n} drift" for n in labels["drift"]),
        ],
    }
    return described(
        ESTIMATE,
        arrays,
        coords,
        frequency=layout.frequency,
        start=layout.start,
        settings=layout.settings.model_dump_json(),
        corner_knots=json.dumps(layout.corner_knots),
        components=json.dumps(structure.revaluation.names),
        imposed_pass_through=json.dumps(structure.revaluation.imposed),
        filter=structure.method,
        log_constant=structure.constant,
        pinned=int(structure.pinned),
        seed=estimate.seed,
    )


def _table(name: str, own: InputMap) -> xr.Dataset:
    arrays = {key: getattr(own, key) for key in TABLE}
    coords = {"column": own.series, "table_input": own.columns}
    return described(TABLE, arrays, coords, table=name, lags=own.lags)


def _block(structure: Structure, block: Block) -> xr.Dataset:
    own = structure.remainders[block]
    arrays = {
        "loadings": structure.factors.loadings[block],
        "shared_clocks": own.design.clocks.shared,
        "own_clocks": own.design.clocks.own,
        "onward_clocks": own.design.clocks.beyond,
        "drivers": own.design.drivers,
        "root" if own.root.ndim == 2 else "root_diagonal": own.root,
    }
    for key in ("centres", "mirrors", "values", "known", "bundles", "noise", "errors", "variances"):
        arrays[key] = getattr(own, key)
    series = [one.label for one in structure.of_block(block)]
    coords = {"member": block, "series": series, "side": ("before", "after"), "part": PARTS}
    return described(BLOCK, arrays, coords)


def _series(structure: Structure, one: Series) -> xr.Dataset:
    own = structure.channels[one]
    arrays = {
        **{
            key: getattr(one, key) for key in ("dates", "windows", "sizes", "coefficients", "zeros")
        },
        "detail": one.detail.ravel(),
        "direct": one.direct,
        "direct_sd": one.direct_sd,
        "design": own.design,
        "readings": own.values,
        "known_readings": own.known,
        "channel_noise": own.noise,
        "rest": own.rest,
    }
    coords = {
        "wave": structure.layout.dated(one.dates),
        "statistic": ["{} of {} by {}, {}".format(*label) for label in direct_labels(one)],
    }
    attrs = {"survey": one.source, "design_number": one.segment + 1, "signed": int(one.signed)}
    return described(SERIES, arrays, coords, **attrs)
