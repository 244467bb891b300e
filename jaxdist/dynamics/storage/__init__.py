"""Step 5. An estimate in; the groups of its netCDF file out, and back."""

from jaxdist.dynamics.storage._from_tree import estimate_from
from jaxdist.dynamics.storage._to_tree import tree_of
from jaxdist.dynamics.storage._version_1 import migrated

READERS = {1: migrated, 2: estimate_from}

__all__ = ["READERS", "tree_of"]
