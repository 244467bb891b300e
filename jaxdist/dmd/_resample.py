"""The recursive bootstrap: y*_{t+1} = ΦΛΦ⁺y*_t + a*_{t+1}, with recentred residuals redrawn.

Every sample lies in the span of the observed periods. Samples are simulated and fitted in an
orthonormal basis of that span, so the cost of a draw does not grow with the number of series.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float, Int

from jaxdist._runtime import in_threads
from jaxdist.dmd._align import align, pairing
from jaxdist.dmd._modes import eigenvalues, real_modes, regress_on_components
from jaxdist.dmd._var import ReducedRankVAR

# Numbers in one batch of simulated samples: few enough to stay in the processor's cache.
_BATCH = 1_000_000
_SHORTENINGS = 11


class Draws(NamedTuple):
    """Aligned estimates. A draw's loadings are the basis times its `coordinates`."""

    roots: Complex[np.ndarray, "draw mode"]
    transition: Float[np.ndarray, "draw mode mode"]
    shock_cov: Float[np.ndarray, "draw mode mode"]
    coordinates: Float[np.ndarray, "draw axis mode"]
    modes: Float[np.ndarray, "draw time mode"]


def resample(
    model: ReducedRankVAR,
    values: Float[np.ndarray, "time series"],
    picks: Int[np.ndarray, "draw time-1"],
) -> tuple[Float[np.ndarray, "series axis"], Draws]:
    """The basis, and one draw for each row of `picks`, which lists the residuals to use."""
    basis, triangle = np.linalg.qr((values - model.mean).T)
    data, transition = triangle.T, np.asarray(model.transition)
    loadings = basis.T @ np.asarray(model.loadings)
    step = max(1, _BATCH // data.size)

    def batch(start: int) -> Draws:
        samples = _simulate(data, transition, loadings, picks[start : start + step])
        return _refit(samples, data, transition, loadings, len(basis))

    batches = in_threads(batch, range(0, len(picks), step))
    return basis, Draws(*(np.concatenate(part) for part in zip(*batches, strict=True)))


def without_bias(draws: Draws, transition: np.ndarray) -> Draws:
    """The draws with their roots shifted by twice the bias that they show.

    The estimate is biased once, and draws that are simulated from it twice. As in Kilian,
    "Small-Sample Confidence Intervals for Impulse Response Functions", a draw's shift is
    shortened until it is stationary.
    """
    shift = 2 * (transition - draws.transition.mean(axis=0)) * pairing(transition)
    steps = np.linspace(1, 0, _SHORTENINGS)
    trials = draws.transition[:, None] + steps[:, None, None] * shift
    stable = np.abs(np.linalg.eigvals(trials)).max(axis=-1) < 1
    steps = steps[np.where(stable.any(axis=1), stable.argmax(axis=1), -1)][:, None]
    moves = np.asarray(eigenvalues(shift))
    faster = moves.imag * np.sign(np.asarray(eigenvalues(transition)).imag)
    roots = draws.roots + steps * (moves.real + 1j * faster * np.sign(draws.roots.imag))
    return draws._replace(roots=roots, transition=draws.transition + steps[..., None] * shift)


def _simulate(
    data: np.ndarray, transition: np.ndarray, loadings: np.ndarray, picks: np.ndarray
) -> np.ndarray:
    """Centred samples that start from the first observation."""
    projection, carry = np.linalg.pinv(loadings).T, (loadings @ transition).T
    residuals = data[1:] - data[:-1] @ projection @ carry
    pool = np.vstack([data[:1], residuals - residuals.mean(axis=0)])
    rows = np.pad(picks + 1, ((0, 0), (1, 0)))
    modes = (pool @ projection)[rows.T]
    for t in range(1, len(modes)):
        modes[t] += modes[t - 1] @ transition.T
    samples = pool[rows]
    samples[:, 1:] += modes[:-1].swapaxes(0, 1) @ carry
    samples -= samples.mean(axis=1, keepdims=True)
    return samples


def _refit(
    samples: np.ndarray, data: np.ndarray, transition: np.ndarray, loadings: np.ndarray, series: int
) -> Draws:
    reduced, slopes, _ = regress_on_components(samples[:, :-1], samples[:, 1:], len(transition))
    drawn, shapes = (np.asarray(part) for part in real_modes(reduced, slopes))
    shapes = shapes * np.sqrt(series / data.shape[1])
    order, turn = align(transition, loadings, drawn, shapes)
    roots = np.take_along_axis(np.asarray(eigenvalues(drawn)), order, axis=1)
    drawn, shapes = turn.mT @ drawn @ turn, shapes @ turn
    projection = np.linalg.pinv(shapes).mT
    modes = samples @ projection
    shocks = modes[:, 1:] - modes[:, :-1] @ drawn.mT
    return Draws(roots, drawn, shocks.mT @ shocks / (len(data) - 2), shapes, data @ projection)
