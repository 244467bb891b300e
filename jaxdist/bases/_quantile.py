"""A basis for quantile functions that can follow a Pareto tail."""

import equinox as eqx
import numpy as np
from jaxtyping import Float, Real

from jaxdist._arrays import AnyArray, namespace, takes_sequences
from jaxdist.bases._legendre import legendre_integrals

TAIL_KNOTS = (0.9, 0.99, 0.999)


class QuantileBasis(eqx.Module):
    """Legendre polynomials up to `order`, then one tail term for each of the `knots`.

    The tail term at k is max(0, ln(1 − k) − ln(1 − u)), the log of a Pareto quantile function.
    Each is orthonormalised against the terms before it, so dropping the last terms leaves an
    orthonormal basis.
    """

    order: int = eqx.field(static=True)
    knots: tuple[float, ...] = eqx.field(static=True)
    orthonormaliser: Float[AnyArray, "size size"]

    def __init__(self, order: int = 10, knots: tuple[float, ...] = TAIL_KNOTS) -> None:
        self.order, self.knots = order, knots
        gram = np.eye(order + 1 + len(knots))
        nodes, weights = np.polynomial.legendre.leggauss(order + 1)
        for i, knot in enumerate(knots, start=order + 1):
            # By parts, ∫ Q_m × tail = ∫ₖ¹ (∫ᵤ¹ Q_m) / (1 − u) du, whose integrand is a polynomial.
            u = knot + (1 - knot) * (nodes + 1) / 2
            above = np.eye(order + 1, 1) - legendre_integrals(u, order)
            gram[i, : order + 1] = above / (1 - u) @ weights * (1 - knot) / 2
            for j, other in enumerate(knots[: i - order], start=order + 1):
                gram[i, j] = (1 - knot) * (2 + np.log((1 - other) / (1 - knot)))
        self.orthonormaliser = np.linalg.inv(np.linalg.cholesky(gram + np.tril(gram, -1).T))

    @property
    def size(self) -> int:
        """The number of terms."""
        return len(self.orthonormaliser)

    @takes_sequences
    def project(
        self, rising: Real[AnyArray, " n"], edges: Float[AnyArray, " n+1"]
    ) -> Float[AnyArray, " size"]:
        """The exact coefficients of the step function that equals `rising` between the `edges`."""
        return self.orthonormaliser @ (self.plain_integrals(edges) @ rising)

    @takes_sequences
    def integrals(self, edges: Float[AnyArray, " n"]) -> Float[AnyArray, "size n-1"]:
        """Each term's integral between neighbouring ranks."""
        return self.orthonormaliser @ self.plain_integrals(edges)

    @takes_sequences
    def averages(self, edges: Float[AnyArray, " n"]) -> Float[AnyArray, "size n-1"]:
        """Each term's mean between neighbouring ranks."""
        return self.integrals(edges) / namespace(edges).diff(edges)

    def plain_integrals(self, edges: Float[AnyArray, " n"]) -> Float[AnyArray, "size n-1"]:
        """`integrals`, before the tail terms are orthonormalised."""
        return namespace(edges).diff(self._antiderivatives(edges))

    def within(self, wider: "QuantileBasis") -> Float[AnyArray, "size _"]:
        """The matrix that gives these `integrals` from the `plain_integrals` of a wider basis."""
        tails = (wider.order + 1 + wider.knots.index(knot) for knot in self.knots)
        return self.orthonormaliser @ np.eye(wider.size)[[*range(self.order + 1), *tails]]

    def _antiderivatives(self, ranks: AnyArray) -> AnyArray:
        xp = namespace(ranks)
        rows = [legendre_integrals(ranks, self.order)]
        for knot in self.knots:
            left = xp.clip((1 - ranks) / (1 - knot), xp.finfo(ranks.dtype).tiny, 1)
            rows.append((1 - knot) * (1 - left + left * xp.log(left))[None])
        return xp.concatenate(rows)
