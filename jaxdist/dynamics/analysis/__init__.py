"""Step 4. An estimate in; decompositions, counterfactuals, updates, responses and comparisons out."""

from jaxdist.dynamics.analysis._decomposition import decompose
from jaxdist.dynamics.analysis._indexing import indexed
from jaxdist.dynamics.analysis._outside import compare, outside_shares
from jaxdist.dynamics.analysis._responses import responses
from jaxdist.dynamics.analysis._revision import counterfactual, updated

__all__ = [
    "compare",
    "counterfactual",
    "decompose",
    "indexed",
    "outside_shares",
    "responses",
    "updated",
]
