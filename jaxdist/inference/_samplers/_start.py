"""Where chains and walkers start."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxdist._errors import InputError
from jaxdist.inference._devices import RowMap
from jaxdist.inference._search._conditional import Evaluate
from jaxdist.inference._target import Target

_MOST_ATTEMPTS = 30


class Points(NamedTuple):
    position: np.ndarray
    lp: np.ndarray
    gradient: np.ndarray


def around(
    centre: np.ndarray, scale: np.ndarray, evaluate: Evaluate, count: int, rng: np.random.Generator
) -> Points:
    """Draws from the Gaussian at the mode. One that lands far below it is drawn again, closer."""
    lowest = evaluate(centre[None])[0][0] - 2 * len(centre) - 20

    def draw(count: int, attempt: int) -> np.ndarray:
        return centre + 0.7**attempt * rng.standard_normal((count, len(centre))) @ scale

    return _usable(evaluate, draw, count, lowest)


def from_prior(
    target: Target, devices: Sequence[Any], evaluate: Evaluate, count: int, rng: np.random.Generator
) -> Points:
    """Draws from the prior at which the density is finite."""
    prior_draws = RowMap(Target.prior_draw, target, devices, 16)

    def draw(count: int, attempt: int) -> np.ndarray:
        try:
            return prior_draws(rng.integers(2**63, size=count))
        except NotImplementedError as error:
            raise InputError(
                'One of the priors cannot be drawn from. Set start = "mode" under [sampler].'
            ) from error

    return _usable(evaluate, draw, count, -np.inf)


def _usable(
    evaluate: Evaluate, draw: Callable[[int, int], np.ndarray], count: int, lowest: float
) -> Points:
    found: list[tuple[np.ndarray, ...]] = []
    for attempt in range(_MOST_ATTEMPTS):
        positions = draw(count, attempt)
        values, gradients = evaluate(positions)
        good = (values > lowest) & np.isfinite(values) & np.isfinite(gradients).all(axis=1)
        found.append((positions[good], values[good], gradients[good]))
        count -= good.sum()
        if not count:
            return Points._make(map(np.concatenate, zip(*found, strict=True)))
    raise InputError(
        f"After {_MOST_ATTEMPTS} attempts, {count} starting points still have a log density or "
        "gradient that is not finite. Look for missing or infinite values in the data, or change "
        "`start` under [sampler]."
    )
