"""Fits saved in format 1, as a special case of today's model.

Their levels and trends lie wholly in the remainders, and no source has an error of its own along
the loadings. The file holds numbered arrays, and a JSON outline of the records that they fill.
"""

import json
from types import SimpleNamespace
from typing import Any

import numpy as np
import xarray as xr

from jaxdist.bases import along_axes, overlap
from jaxdist.data import InputMap
from jaxdist.dynamics.measure import CELLS, Layout, Macro, ModelSettings, Revaluation, Series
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
    outside,
)

_CELLS = np.concatenate([np.arange(20) / 20, [0.975, 0.99, 0.995, 0.999, 1.0]])
_ROUNDING = 1e-12


def migrated(tree: xr.DataTree) -> tuple[Estimate, list[str]]:
    """The estimate and its notices."""
    arrays = tree.to_dataset()
    outline = json.loads(arrays["outline"].to_numpy().tobytes())
    old = _decoded(outline["estimate"], arrays)
    structure = _structure(old.structure, old.backgrounds)
    paths, channels = len(old.states), sum(len(c.noise) for c in structure.channels.values())
    trends = np.zeros((paths, len(old.backgrounds), 1, len(structure.factors.names)))
    offsets = Offsets(
        np.zeros((paths, channels)), np.zeros((paths, channels)), trends, np.zeros((paths, 0))
    )
    return Estimate(structure, old.parameters, offsets, old.states, old.seed), outline["notices"]


def _decoded(outline: Any, arrays: xr.Dataset) -> Any:
    match outline:
        case {"empty": shape}:
            return np.zeros(shape)
        case {"array": name}:
            return arrays[name].to_numpy()
        case {"settings": settings}:
            return ModelSettings(**settings)
        case {"fields": fields}:
            return SimpleNamespace(**{key: _decoded(item, arrays) for key, item in fields.items()})
        case {"mapping": pairs}:
            return {_decoded(key, arrays): _decoded(item, arrays) for key, item in pairs}
        case {"list": items} | {"tuple": items}:
            return tuple(_decoded(item, arrays) for item in items)
    return outline


def _structure(old: SimpleNamespace, backgrounds: dict) -> Structure:
    layout, factors = Layout(**vars(old.layout), corner_knots=()), Factors(**vars(old.factors))
    series, reduced = list(map(_series, old.series)), old.data.reduced
    channels = {
        one: _channels(one, layout, reduced, k, len(factors.names)) for k, one in enumerate(series)
    }
    spreads = [2 * np.pi * own.noise / one.sizes[:, None] for one, own in channels.items()]
    maps = {name: InputMap(**vars(own)) for name, own in old.macro.maps.items()}
    return Structure(
        layout=layout,
        macro=Macro(**vars(old.macro) | {"maps": maps}),
        revaluation=Revaluation.empty(layout),
        inputs=old.data.inputs,
        blend=np.zeros((old.data.inputs.shape[1], 0)),
        factors=factors,
        channels=channels,
        remainders={
            block: _remainder(own, [one for one in series if one.block == block], layout)
            for block, own in backgrounds.items()
        },
        measurements=old.scales,
        passing=PassThrough(np.zeros(0), np.zeros(0), np.zeros((0, 0))),
        constant=float(reduced.constant + sum(np.log(own).sum() for own in spreads) / 2),
        method=old.data.method,
        pinned=True,
    )


def _series(old: SimpleNamespace) -> Series:
    fields = {key: value for key, value in vars(old).items() if key != "noise"}
    if len(old.block) > 1 and old.detail.size:
        fields["detail"] = along_axes(old.detail, [overlap(_CELLS, CELLS)] * len(old.block))
    return Series(**fields, deviations=old.coefficients[:0])


def _channels(
    one: Series, layout: Layout, reduced: SimpleNamespace, k: int, count: int
) -> Channels:
    """Readings with the same information as the sums G′G, Σ n w G′y and Σ n y′y that were kept."""
    precisions, mixes = np.linalg.eigh(reduced.gram[k, :count, :count])
    used = precisions > _ROUNDING * max(precisions[-1], 0)
    precisions, mixes, root = precisions[used], mixes[:, used], np.sqrt(one.sizes)
    scaled = np.linalg.lstsq(one.timing(layout).T * root, reduced.score[k, :, :count])[0]
    values = scaled @ mixes / precisions / root[:, None]
    rest = reduced.square[k] - one.sizes @ values**2 @ precisions, reduced.count[k] - values.size
    return Channels(mixes.T, values, values[None][:0], 1 / precisions, rest)


def _remainder(old: SimpleNamespace, series: list[Series], layout: Layout) -> Remainder:
    slow, fast, slope, own_slope, loading, white, level = old.variances.T
    time, line = np.arange(len(layout.ordinals)), old.design.clocks[0]
    dates = old.design.timing @ time
    beyond = outside(time, dates) * np.diff(line).max(initial=0)
    clocks = Clocks(line[:, None], old.design.clocks[1:], beyond)
    return Remainder(
        design=Design.of(series, clocks, old.design.states, layout),
        centres=old.centres,
        root=old.rotation if old.rotation.size else np.ones(len(old.bundles)),
        mirrors=np.zeros((0, len(old.bundles))),
        values=old.values,
        known=old.values[None][:0],
        bundles=old.bundles,
        noise=old.noise,
        errors=np.outer(white, np.full(len(series), len(series) > 1)),
        variances=np.column_stack([slow, fast, loading, slope, 0 * slope, own_slope, level]),
    )
