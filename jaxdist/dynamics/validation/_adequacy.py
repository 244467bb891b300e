"""In-sample checks: the paper's Table 2, and its Figures 3 and 4."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import rel_entr

from jaxdist._errors import InputError
from jaxdist.bases import along_axes, overlap
from jaxdist.dynamics.measure import (
    CELLS,
    DECILES,
    DIRECT,
    RANKS,
    Reading,
    Series,
    block_name,
    to_coordinates,
)
from jaxdist.dynamics.model import Estimate, Structure, detrended
from jaxdist.dynamics.results import at_mean, at_waves, positive

Coefficients = dict[str, np.ndarray]
Errors = Iterator[tuple[str, np.ndarray]]

_TENTHS = np.linspace(0, 1, 11)
_CRITICAL = 1.96


def coverage(estimate: Estimate) -> pd.DataFrame:
    """The share of fitted deciles, and pairs of deciles, inside the waves' 95% intervals."""
    batch, layout, rows = at_mean(estimate), estimate.structure.layout, []
    for one in (one for one in estimate.structure.series if not one.table):
        if len(one.block) == 1:
            deciles = [DIRECT.labels.index(label) for label in DECILES]
            gaps = (at_waves(batch.paths, one, one.windows)[0] - one.direct) / one.direct_sd.clip(
                1e-12
            )
            gaps = gaps[:, deciles]
        elif len(one.block) == 2:
            cells = np.kron(*[layout.copula_basis(one.block).integrals(_TENTHS)] * 2)
            errors = np.linalg.norm(one.deviations @ cells, axis=0)
            gaps = (one.timing(layout) @ batch.paths([one])[0] - one.coefficients) @ cells
            gaps *= np.sqrt(one.sizes)[:, None] / errors
        else:
            continue
        rows.append((one.source, block_name(one.block), gaps.size, (abs(gaps) <= _CRITICAL).sum()))
    table = pd.DataFrame(rows, columns=["source", "variable", "cells", "inside"])
    table = table.groupby(["source", "variable"], sort=False, as_index=False).sum()
    return table.assign(coverage=table.pop("inside") / table["cells"])


def approximation(estimate: Estimate, readings: list[Reading]) -> pd.DataFrame:
    """How far each way of describing the waves lies from their microdata."""
    structure, rows = estimate.structure, []
    for one in structure.series:
        if len(one.block) > 2 or one.table:
            continue
        kept = _descriptions(one, structure)
        if len(one.block) == 1:
            measure, errors = "share_error", _share_errors(estimate, one, kept)
        else:
            key = one.source, one.segment, one.block
            cells = np.array([r.cells for r in readings if (r.source, r.segment, r.block) == key])
            measure, errors = "kl_divergence", _divergences(estimate, one, kept, cells)
        name, dates = block_name(one.block), structure.layout.dated(one.dates)
        for form, own in errors:
            rows += [
                (d, one.source, name, measure, form, e) for d, e in zip(dates, own, strict=True)
            ]
    return pd.DataFrame(rows, columns=["period", "source", "variable", "measure", "form", "error"])


def deciles(estimate: Estimate) -> pd.DataFrame:
    """The paper's Figure 3: the waves' decile means, and what the factors make of them."""
    structure, batch, tables = estimate.structure, at_mean(estimate), []
    columns = [DIRECT.labels.index(label) for label in DECILES]
    for one in (one for one in structure.series if len(one.block) == 1 and not one.table):
        curves = batch.mended_quantiles(one, _descriptions(one, structure)["factors"])
        shares = {
            "direct": one.direct[:, columns],
            "factors": curves * np.diff(RANKS) @ overlap(RANKS, _TENTHS),
        }
        labels = [[one.source], one.block, structure.layout.dated(one.dates), DECILES]
        index = pd.MultiIndex.from_product(labels, names=["source", "variable", "period", "group"])
        tables.append(pd.DataFrame({k: 10 * own.ravel() for k, own in shares.items()}, index))
    if not tables:
        raise InputError("This study has no survey, so it has no deciles of waves to show.")
    return pd.concat(tables).reset_index()


def _descriptions(one: Series, structure: Structure) -> Coefficients:
    """Each wave's own coefficients; its line plus the factors; and the average over waves."""
    root, loadings = structure.remainders[one.block].root, structure.factors.loadings[one.block]
    residuals = detrended(one.coefficients - one.average, one, structure.layout, kept=0)[0]
    scores = np.linalg.lstsq(to_coordinates(root, loadings.T).T, to_coordinates(root, residuals).T)[
        0
    ]
    return {
        "all coefficients": one.coefficients,
        "factors": one.coefficients - residuals + (loadings @ scores).T,
        "average": np.broadcast_to(one.average, one.coefficients.shape),
    }


def _share_errors(estimate: Estimate, one: Series, kept: Coefficients) -> Errors:
    layout, batch = estimate.structure.layout, at_mean(estimate)
    terms = np.asarray(layout.quantile_terms)
    groups = overlap(RANKS, DIRECT.edges) @ DIRECT.membership(DIRECT.edges)
    curves = {
        f"order {order}": layout.restore(one.coefficients[:, : order + 1] @ terms[: order + 1])
        for order in range(1, layout.settings.order + 1)
    }
    curves |= {form: batch.mended_quantiles(one, own) for form, own in kept.items()}
    for form, curve in curves.items():
        totals = curve * np.diff(RANKS)
        shares = totals @ groups / totals.sum(axis=1, keepdims=True)
        yield form, np.abs(shares - one.direct).max(axis=1)


def _divergences(estimate: Estimate, one: Series, kept: Coefficients, cells: np.ndarray) -> Errors:
    basis = estimate.structure.layout.copula_basis(one.block)
    integrals, merge = np.asarray(basis.integrals(_TENTHS)), [overlap(CELLS, _TENTHS)] * 2
    direct = np.maximum(0.01 + along_axes(cells.reshape(-1, *[len(CELLS) - 1] * 2), merge), 0)

    def up_to(order: int, coefficients: np.ndarray) -> np.ndarray:
        tensor = coefficients.reshape(-1, basis.size, basis.size)
        return along_axes(tensor[:, :order, :order], [integrals[:order]] * 2)

    detail = along_axes(one.detail, merge) if one.detail.size else 0
    terms = {f"order {m}": up_to(m, one.coefficients) for m in range(1, basis.order + 1)}
    terms |= {form: up_to(basis.size, own) + detail for form, own in kept.items()}
    for form, term in terms.items():
        masses = positive(0.01 + term, dict.fromkeys(one.block, _TENTHS))
        masses /= masses.sum(axis=(1, 2), keepdims=True)
        yield form, rel_entr(direct, masses).sum(axis=(1, 2))
