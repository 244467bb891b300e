"""What a survey's waves would show, and how far they stray beyond their sampling error."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from jaxdist._errors import warn
from jaxdist.dynamics.measure import STANDARD, Block, Series, window_weights
from jaxdist.dynamics.model import Estimate
from jaxdist.dynamics.results._distributions import Batch, at_mean
from jaxdist.dynamics.results._paths import Paths
from jaxdist.dynamics.results._tables import direct_statistics

_DRAWS = 400
_SHAKY = 2.0  # a source's own error, in sampling errors


class _Waves(Batch):
    """Distributions as one design of a survey sees them, with waves in place of periods."""

    def __init__(self, paths: Paths, design: Series, windows: np.ndarray, erring: bool) -> None:
        super().__init__(paths)
        self._design, self._erring = (design.source, design.segment), erring
        self._timing = window_weights(windows, self.layout)

    def members(self, source: str, block: Block) -> list[Series]:
        own = self.estimate.structure.of_block(block)
        return [one for one in own if (one.source, one.segment) == self._design]

    def _read(self, members: Sequence[Series]) -> np.ndarray:
        errors = self.paths.wave_errors(members[0], len(self._timing)) if self._erring else 0
        return self._timing @ self.paths(members) + errors


def at_waves(paths: Paths, one: Series, windows: np.ndarray, erring: bool = False) -> np.ndarray:
    """What waves with these windows would estimate directly, without their sampling error.

    `erring` waves have the source's own error. The axes are draw, wave and statistic.
    """
    waves = _Waves(paths, one, windows, erring)
    return np.concatenate([s(waves, one.source) for s in direct_statistics(one.block)], axis=2)


def source_errors(estimate: Estimate) -> pd.DataFrame:
    """Each survey's error in a typical wave's standard shares: from sampling, and beyond it."""
    structure, paths, tables = estimate.structure, at_mean(estimate).paths, []
    for one in (one for one in structure.series if len(one.block) == 1):
        windows = one.windows[np.arange(_DRAWS) % len(one.dates)]
        erring, calm = (at_waves(paths, one, windows, flag)[0] for flag in (True, False))
        own = np.sqrt(np.mean((erring - calm) ** 2, axis=0))[: len(STANDARD)]
        sampling = np.sqrt(np.mean(one.direct_sd**2, axis=0))[: len(STANDARD)]
        # Alone, a survey's error cannot be told from fast true movement.
        compared = any(other.source != one.source for other in structure.of_block(one.block))
        columns = {
            "source": one.source,
            "design": one.segment + 1,
            "variable": one.block[0],
            "group": STANDARD,
            "sampling_se": sampling,
            "own_se": own,
            "shaky": compared & (own > _SHAKY * sampling) & (sampling > 0),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def warn_of_shaky_sources(estimate: Estimate) -> None:
    table = source_errors(estimate).query("shaky")
    table = table.assign(ratio=table["own_se"] / table["sampling_se"])
    for (source, variable), rows in table.groupby(["source", "variable"], sort=False):
        warn(
            f"The survey {source} is shaky: its {variable} shares stray from the other surveys' "
            f"by up to {rows['ratio'].max():.1f} times their sampling error, so they count for "
            "less. If it was redesigned, list the dates under `breaks`."
        )
