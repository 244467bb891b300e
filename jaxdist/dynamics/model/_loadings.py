"""Choosing the factors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from jaxdist._errors import InputError
from jaxdist.dynamics.measure import Block, Coordinates, Layout, Series, block_name, to_coordinates
from jaxdist.dynamics.model._principal import Component, components

_MOST_AUTOMATIC = 6
_MOST_FROM_TABLE = 2  # a table has no sampling noise to show where to stop
_MOST_DRIFTING = 4
_OWN_SIZE = 0.35


@dataclass(frozen=True, eq=False)
class Factors:
    """The factors' names and loadings. The first `drifting` factors have a drift state each.

    The states are every factor's cycle, followed by the drifts.
    """

    names: tuple[str, ...]
    loadings: dict[Block, np.ndarray]
    innovations: np.ndarray
    drifting: int

    def on_states(self, rows: np.ndarray) -> np.ndarray:
        """Weights on the factors, as weights on the states."""
        return np.hstack([rows, rows[:, : self.drifting]])


def _automatic(series: Sequence[Series]) -> str:
    """Joint factors pool the evidence of all variables, which pays if every wave sees them all."""
    seen: dict[Block, set[tuple[str, int]]] = {}
    for one in series:
        seen.setdefault(one.block, set()).update((one.source, date) for date in one.dates)
    return "tall-wide" if len(set(map(frozenset, seen.values()))) == 1 else "separate"


def _own(joint: Sequence[Component], block: Block, frame: Coordinates) -> Component:
    """A small factor that lets one variable leave the joint factors, in their main direction."""
    loadings = np.stack([one.loadings[block] for one in joint])
    mix = np.linalg.svd(to_coordinates(frame.root, loadings))[0][:, 0]
    return Component({block: _OWN_SIZE * np.sign(mix[0]) * mix @ loadings}, 1.0, 1.0)


def choose_factors(
    series: Sequence[Series], frames: Mapping[Block, Coordinates], layout: Layout, seed: int
) -> Factors:
    """As many components as the study asks for, or else those that stand above the noise."""
    if all(len(one.dates) < 2 for one in series):
        raise InputError(
            "Every wave or row stands alone in its source, or between `breaks`, so nothing shows "
            "how the distribution moves. Remove a break, or add dates."
        )
    settings, rng = layout.settings, np.random.default_rng(seed)
    count = settings.factors or _MOST_AUTOMATIC
    blocks = dict.fromkeys(one.block for one in series)
    if (settings.loadings or _automatic(series)) == "separate":
        groups = {block_name(b): [one for one in series if one.block == b] for b in blocks}
    else:
        groups = {"joint": list(series)}
    ranked: list[tuple[bool, float, str, Component]] = []
    for name, members in groups.items():
        strength = np.inf
        few = members[0].stands_in and not settings.factors
        most = min(_MOST_FROM_TABLE, sum(len(one.dates) for one in members) - 2) if few else count
        found = components(members, frames, layout, most, rng)
        for order, component in enumerate(found):
            strength = min(strength, component.strength)
            # Every variable keeps its first factor, through which the aggregates can move it.
            needed = order == 0 and len(members[0].block) == 1
            if needed or strength > 1 or settings.factors:
                ranked.append((needed, strength, f"{name} {order + 1}", component))
    ranked = sorted(ranked, key=lambda entry: entry[:2], reverse=True)[:count]
    if len(ranked) < (settings.factors or 1):
        raise InputError(
            f"The waves move in only {len(ranked)} directions, too few for {count} factors. Lower "
            "`factors` under [model], raise `order`, or add waves that differ."
        )
    named = {name: component for *_, name, component in ranked}
    singles = [block for block in blocks if len(block) == 1]
    room = len({date for one in series for date in one.dates}) - 2 - len(named)
    if "joint" in groups and 1 < len(singles) <= room and not settings.factors:
        joint = list(named.values())
        named |= {f"{block_name(b)} 1": _own(joint, b, frames[b]) for b in singles}
    chosen = list(named.values())
    zero = {one.block: np.zeros(one.coefficients.shape[1]) for one in series}
    return Factors(
        names=tuple(named),
        loadings={
            b: np.stack([c.loadings.get(b, zero[b]) for c in chosen], axis=1) for b in blocks
        },
        innovations=np.array([component.innovation for component in chosen]),
        drifting=0 if settings.prior == "minnesota" else min(len(chosen), _MOST_DRIFTING),
    )
