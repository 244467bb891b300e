"""The VAR's marginal data density over a whole grid of precisions.

One λ₂ multiplies the prior variance of a fixed set of regressors by a number t. Once the others are
integrated out, an eigendecomposition of what remains of that set's cross products gives

    log det = Σ log(1 + t eⱼ),    sum of squares = r′r − Σ qⱼ² t / (1 + t eⱼ)

for every t. So a row of the grid costs little more than one point. Each K and p has its own
shapes, and JAX would compile for longer than NumPy takes over the whole search.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.special import gammaln

from jaxdist.fvar._var._prior import Grid, Prior, regressors


class Best(NamedTuple):
    """The highest log evidence on a grid, and the positions of its λ₁ and of each slot's λ₂."""

    log_evidence: float
    choice: Int[np.ndarray, " 1+slots"]


def sweep(
    prior: Prior,
    data: Float[np.ndarray, "time n"],
    tightness: Float[np.ndarray, " tight"],
    relative: Float[np.ndarray, "#tight spill blocks blocks"],
    varied: Bool[np.ndarray, " n"],
    equations: Int[np.ndarray, " equations"],
) -> Float[np.ndarray, "tight spill equations"]:
    """Each equation's log evidence, where `spill` moves only the lags of the `varied` series."""
    x = np.asarray(regressors(data, prior.lags))
    periods, k = x.shape
    scale = np.asarray(prior.scale)
    columns = np.hstack([x, data[prior.lags :] - x @ np.asarray(prior.mean).T])
    gram = columns.T @ columns
    variance = np.asarray(prior.variance(tightness, relative[:, 0]))
    swept = np.r_[np.zeros_like(varied), np.tile(varied, prior.lags), False]
    first = varied.argmax()
    factors = np.asarray(prior.lag_variance(relative))[..., first] * scale[first] ** 2
    factors = factors / tightness[:, None, None]
    shapes = prior.shape + periods / 2
    constants = gammaln(shapes) - gammaln(prior.shape) - periods * np.log(np.pi * scale**2) / 2

    results = []
    for i in equations:
        active = variance[0, i] > 0
        kept, moved = np.flatnonzero(active & ~swept), np.flatnonzero(active & swept)
        order, t = np.concatenate([kept, moved, [k + i]]), factors[:, :, i]
        spread = np.full((len(tightness), len(order)), 1 / scale[i])
        spread[:, :-1] = np.sqrt(variance[:, i, order[:-1]])
        spread[:, len(kept) : -1] /= np.sqrt(t[:, :1])
        log_det, squares = _eliminate(gram[order[:, None], order], spread, len(kept), t)
        results.append(constants[i] - log_det / 2 - shapes[i] * np.log(squares))
    return np.stack(results, axis=-1)


def _eliminate(
    gram: Float[np.ndarray, "k k"],
    spread: Float[np.ndarray, "tight k"],
    kept: int,
    t: Float[np.ndarray, "tight spill"],
) -> tuple[Float[np.ndarray, "tight spill"], Float[np.ndarray, "tight spill"]]:
    """log det(I + SZ′ZS), and the posterior's rate over the prior's.

    `gram` holds the `kept` regressors, then those whose variance is multiplied by t, then the
    dependent variable less its prior mean. `spread` scales them.
    """
    scaled = np.einsum("ti,tj,ij->tij", spread, spread, gram)
    np.einsum("tii->ti", scaled)[:] += 1
    chol = np.linalg.cholesky(scaled)
    schur = chol[:, kept:, kept:] @ chol[:, kept:, kept:].mT
    values, vectors = np.linalg.eigh(schur[:, :-1, :-1])
    growth = np.maximum(values - 1, 0)[..., None] * t[:, None] + 1
    explained = t * ((schur[:, -1:, :-1] @ vectors) ** 2 @ (1 / growth))[:, 0]
    fixed = 2 * np.log(chol.diagonal(axis1=1, axis2=2)[:, :kept]).sum(axis=1, keepdims=True)
    return fixed + np.log(growth).sum(axis=1), np.maximum(schur[:, -1:, -1] - explained, 1)


def search(prior: Prior, grid: Grid, data: Float[np.ndarray, "time n"]) -> Best:
    """The best precisions: exactly with one slot, by turns for each λ₁ with several."""
    tightness, slots, block = map(np.asarray, (grid.tightness, grid.slots, prior.block))
    everyone, rows = np.arange(len(block)), np.arange(len(tightness))
    options = np.arange(len(grid.spillover))
    choice = np.full((len(rows), len(slots)), len(options) // 2)
    evidence = np.zeros((len(rows), len(block)))
    if len(slots) == 0:
        relative = np.asarray(grid.relative(choice))[:, None]
        evidence = sweep(prior, data, tightness, relative, block < 0, everyone)[:, 0]
    unsettled = list(range(len(slots)))
    while unsettled:
        slot = unsettled.pop(0)
        trials = np.repeat(choice[: None if len(slots) > 1 else 1, None], len(options), axis=1)
        trials[..., slot] = options
        # Under the block prior a slot touches one block's equations; under Chan's, all.
        moves = slots[slot].any(axis=1)
        equations = everyone[moves[block]] if prior.direct else everyone
        varied = slots[slot].any(axis=0)[block]
        table = sweep(prior, data, tightness, np.asarray(grid.relative(trials)), varied, equations)
        total = table.sum(axis=-1)
        gains = total.max(axis=1) > total[rows, choice[:, slot]] + 1e-4
        choice[gains, slot] = total.argmax(axis=1)[gains]
        evidence[:, equations] = table[rows, choice[:, slot]]
        if gains.any():
            rivals = np.flatnonzero(slots[:, moves].any(axis=(1, 2))).tolist()
            unsettled += [rival for rival in rivals if rival not in (slot, *unsettled)]
    best = evidence.sum(axis=1).argmax()
    return Best(float(evidence[best].sum()), np.r_[best, choice[best]])
