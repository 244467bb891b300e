"""Groups of households, as ranges of ranks in percent."""

from collections.abc import Iterable, Sequence
from numbers import Real
from typing import TypeAlias

import numpy as np

from jaxdist._errors import InputError, warn

GroupsLike: TypeAlias = Iterable[str | Sequence[float]]

_MOST_GROUPS = 1000


class Groups:
    """Ranges that may overlap, such as "90-100" and (99, 100), cut into disjoint pieces."""

    def __init__(self, groups: GroupsLike, in_doubt: bool = True) -> None:
        given: list = [groups] if isinstance(groups, str) else list(groups)
        if len(given) == 2 and all(isinstance(bound, Real) for bound in given):
            given = [given]
        ranges = [_range(group) for group in given]
        if not 0 < len(ranges) <= _MOST_GROUPS:
            raise InputError(f"Give between 1 and {_MOST_GROUPS} groups, not {len(ranges)}.")
        if in_doubt and np.max(ranges) <= 1 and np.max(ranges, axis=0)[0] > 0:
            warn("Groups are in percent, so these lie in the bottom 1%. The top tenth is 90-100.")
        self.labels = [f"{lower:g}-{upper:g}" for lower, upper in ranges]
        bounds = np.round(np.array(ranges) / 100, 12)
        self.edges = np.union1d(bounds, [0.0, 1.0])
        self.widths = bounds[:, 1] - bounds[:, 0]
        self._bounds = bounds

    def membership(self, edges: np.ndarray) -> np.ndarray:
        """For cells that no group's bound cuts, whether each cell (row) is in each group."""
        middle = (edges[1:, None] + edges[:-1, None]) / 2
        return ((self._bounds[:, 0] < middle) & (middle < self._bounds[:, 1])).astype(float)

    def totals(self, cumulative: np.ndarray) -> np.ndarray:
        """Each group's part of a quantity that is cumulated up to each of the `edges`."""
        return np.diff(cumulative) @ self.membership(self.edges)


def _range(group: str | Sequence[float]) -> tuple[float, float]:
    try:
        lower, upper = map(float, group.split("-") if isinstance(group, str) else group)
    except (TypeError, ValueError):
        lower = upper = np.nan
    if not 0 <= lower < upper - 1e-6 < upper <= 100:
        raise InputError(
            f'{group!r} is not a group. Give rising ranks in percent, as in "90-100" or (90, 100).'
        )
    return lower, upper


STANDARD = ("0-50", "50-90", "90-100", "99-100")
DECILES = tuple(f"{lower}-{lower + 10}" for lower in range(0, 100, 10))
PERCENTILES = (10, 25, 50, 75, 90, 99)
# The shares that are estimated directly from each wave, with their sampling errors.
DIRECT = Groups(dict.fromkeys(STANDARD + DECILES))
