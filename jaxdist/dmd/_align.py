"""Give re-estimated modes the order and sign of the original ones.

Sorting by modulus is not enough: close eigenvalues swap, a mode whose loadings sum to nearly zero
flips, and two real modes can merge into a complex pair.
"""

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.optimize import linear_sum_assignment


def pairing(
    transition: Float[np.ndarray, "*batch mode mode"],
) -> Bool[np.ndarray, "*batch mode mode"]:
    """Whether two columns belong to one mode: each with itself, and the two of a complex pair."""
    return (transition != 0) | np.eye(transition.shape[-1], dtype=bool)


def align(
    transition: Float[np.ndarray, "mode mode"],
    loadings: Float[np.ndarray, "series mode"],
    drawn_transition: Float[np.ndarray, "draw mode mode"],
    drawn_loadings: Float[np.ndarray, "draw series mode"],
) -> tuple[Int[np.ndarray, "draw mode"], Float[np.ndarray, "draw mode mode"]]:
    """For each draw, the column that matches each original one, and the orthogonal Q to apply.

    ΦQ and Q′ΛQ are the same model as Φ and Λ. Q reorders, flips real modes and turns complex pairs
    within their plane, so that ΦQ comes closest to the original loadings.
    """
    original, drawn = pairing(transition), pairing(drawn_transition)
    # Participation factors: how much of a drawn mode is an original one, whatever their scales.
    mixing = np.linalg.pinv(loadings) @ drawn_loadings
    shares = _averaging(original) @ (mixing * np.linalg.pinv(mixing).mT) @ _averaging(drawn)
    order = np.stack([linear_sum_assignment(one, maximize=True)[1] for one in shares])
    reorder = np.eye(len(transition))[order].mT
    linked = (reorder.mT @ drawn @ reorder > 0) | original
    for _ in range(len(transition).bit_length()):
        linked = linked @ linked
    left, _, right = np.linalg.svd(linked * ((drawn_loadings @ reorder).mT @ loadings))
    return order, reorder @ (linked * (left @ right))


def _averaging(paired: np.ndarray) -> np.ndarray:
    return paired / paired.sum(axis=-1, keepdims=True)
