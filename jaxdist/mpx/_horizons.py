"""Which spans of growth to use."""

from collections.abc import Sequence

import numpy as np

from jaxdist._errors import InputError, warn
from jaxdist.mpx._panel import Panel

FEWEST_HOUSEHOLDS = 10
_SHORTEST_VALID = 3
_MOST_HORIZONS = 30


def default(step: int) -> list[int]:
    """The three shortest over which responses of up to two years have died out."""
    first = -(-_SHORTEST_VALID // step) * step
    return [first, first + step, first + 2 * step]


def checked(horizons: Sequence[int], step: int) -> list[int]:
    """A user's horizons, in rising order."""
    distinct = sorted(set(horizons))
    if not 2 <= len(distinct) <= _MOST_HORIZONS or any(n < 1 or n % 1 for n in distinct):
        raise InputError(
            f"horizons is {list(horizons)}, but must be 2 to {_MOST_HORIZONS} different whole "
            "numbers of years, such as 3, 4, 5."
        )
    if any(n % step for n in distinct):
        raise InputError(
            f"Households are seen every {step} years, so horizons must be multiples of {step}, "
            f"such as {default(step)}."
        )
    if distinct[0] < _SHORTEST_VALID:
        warn("Horizons under 3 years bias the estimates if responses to a shock last two years.")
    return [int(n) for n in distinct]


def available(wanted: list[int], panel: Panel, chosen: bool) -> list[int]:
    """The wanted horizons that enough households span. A user's own must all be there."""
    households = {n: _spanning(panel, n // panel.layout.step) for n in wanted}
    lacking = [n for n in wanted if households[n] < FEWEST_HOUSEHOLDS]
    used = [n for n in wanted if n not in lacking]
    if not lacking:
        return used
    cause = (
        f"growth over {lacking[0]} years needs {FEWEST_HOUSEHOLDS} households with usable rows "
        f"{lacking[0]} years apart, and there are {households[lacking[0]]}"
    )
    if chosen or len(used) < 2:
        longest = (panel.layout.periods - 1) * panel.layout.step
        raise InputError(
            f"The panel is too {'short' if lacking[0] > longest else 'sparse'}: {cause}. The "
            f"longest record spans {longest + 1} years. Add data, or choose other horizons."
        )
    warn(f"Only horizons {used} are used: {cause}.")
    return used


def _spanning(panel: Panel, periods: int) -> int:
    """How many households have two usable rows so far apart."""
    seen = ~np.isnan(panel.income)
    both = seen[periods:] & seen[:-periods]
    if panel.spell is not None:
        both &= panel.spell[periods:] == panel.spell[:-periods]
    return int(both.any(axis=0).sum())
