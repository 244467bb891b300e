"""An estimate from the groups of a saved fit."""

import json

import numpy as np
import xarray as xr

from jaxdist.data import Entry, InputMap
from jaxdist.dynamics.measure import (
    CELLS,
    Block,
    Layout,
    Macro,
    ModelSettings,
    Portfolio,
    Published,
    Revaluation,
    Series,
    Tie,
)
from jaxdist.dynamics.model import (
    Channels,
    Clocks,
    Design,
    Estimate,
    Factors,
    Offsets,
    PassThrough,
    Remainder,
    Structure,
)
from jaxdist.dynamics.storage._schema import PARAMETERS, TABLE


def estimate_from(tree: xr.DataTree) -> tuple[Estimate, list[str]]:
    """The estimate and its notices."""
    attrs, arrays, length = tree.attrs, _arrays(tree), tree.sizes["period"]
    layout = Layout(
        variables=_labels(tree, "variable"),
        frequency=attrs["frequency"],
        start=int(attrs["start"]),
        length=length,
        lead=tree.sizes["time"] - length,
        settings=ModelSettings.model_validate_json(attrs["settings"]),
        corner_knots=tuple(json.loads(attrs["corner_knots"])),
    )
    maps = {node.attrs["table"]: _input_map(node, layout) for node in _numbered(tree, "table")}
    means = dict(zip(layout.variables, arrays["means"], strict=True))
    channels: dict[Series, Channels] = {}
    loadings, remainders = {}, {}
    for node in _numbered(tree, "block"):
        block = _labels(node, "member")
        table = (
            _published(node.children["published"], list(channels))
            if "published" in node.children
            else None
        )
        own = dict(_series(child, block, table) for child in _numbered(node, "series"))
        channels |= own
        loadings[block] = node["loadings"].to_numpy()
        remainders[block] = _remainder(node, list(own), layout)
    structure = Structure(
        layout=layout,
        macro=Macro(maps, arrays["inputs"], means, arrays["households"]),
        revaluation=Revaluation(
            layout,
            tuple(map(tuple, json.loads(attrs["components"]))),
            arrays["component_logs"],
            tuple(map(_portfolio, _numbered(tree, "portfolio"))),
            arrays["component_changes"],
            json.loads(attrs["imposed_pass_through"]),
        ),
        inputs=arrays["fitted_inputs"],
        blend=arrays["blend"],
        factors=Factors(
            _labels(tree, "factor"), loadings, arrays["innovations"], tree.sizes["drift"]
        ),
        channels=channels,
        remainders=remainders,
        measurements=_labels(tree, "measurement"),
        passing=PassThrough(*(arrays[key] for key in PassThrough._fields)),
        constant=float(attrs["log_constant"]),
        method=attrs["filter"],
        pinned=bool(attrs["pinned"]),
    )
    parameters = {name: arrays[name] for name in PARAMETERS if name in arrays}
    offsets = Offsets(arrays["levels"], arrays["slopes"], arrays["trends"], arrays["pass_through"])
    estimate = Estimate(structure, parameters, offsets, arrays["states"], int(attrs["seed"]))
    return estimate, list(_labels(tree, "notices"))


def _arrays(node: xr.DataTree) -> dict[str, np.ndarray]:
    return {str(name): array.to_numpy() for name, array in node.data_vars.items()}


def _labels(node: xr.DataTree, name: str) -> tuple[str, ...]:
    return tuple(map(str, node[name].to_numpy()))


def _numbered(node: xr.DataTree, kind: str) -> list[xr.DataTree]:
    count = sum(name.startswith(kind) for name in node.children)
    return [node.children[f"{kind}_{k}"] for k in range(count)]


def _input_map(node: xr.DataTree, layout: Layout) -> InputMap:
    return InputMap(
        frequency=layout.frequency,
        series=_labels(node, "column"),
        lags=int(node.attrs["lags"]),
        columns=_labels(node, "table_input"),
        **{key: node[key].to_numpy() for key in TABLE},
    )


def _published(node: xr.DataTree, earlier: list[Series]) -> Published:
    arrays = _arrays(node)
    entries = tuple(map(Entry, _labels(node, "kinds"), *arrays["ranks"].T.tolist()))
    ties = tuple(Tie(earlier[own.attrs["base"]], **_arrays(own)) for own in _numbered(node, "tie"))
    names = node.attrs["variable"], node.attrs["by"]
    return Published(*names, entries, ties, arrays["row_windows"], arrays["unresolved"])


def _portfolio(node: xr.DataTree) -> Portfolio:
    blocks = {_labels(own, "member"): _arrays(own) for own in _numbered(node, "block")}
    first, last = node["window"].to_numpy().tolist()
    return Portfolio(
        source=node.attrs["survey"],
        date=int(node.attrs["date"]),
        variable=node.attrs["variable"],
        window=(first, last),
        slopes={block: own["slope"] for block, own in blocks.items()},
        bends={block: own["bend"] for block, own in blocks.items()},
        holdings=dict(zip(_labels(node, "by"), node["holdings"].to_numpy(), strict=True)),
    )


def _series(node: xr.DataTree, block: Block, table: Published | None) -> tuple[Series, Channels]:
    arrays = _arrays(node)
    detail, (start, stop) = arrays["detail"], arrays["zeros"]
    one = Series(
        source=node.attrs["survey"],
        segment=int(node.attrs["design_number"]) - 1,
        block=block,
        deviations=arrays["coefficients"][:0],
        detail=detail.reshape([len(CELLS) - 1] * len(block))
        if block[1:] and detail.size
        else detail,
        signed=bool(node.attrs["signed"]),
        zeros=(int(start), int(stop)),
        table=table,
        **{
            k: arrays[k]
            for k in ("dates", "windows", "sizes", "coefficients", "direct", "direct_sd")
        },
    )
    square, count = arrays["rest"]
    return one, Channels(
        arrays["design"],
        arrays["readings"],
        arrays["known_readings"],
        arrays["channel_noise"],
        (square, count),
    )


def _remainder(node: xr.DataTree, series: list[Series], layout: Layout) -> Remainder:
    arrays = _arrays(node)
    clocks = Clocks(arrays["shared_clocks"], arrays["own_clocks"], arrays["onward_clocks"])
    kept = ("centres", "mirrors", "values", "known", "bundles", "noise", "errors", "variances")
    return Remainder(
        design=Design.of(series, clocks, arrays["drivers"], layout),
        root=arrays["root" if "root" in arrays else "root_diagonal"],
        measured=True,
        **{key: arrays[key] for key in kept},
    )
