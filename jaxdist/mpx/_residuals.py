"""Weighted least-squares residuals on categorical controls, their interactions, and lines.

Rows that agree on every control share a fitted value. The regression therefore runs on the means
of those cells, with a sparse design, and its size does not grow with the number of rows.
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from jaxtyping import Float, Int
from scipy import sparse
from scipy.sparse.linalg import lsmr

from jaxdist._errors import InputError

_TOLERANCE = 1e-13
_MOST_ITERATIONS = 20_000
_OUT_OF_ITERATIONS = 7
_SPANNED = 1e-15


def residualise(
    outcomes: Sequence[Float[np.ndarray, " rows"]],
    codes: Mapping[str, Int[np.ndarray, " rows"]],
    terms: Sequence[Sequence[str]],
    weights: Float[np.ndarray, " rows"],
    lines: Sequence[Float[np.ndarray, " rows"]] = (),
) -> None:
    """Subtract from each outcome, in place, its fit on one dummy per level of each term.

    `codes` numbers each control's levels from 0. Rows of zero weight do not enter the fit. The
    continuous regressors in `lines` are overwritten by their own residuals.
    """
    cell = _combinations(codes.values())
    rows = np.arange(cell.max() + 1)
    of_cell = {name: np.empty(len(rows), dtype=code.dtype) for name, code in codes.items()}
    for name, code in codes.items():
        of_cell[name][cell] = code
    levels = [_combinations(of_cell[name] for name in term) for term in terms]
    ones = np.ones(len(rows))
    design = sparse.hstack([sparse.csr_array((ones, (rows, level))) for level in levels]).tocsr()

    mass = np.bincount(cell, weights)
    design = design @ sparse.diags_array(_inverse_root(design.T @ mass))
    weighted = sparse.diags_array(np.sqrt(mass)) @ design
    sizes = np.array([np.sqrt(weights @ line**2) for line in lines])
    for outcome in (*outcomes, *lines):
        target = np.bincount(cell, weights * outcome) * _inverse_root(mass)
        effects, stop, *_ = lsmr(
            weighted, target, atol=_TOLERANCE, btol=_TOLERANCE, conlim=0, maxiter=_MOST_ITERATIONS
        )
        if stop == _OUT_OF_ITERATIONS:
            raise InputError(
                "The regression on the controls did not converge, because they are nearly "
                "collinear. Use fewer controls, or controls with fewer levels."
            )
        outcome -= (design @ effects)[cell]
    if lines:
        # By Frisch and Waugh. A line that the dummies span leaves only rounding, and is cut off.
        left = np.array(lines) / np.where(sizes > 0, sizes, 1)[:, None]
        values, vectors = np.linalg.eigh(left * weights @ left.T)
        left = (vectors[:, values > _SPANNED] / np.sqrt(values[values > _SPANNED])).T @ left
        for outcome in outcomes:
            outcome -= left @ (weights * outcome) @ left


def _combinations(columns: Iterable[np.ndarray]) -> np.ndarray:
    """Number the distinct combinations of several codes from 0."""
    first, *others = columns
    combined = first.astype(np.int64)
    for column in others:
        count = int(column.max()) + 1
        if int(combined.max()) * count >= 2**62:
            combined = pd.factorize(combined)[0]
        combined *= count
        combined += column
    return pd.factorize(combined)[0]


def _inverse_root(values: np.ndarray) -> np.ndarray:
    return np.divide(1, np.sqrt(values), out=np.zeros_like(values), where=values > 0)
