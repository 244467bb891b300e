"""Where chains and walkers start."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from jaxdist._errors import InputError
from jaxdist.inference._devices import RowMap
from jaxdist.inference._run import Arrays
from jaxdist.inference._search._conditional import Evaluate
from jaxdist.inference._search._mode import Mode
from jaxdist.inference._target import Target

_MOST_ATTEMPTS = 30


def scatter(
    target: Target,
    evaluate: Evaluate,
    mode: Mode | None,
    count: int,
    devices: Sequence[Any],
    rng: np.random.Generator,
) -> tuple[Arrays, np.ndarray]:
    """Usable points around the mode, or from the prior without one, and a guess at the scale."""
    if mode is not None:
        return _around_mode(evaluate, mode, count, rng), mode.scale
    points = _from_prior(evaluate, RowMap(Target.prior_draw, target, devices, 16), count, rng)
    return points, np.eye(points["position"].shape[1])


def _around_mode(evaluate: Evaluate, mode: Mode, count: int, rng: np.random.Generator) -> Arrays:
    """Draws from the Gaussian at the mode. One that lands far below it is drawn again, closer."""
    centre = mode.conditional.position
    lowest = evaluate(centre[None])[0][0] - 2 * len(centre) - 20

    def draw(count: int, attempt: int) -> np.ndarray:
        return centre + 0.7**attempt * rng.standard_normal((count, len(centre))) @ mode.scale

    return _usable(evaluate, draw, count, lowest)


def _from_prior(
    evaluate: Evaluate,
    prior_draws: Callable[[np.ndarray], np.ndarray],
    count: int,
    rng: np.random.Generator,
) -> Arrays:
    """Draws from the prior. `prior_draws` makes one from each seed."""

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
) -> Arrays:
    found: list[tuple[np.ndarray, ...]] = []
    for attempt in range(_MOST_ATTEMPTS):
        positions = draw(count, attempt)
        values, gradients = evaluate(positions)
        good = (values > lowest) & np.isfinite(values) & np.isfinite(gradients).all(axis=1)
        found.append((positions[good], values[good], gradients[good]))
        count -= good.sum()
        if not count:
            columns = map(np.concatenate, zip(*found, strict=True))
            return dict(zip(("position", "lp", "gradient"), columns, strict=True))
    raise InputError(
        f"After {_MOST_ATTEMPTS} attempts, {count} starting points still have a log density or "
        "gradient that is not finite. Look for missing or infinite values in the data, or change "
        "`start` under [sampler]."
    )
