"""Covariances of income and spending growth, with their covariance clustered by household.

Each moment is Cov(z, Δy) or Cov(z, Δc) for some growth z of income, and so is a function of six
weighted sums. One pass over blocks of households adds up those sums and their outer products;
the delta method does the rest.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy.linalg import block_diag

from jaxdist.mpx._panel import Panel

_BLOCK_CELLS = 1 << 16
_SUMS = 6


class Contrast(NamedTuple):
    """Growth in y and c, and the growth z of y, each from one period of a window to another.

    A window counts only if the household is also seen in the periods `alongside`.
    """

    growth: tuple[int, int]
    instrument: tuple[int, int]
    alongside: tuple[int, ...] = ()


def over(periods: int, together: Sequence[int] = ()) -> Contrast:
    """Var(Δⁿy) and Cov(Δⁿy, Δⁿc), in windows that show all spans `together` up to one end."""
    end = max((periods, *together))
    span = end - periods, end
    return Contrast(span, span, tuple(end - other for other in together))


@dataclass(frozen=True)
class Moments:
    """Cov(z, Δy) and Cov(z, Δc) for each contrast; NaN where under two households have it."""

    values: Float[np.ndarray, "contrasts 2"]
    covariance: Float[np.ndarray, "contrasts 2 contrasts 2"]
    households: Int[np.ndarray, " contrasts"]

    def select(self, contrasts: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """Some contrasts' moments as one vector, and its covariance matrix."""
        chosen, size = list(contrasts), 2 * len(contrasts)
        return self.values[chosen].ravel(), self.covariance[chosen][:, :, chosen].reshape(
            size, size
        )


def measure(
    panel: Panel, contrasts: Sequence[Contrast], group: Int[np.ndarray, " households"], groups: int
) -> list[Moments]:
    """The moments of the whole panel, then of each group. Group −1 counts only in the first."""
    size = _SUMS * len(contrasts)
    totals, products = np.zeros((groups + 1, size)), np.zeros((groups + 1, size, size))
    counts = np.zeros((groups + 1, len(contrasts)), dtype=int)
    for label, members in _blocks(group, max(_BLOCK_CELLS // panel.layout.periods, 1)):
        sums = _household_sums(panel, members, contrasts)
        totals[label] += sums.sum(axis=1)
        products[label] += sums @ sums.T
        counts[label] += np.count_nonzero(sums[::_SUMS], axis=1)
    whole = _delta_method(totals.sum(axis=0), products.sum(axis=0), counts.sum(axis=0))
    return [whole, *(_delta_method(totals[g], products[g], counts[g]) for g in range(groups))]


def _blocks(group: np.ndarray, size: int) -> Iterator[tuple[int, np.ndarray]]:
    order = np.argsort(group, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
        for start in range(0, len(members), size):
            yield group[members[0]], members[start : start + size]


def _household_sums(panel: Panel, members: np.ndarray, contrasts: Sequence[Contrast]) -> np.ndarray:
    """Σw, Σwz, ΣwΔy, ΣwΔc, ΣwzΔy and ΣwzΔc over each household's years, for each contrast."""
    y, c = (table.take(members, axis=1) for table in (panel.income, panel.spending))
    seen = ~np.isnan(y)
    y, c = np.where(seen, y, 0), np.where(seen, c, 0)
    weights = seen if panel.weight is None else np.where(seen, panel.weight[:, members], 0)
    spell = None if panel.spell is None else panel.spell.take(members, axis=1)

    sums = np.zeros((len(contrasts), _SUMS, len(members)))
    for out, ((start, end), (z_start, z_end), alongside) in zip(sums, contrasts, strict=True):
        last = max(end, z_end)
        if last >= len(y):
            continue
        at = {k: slice(k, len(y) - last + k) for k in (start, end, z_start, z_end, *alongside)}
        usable = np.logical_and.reduce([seen[window] for window in at.values()])
        if spell is not None:
            usable &= spell[at[0]] == spell[at[last]]
        w = np.multiply(weights[at[end]], usable, dtype=float)
        dy, dc = y[at[end]] - y[at[start]], c[at[end]] - c[at[start]]
        wz = w * (y[at[z_end]] - y[at[z_start]])
        out[:2] = w.sum(axis=0), wz.sum(axis=0)
        out[2:] = [np.einsum("th,th->h", a, b) for a in (w, wz) for b in (dy, dc)]
    return sums.reshape(-1, len(members))


def _delta_method(totals: np.ndarray, products: np.ndarray, counts: np.ndarray) -> Moments:
    """The moments do not change when all sums are scaled, so the products need no centring."""
    enough = counts >= 2
    mass = np.where(enough, totals[::_SUMS], 1)
    _, z, y, c, zy, zc = totals.reshape(-1, _SUMS).T / mass
    one, zero = np.ones_like(z), np.zeros_like(z)
    slopes = np.array(
        [[2 * z * y - zy, -y, -z, zero, one, zero], [2 * z * c - zc, -c, zero, -z, zero, one]]
    )
    jacobian = block_diag(*np.moveaxis(slopes / mass, -1, 0))
    known = np.repeat(np.where(enough, 1.0, np.nan), 2)
    covariance = jacobian @ products @ jacobian.T * np.outer(known, known)
    values = np.stack([zy - z * y, zc - z * c], axis=1) * known.reshape(-1, 2)
    return Moments(values, covariance.reshape(len(z), 2, len(z), 2), counts)
