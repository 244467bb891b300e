"""What a source's waves would show, and how far they stray beyond their sampling error."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from jaxdist._errors import warn
from jaxdist.dynamics.measure import STANDARD, Block, Series, to_coordinates, window_weights
from jaxdist.dynamics.model import Estimate, Offsets
from jaxdist.dynamics.results._distributions import Batch, at_mean, batches
from jaxdist.dynamics.results._paths import Paths
from jaxdist.dynamics.results._tables import direct_labels, direct_statistics

_DRAWS = 400
_SHAKY = 2.0  # a source's own error, in sampling errors


class _Waves(Batch):
    """Distributions as one design of a survey sees them, with waves in place of periods."""

    def __init__(self, paths: Paths, design: Series, windows: np.ndarray, erring: bool) -> None:
        super().__init__(paths)
        self._design, self._erring = design, erring
        self._timing = window_weights(windows, self.layout)[:, paths.periods]

    def members(self, source: str, block: Block) -> list[Series]:
        if self._design.ties:
            return super().members(source, block)
        return [one for one in self.estimate.structure.of_block(block) if self._is_own(one)]

    def _is_own(self, one: Series) -> bool:
        return (one.source, one.segment) == (self._design.source, self._design.segment)

    def _table(self, source: str) -> Series | None:
        return self._design if self._design.ties else None

    def _read(self, members: Sequence[Series]) -> np.ndarray:
        erring = self._erring and self._is_own(members[0])
        errors = self.paths.wave_errors(members[0], len(self._timing)) if erring else 0
        return self._timed(self.paths(members)) + errors

    def _timed(self, path: np.ndarray) -> np.ndarray:
        return self._timing @ path


def wave_batches(estimate: Estimate, windows: Sequence[np.ndarray]) -> Iterator[Paths]:
    """All draws, in no more periods than `at_waves` needs for these windows."""
    seen = window_weights(np.vstack(windows), estimate.structure.layout).any(axis=0)
    return (batch.paths for batch in batches(estimate, periods=np.flatnonzero(seen)))


def at_waves(paths: Paths, one: Series, windows: np.ndarray, erring: bool = False) -> np.ndarray:
    """What waves with these windows would estimate directly, without their sampling error.

    `erring` waves have the source's own error. The axes are draw, wave and statistic.
    """
    waves = _Waves(paths, one, windows, erring)
    return np.concatenate([s(waves, one.source) for s in direct_statistics(one)], axis=2)


def source_errors(estimate: Estimate) -> pd.DataFrame:
    """Each source's error in a typical wave's statistics: from sampling, and beyond it."""
    structure, paths, tables = estimate.structure, at_mean(estimate).paths, []
    for one in (one for one in structure.series if len(one.block) == 1):
        windows = one.windows[np.arange(_DRAWS) % len(one.dates)]
        erring, calm = (at_waves(paths, one, windows, flag)[0] for flag in (True, False))
        table = pd.DataFrame(direct_labels(one)).assign(
            sampling_se=np.sqrt(np.mean(one.direct_sd**2, axis=0)),
            own_se=np.sqrt(np.mean((erring - calm) ** 2, axis=0)),
        )
        # Alone, a survey's error cannot be told from fast true movement.
        compared = any(other.source != one.source for other in structure.of_block(one.block))
        # One group is not enough: other surveys may simply miss the movement of the richest.
        ratios = table[: len(STANDARD)].query("sampling_se > 0").eval("own_se / sampling_se")
        shaky = compared and pd.Series(ratios).median() > _SHAKY
        table = table.assign(shaky=_disagreement(estimate, one) > 1 if one.ties else shaky)
        table.insert(0, "design", one.segment + 1)
        table.insert(0, "source", one.source)
        tables.append(table if one.table else table[: len(STANDARD)])
    order = ["source", "design", "variable", "group", "sampling_se", "own_se", "shaky"]
    return pd.concat(tables, ignore_index=True)[[*order, "statistic", "by"]]


def _disagreement(estimate: Estimate, one: Series) -> float:
    """A table's own movement along the loadings, over the movement that it shares."""
    structure, channels = estimate.structure, estimate.structure.channels[one]
    data, own = structure.data, structure.data.series == structure.series.index(one)
    offsets = Offsets(*(np.mean(draws, axis=0) for draws in estimate.offsets))
    # What is left of the readings by the levels and the lines, but not by the lasting error.
    lines = offsets._replace(
        shared=offsets.shared * (np.arange(offsets.shared.shape[1]) == 0)[:, None]
    )
    moves = np.asarray(data.residuals(lines))[own].reshape(channels.values.shape)
    shared = (
        one.timing(structure.layout)
        @ (estimate.states * estimate.responses(one.block)[:, None])
        @ structure.factors.on_states(channels.design).T
    )
    root = structure.remainders[one.block].root
    loadings = to_coordinates(root, channels.to_factors @ structure.factors.loadings[one.block].T)
    errors, shared = (x - x.mean(axis=1, keepdims=True) for x in (moves - shared, shared))
    sizes = [((x @ loadings) ** 2).sum() for x in (errors, shared)]
    return float(np.sqrt(sizes[0] / sizes[1])) if sizes[1] else 0.0


def warn_of_shaky_sources(estimate: Estimate) -> None:
    tables = {one.source for one in estimate.structure.series if one.table}
    shaky = source_errors(estimate).query("shaky")
    for (source, variable), rows in shaky.groupby(["source", "variable"], sort=False):
        if source in tables:
            finding = (
                f"The table {source} disagrees with the other evidence on {variable}: more of its "
                "movement is its own than is shared, so it counts for less."
            )
        else:
            finding = (
                f"The survey {source} is shaky: its {variable} shares stray from the other "
                f"surveys' by up to {(rows['own_se'] / rows['sampling_se']).max():.1f} times "
                "their sampling error, so they count for less."
            )
        warn(f"{finding} If it was redesigned, list the dates under `breaks`.")
