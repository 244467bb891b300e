"""Step 3. Drawn paths in; valid distributions, their statistics and labelled tables out."""

from jaxdist.dynamics.results._bands import BAND
from jaxdist.dynamics.results._components import components, pass_through
from jaxdist.dynamics.results._distributions import at_mean, batches
from jaxdist.dynamics.results._households import (
    bin_sums,
    cell_masses,
    check_bins,
    households,
    repairs,
)
from jaxdist.dynamics.results._masses import positive
from jaxdist.dynamics.results._paths import Motion
from jaxdist.dynamics.results._queries import check_seen, statistic_for
from jaxdist.dynamics.results._statistics import Statistic
from jaxdist.dynamics.results._tables import (
    assumption,
    coefficient_table,
    direct_labels,
    direct_table,
    draws_of,
    sources_of,
    standard_table,
    table_of,
)
from jaxdist.dynamics.results._waves import (
    at_waves,
    source_errors,
    warn_of_shaky_sources,
    wave_batches,
)

__all__ = [
    "BAND",
    "Motion",
    "Statistic",
    "assumption",
    "at_mean",
    "at_waves",
    "batches",
    "bin_sums",
    "cell_masses",
    "check_bins",
    "check_seen",
    "coefficient_table",
    "components",
    "direct_labels",
    "direct_table",
    "draws_of",
    "households",
    "pass_through",
    "positive",
    "repairs",
    "source_errors",
    "sources_of",
    "standard_table",
    "statistic_for",
    "table_of",
    "warn_of_shaky_sources",
    "wave_batches",
]
