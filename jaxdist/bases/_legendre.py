"""Legendre polynomials on ranks: Q_m(u) = √(2m + 1) L_m(2u − 1), orthonormal on [0, 1]."""

import numpy as np
from jaxtyping import Float

from jaxdist._arrays import AnyArray, namespace


def legendre_integrals(ranks: Float[AnyArray, " n"], order: int) -> Float[AnyArray, "terms n"]:
    """∫₀ᵘ Q_m for m = 0, …, order, from ∫ L_m = (L_{m+1} − L_{m−1}) / (2m + 1)."""
    xp = namespace(ranks)
    x = 2 * ranks - 1
    earlier, current, rows = xp.ones_like(x), x, [ranks]
    for m in range(1, order + 1):
        following = (2 * m + 1) / (m + 1) * x * current - m / (m + 1) * earlier
        rows.append((following - earlier) * (0.5 / np.sqrt(2 * m + 1)))
        earlier, current = current, following
    return xp.stack(rows)
