"""In-sample checks: the paper's Table 2, and its Figures 3 and 4."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import rel_entr

from jaxdist.bases import along_axes, overlap
from jaxdist.dynamics._distributions import at_mean, positive
from jaxdist.dynamics._estimation import Estimate
from jaxdist.dynamics._groups import DECILES, DIRECT
from jaxdist.dynamics._holdout import at_waves
from jaxdist.dynamics._layout import CELLS, RANKS, block_name
from jaxdist.dynamics._series import Series
from jaxdist.dynamics._surveys import Reading

_TENTHS = np.linspace(0, 1, 11)
_CRITICAL = 1.96


def coverage(estimate: Estimate) -> pd.DataFrame:
    """The share of fitted deciles, and pairs of deciles, inside the waves' 95% intervals."""
    batch, layout, rows = at_mean(estimate), estimate.structure.layout, []
    for one in estimate.structure.series:
        if len(one.block) == 1:
            deciles = [DIRECT.labels.index(label) for label in DECILES]
            gaps = (at_waves(batch, one, one.windows)[0] - one.direct) / one.direct_sd.clip(1e-12)
            gaps = gaps[:, deciles]
        elif len(one.block) == 2:
            cells = np.kron(*[layout.copula_basis(one.block).integrals(_TENTHS)] * 2)
            errors = np.linalg.norm(one.noise.colour(np.eye(one.noise.size)) @ cells, axis=0)
            gaps = (one.timing(layout) @ batch.path([one])[0] - one.coefficients) @ cells
            gaps *= np.sqrt(one.sizes)[:, None] / errors
        else:
            continue
        rows.append((one.source, block_name(one.block), gaps.size, (abs(gaps) <= _CRITICAL).sum()))
    table = pd.DataFrame(rows, columns=["source", "variable", "cells", "inside"])
    table = table.groupby(["source", "variable"], sort=False, as_index=False).sum()
    return table.assign(coverage=table.pop("inside") / table["cells"])


def approximation(estimate: Estimate, readings: list[Reading]) -> pd.DataFrame:
    """The error of the representation alone, for polynomials of each order and as fitted."""
    rows = []
    for one in estimate.structure.series:
        if len(one.block) == 1:
            measure, errors = "share_error", _share_errors(estimate, one)
        elif len(one.block) == 2:
            key = one.source, one.segment, one.block
            cells = np.array([r.cells for r in readings if (r.source, r.segment, r.block) == key])
            measure, errors = "kl_divergence", _divergences(estimate, one, cells)
        else:
            continue
        for order, error in errors:
            rows.append(
                (one.source, block_name(one.block), measure, order, error.mean(), error.max())
            )
    return pd.DataFrame(rows, columns=["source", "variable", "measure", "order", "mean", "largest"])


def _share_errors(estimate: Estimate, one: Series) -> Iterator[tuple[str, np.ndarray]]:
    layout = estimate.structure.layout
    terms = np.asarray(layout.quantile_basis.averages(RANKS))
    groups = overlap(RANKS, DIRECT.edges) @ DIRECT.membership(DIRECT.edges)
    curves = {
        str(order): layout.restore(one.coefficients[:, : order + 1] @ terms[: order + 1])
        for order in range(1, layout.settings.order + 1)
    }
    curves["fitted"] = at_mean(estimate).mended_quantiles(one, one.coefficients)
    for order, curve in curves.items():
        totals = curve * np.diff(RANKS)
        shares = totals @ groups / totals.sum(axis=1, keepdims=True)
        yield order, np.abs(shares - one.direct).max(axis=1)


def _divergences(
    estimate: Estimate, one: Series, cells: np.ndarray
) -> Iterator[tuple[str, np.ndarray]]:
    basis = estimate.structure.layout.copula_basis(one.block)
    integrals, merge = np.asarray(basis.integrals(_TENTHS)), [overlap(CELLS, _TENTHS)] * 2
    tensor = one.coefficients.reshape(-1, basis.order, basis.order)
    direct = np.maximum(0.01 + along_axes(cells.reshape(-1, *[len(CELLS) - 1] * 2), merge), 0)
    terms = {
        str(m): along_axes(tensor[:, :m, :m], [integrals[:m]] * 2)
        for m in range(1, basis.order + 1)
    }
    terms["fitted"] = terms[str(basis.order)] + (
        along_axes(one.detail, merge) if one.detail.size else 0
    )
    for order, term in terms.items():
        masses = positive(0.01 + np.asarray(term), dict.fromkeys(one.block, _TENTHS))
        yield (
            order,
            rel_entr(direct, masses / masses.sum(axis=(1, 2), keepdims=True)).sum(axis=(1, 2)),
        )
