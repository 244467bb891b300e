"""A basis for copula densities: products of Legendre polynomials.

    c(u) = 1 + Σ_S Σ_m κ_{S,m} Π_{v ∈ S} Q_{m_v}(u_v)

S runs over the sets of two or more variables, and every degree m_v is at least one, so the
margins are uniform whatever the coefficients. A survey measures the sets that it sees in full.
"""

from collections.abc import Sequence
from functools import cache, reduce

import equinox as eqx
from jaxtyping import Float

from jaxdist._arrays import AnyArray, namespace, takes_sequences
from jaxdist.bases._quantile import QuantileBasis

_with_constant = cache(QuantileBasis)


class CopulaBasis(eqx.Module):
    """The polynomials of degree 1 to `order` along each variable's rank, then any tail terms.

    The tail terms are those of `QuantileBasis`, one for each of the `knots`. They resolve the
    corner where the tops of two variables meet.
    """

    order: int = eqx.field(static=True, default=9)
    knots: tuple[float, ...] = eqx.field(static=True, default=())

    @property
    def size(self) -> int:
        """The number of terms along each rank."""
        return self.order + len(self.knots)

    @takes_sequences
    def integrals(self, edges: Float[AnyArray, " n"]) -> Float[AnyArray, "size n-1"]:
        """Each term's integral between neighbouring ranks."""
        return _with_constant(self.order, self.knots).integrals(edges)[1:]

    @takes_sequences
    def averages(self, edges: Float[AnyArray, " n"]) -> Float[AnyArray, "size n-1"]:
        """Each term's mean between neighbouring ranks; zero where the two coincide."""
        xp = namespace(edges)
        widths = xp.diff(edges)
        return self.integrals(edges) / xp.where(widths > 0, widths, 1.0)

    def within(self, wider: QuantileBasis) -> Float[AnyArray, "size _"]:
        """As `QuantileBasis.within`."""
        return _with_constant(self.order, self.knots).within(wider)[1:]


def summed_product(
    terms: Sequence[Float[AnyArray, "_ n"]], weights: Float[AnyArray, " n"]
) -> Float[AnyArray, "..."]:
    """The weighted sum over observations of the outer product of each variable's terms.

    With each observation's `CopulaBasis.averages` as terms, and weights that add up to one, these
    are the coefficients κ_S.
    """

    def outer(left: AnyArray, right: AnyArray) -> AnyArray:
        return (left[:, None] * right).reshape(-1, len(weights))

    half = len(terms) // 2
    total = reduce(outer, terms[:half], weights[None]) @ reduce(outer, terms[half:]).T
    return total.reshape([len(term) for term in terms])


def along_axes(tensor: AnyArray, matrices: Sequence[Float[AnyArray, "_ _"]]) -> AnyArray:
    """Multiply each of the tensor's last axes by its own matrix."""
    xp = namespace(tensor, *matrices)
    first = tensor.ndim - len(matrices)
    for matrix in matrices:
        tensor = xp.tensordot(tensor, matrix, axes=(first, 0))
    return tensor
