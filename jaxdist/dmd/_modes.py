"""Exact DMD, with its modes in a real form of fixed order, scale and sign.

A real eigenvalue has one column of loadings. A pair a ± ib with eigenvector φ has two, Re φ and
Im φ, and the block [[a, b], [−b, a]] in the transition matrix. Every result is therefore real.

- Order: by falling modulus, then falling real part; a + ib comes before a − ib.
- Scale: a mode's loadings have a mean square of one (a pair's, over its two columns).
- Phase: Re φ and Im φ are orthogonal, and Re φ is the longer.
- Sign: Re φ has a positive sum or, if that is zero, a positive first entry of any size.
"""

import numpy as np
import pandas as pd
from jaxtyping import Complex, Float

from jaxdist._arrays import AnyArray, namespace
from jaxdist.dmd._svd import leading_svd

_NEGLIGIBLE = 1e-8


def regress_on_components(
    past: Float[AnyArray, "*batch time series"],
    future: Float[AnyArray, "*batch time series"],
    rank: int,
) -> tuple[
    Float[AnyArray, "*batch mode mode"],
    Float[AnyArray, "*batch series mode"],
    Float[AnyArray, "*batch mode"],
]:
    """B̃ = U′Y₊VΣ⁻¹, Y₊VΣ⁻¹ and Σ, where UΣV′ is the truncated SVD of the past Y."""
    xp = namespace(past)
    vectors, values = leading_svd(past, rank)
    # Dividing YV by Σ would also give U, but would leak the large components into the small.
    basis, triangle = xp.linalg.qr(past.mT @ vectors)
    basis = basis * xp.sign(xp.diagonal(triangle, axis1=-2, axis2=-1))[..., None, :]
    slopes = future.mT @ (vectors / xp.where(values > 0, values, np.inf)[..., None, :])
    return basis.mT @ slopes, slopes, values


def real_modes(
    reduced: Float[AnyArray, "*batch mode mode"], slopes: Float[AnyArray, "*batch series mode"]
) -> tuple[Float[AnyArray, "*batch mode mode"], Float[AnyArray, "*batch series mode"]]:
    """The transition Λ and the loadings Φ = Y₊VΣ⁻¹W, where B̃ = WΛW⁻¹."""
    xp = namespace(reduced, slopes)
    roots, vectors = xp.linalg.eig(reduced)
    order = xp.lexsort((-roots.imag, -roots.real, -abs(roots)), axis=-1)
    roots = xp.take_along_axis(roots, order, axis=-1)
    shapes = slopes @ xp.take_along_axis(vectors, order[..., None, :], axis=-1)
    shapes = _normalised(shapes, roots.imag[..., None, :] != 0)
    turning = xp.maximum(roots.imag, 0)[..., None] * xp.eye(roots.shape[-1], k=1)
    transition = roots.real[..., None] * xp.eye(roots.shape[-1]) + turning - turning.mT
    return transition, xp.where(roots.imag[..., None, :] < 0, -shapes.imag, shapes.real)


def _normalised(shapes: AnyArray, paired: AnyArray) -> AnyArray:
    xp = namespace(shapes)
    shapes = shapes * xp.exp(-0.5j * xp.angle((shapes**2).sum(axis=-2, keepdims=True)))
    size = xp.sqrt((abs(shapes) ** 2).mean(axis=-2, keepdims=True) / (1 + paired))
    shapes = shapes / xp.where(size > 0, size, 1)
    mean = shapes.real.mean(axis=-2, keepdims=True)
    first = xp.argmax(abs(shapes.real) > _NEGLIGIBLE, axis=-2, keepdims=True)
    pivot = xp.where(abs(mean) > _NEGLIGIBLE, mean, xp.take_along_axis(shapes.real, first, axis=-2))
    return xp.where(pivot < 0, -shapes, shapes)


def eigenvalues(
    transition: Float[AnyArray, "*batch mode mode"],
) -> Complex[AnyArray, "*batch mode"]:
    """The eigenvalues of a transition matrix in real form, in the order of its columns."""
    xp = namespace(transition)
    real = xp.diagonal(transition, axis1=-2, axis2=-1)
    return real + 0.5j * (transition - transition.mT).sum(axis=-1)


def mode_index(rank: int, name: str = "mode") -> pd.Index:
    """Labels that count from one, as the paper's do."""
    return pd.RangeIndex(1, rank + 1, name=name)


def describe_roots(roots: Complex[np.ndarray, " mode"]) -> pd.DataFrame:
    """Each eigenvalue with its half-life and the length of its cycle, both in periods."""
    modulus, angle = abs(roots), abs(np.angle(roots))
    with np.errstate(divide="ignore"):
        half_life = np.where(modulus < 1, np.log(0.5) / np.log(modulus), np.inf)
        period = 2 * np.pi / angle
    columns = {"modulus": modulus, "half_life": half_life, "period": period}
    return pd.DataFrame({"real": roots.real, "imag": roots.imag, **columns}, mode_index(len(roots)))
