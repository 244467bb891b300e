"""Step 4. An estimate in; decompositions, counterfactuals, updates and responses out."""

from jaxdist.dynamics.analysis._cycles import hp_trend
from jaxdist.dynamics.analysis._decomposition import decompose
from jaxdist.dynamics.analysis._indexing import indexed
from jaxdist.dynamics.analysis._outside import compare, cycles, outside_shares
from jaxdist.dynamics.analysis._responses import responses
from jaxdist.dynamics.analysis._revision import counterfactual, updated

__all__ = [
    "compare",
    "counterfactual",
    "cycles",
    "decompose",
    "hp_trend",
    "indexed",
    "outside_shares",
    "responses",
    "updated",
]
