"""Principal components of noisy waves, and how far each stands above sampling noise."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from jaxdist.dynamics.measure import Block, Series, noise_root, object_of
from jaxdist.dynamics.model._tall_wide import complete_matrix

_NOISE_DRAWS = 20
_COMPLETION_RANK = 3
_LEAST_SIGNAL = 0.1


@dataclass(frozen=True)
class Component:
    """A direction of movement.

    Attributes:
        loadings: For each block, the change that a factor of unit variance brings.
        strength: Its variance over the largest that sampling noise alone would show.
        innovation: The share of its variance that the previous wave does not predict.
    """

    loadings: dict[Block, np.ndarray]
    strength: float
    innovation: float


def components(
    series: Sequence[Series],
    residuals: Mapping[Series, np.ndarray],
    most: int,
    complete_only: bool,
    rng: np.random.Generator,
) -> list[Component]:
    """The leading components of the detrended coefficients of these series' blocks.

    Coefficients are first put in units of their sampling noise, so that a direction counts by how
    well it is measured. Each object is then scaled to unit variance.
    """
    waves = sorted({(date, one.source) for one in series for date in one.dates})
    row_of = {wave: row for row, wave in enumerate(waves)}
    widths = {one.block: one.coefficients.shape[1] for one in series}
    roots = {block: noise_root([one for one in series if one.block == block]) for block in widths}
    starts = dict(zip(widths, np.cumsum([0, *widths.values()]), strict=False))
    data = np.full((len(waves), sum(widths.values())), np.nan)
    noise = np.zeros((_NOISE_DRAWS, *data.shape))
    for one in series:
        rows, size = [row_of[date, one.source] for date in one.dates], one.noise.size
        columns = slice(starts[one.block], starts[one.block] + size)
        standardise = np.linalg.inv(roots[one.block][:size, :size]).T
        data[rows, columns] = residuals[one][:, :size] @ standardise
        drawn = one.noise.colour(rng.standard_normal((_NOISE_DRAWS, len(rows), size)))
        noise[:, rows, columns] = drawn @ standardise / np.sqrt(one.sizes[:, None])

    objects = np.repeat([object_of(block) for block in widths], list(widths.values()))
    scale = np.ones(len(objects))
    for name in set(objects):
        total = np.nan_to_num(data[:, objects == name]) ** 2 + noise[0][:, objects == name] ** 2
        scale[objects == name] = np.sqrt(total.sum() / total.any(axis=1).sum())
    if complete_only:
        complete = ~np.isnan(data[:, list(starts.values())]).any(axis=1)
        data, noise = data[complete], noise[:, complete]
    data = complete_matrix(data / scale, _COMPLETION_RANK)
    noise /= scale

    # A noisy wave counts for less.
    weights = 1 / (np.mean((noise**2).sum(axis=2), axis=0) + np.mean((data**2).sum(axis=1)))
    root = np.sqrt(weights / weights.sum())[:, None]
    _, singular, directions = np.linalg.svd(data * root, full_matrices=False)
    noise *= root
    found = []
    for variance, direction in zip(singular[:most] ** 2, directions, strict=False):
        if variance <= 1e-12 * singular[0] ** 2:
            break
        gram = noise @ noise.mT if len(data) < data.shape[1] else noise.mT @ noise
        strength = variance / np.linalg.eigvalsh(gram)[:, -1].max()
        along = noise @ direction
        signal = max(variance - np.mean((along**2).sum(axis=1)), _LEAST_SIGNAL * variance)
        noise -= along[..., None] * direction
        sign = np.sign(direction[np.abs(direction).argmax()])
        loadings = np.split(sign * direction * scale * np.sqrt(signal), list(starts.values())[1:])
        by_block = {b: roots[b] @ own for b, own in zip(widths, loadings, strict=True)}
        found.append(Component(by_block, float(strength), _innovation(data @ direction)))
    return found


def _innovation(scores: np.ndarray) -> float:
    return float(1 - (scores[1:] @ scores[:-1] / (scores @ scores)) ** 2)
