"""Principal components of noisy waves, and how far each stands above sampling noise."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from jaxdist.dynamics.measure import Block, Coordinates, Layout, Series, object_of, to_coefficients
from jaxdist.dynamics.model._tall_wide import complete_matrix
from jaxdist.dynamics.model._trends import detrended

_NOISE_DRAWS = 20
_COMPLETION_RANK = 3
_LEAST_SIGNAL = 0.1
_SMOOTH_DEGREE = 3  # loadings on terms up to this one are not shrunk
_PRIOR_WAVES = 3  # the weight of other sources in judging how much one moves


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
    frames: Mapping[Block, Coordinates],
    layout: Layout,
    most: int,
    rng: np.random.Generator,
) -> list[Component]:
    """The leading components of the detrended coefficients of these series' blocks.

    Coefficients are first put in units of their sampling noise, so that a direction counts by how
    well it is measured. Each object is then scaled to unit variance.
    """
    waves = sorted({(date, one.source) for one in series for date in one.dates})
    row_of = {wave: row for row, wave in enumerate(waves)}
    sizes = {one.block: one.coefficients.shape[1] for one in series}
    widths = list(sizes.values())
    starts = dict(zip(sizes, np.cumsum([0, *widths]), strict=False))
    data = np.full((len(waves), sum(widths)), np.nan)
    noise = np.zeros((_NOISE_DRAWS, *data.shape))
    for one in series:
        rows, frame = [row_of[date, one.source] for date in one.dates], frames[one.block]
        columns = slice(starts[one.block], starts[one.block] + len(frame.root))
        values, freedom = detrended(frame.values[one], one, layout)
        data[rows, columns] = values * np.sqrt(len(rows) / freedom)
        mixes = rng.standard_normal((_NOISE_DRAWS, len(rows), len(one.deviations)))
        noise[:, rows, columns] = mixes @ frame.deviations[one] / np.sqrt(one.sizes[:, None])

    objects = np.repeat([object_of(block) for block in sizes], widths)
    scale, total = np.ones(len(objects)), np.nan_to_num(data) ** 2 + noise[0] ** 2
    for own in (objects == name for name in set(objects)):
        scale[own] = np.sqrt(total[:, own].sum() / total[:, own].any(axis=1).sum())
    sources = np.array([source for _, source in waves])
    if layout.settings.loadings == "complete":
        complete = ~np.isnan(data).any(axis=1)
        data, noise, sources = data[complete], noise[:, complete], sources[complete]
    data = complete_matrix(data / scale, _COMPLETION_RANK)
    noise /= scale

    root = np.sqrt(_weights(data, noise, sources))[:, None]
    scores, singular, directions = np.linalg.svd(data * root, full_matrices=False)
    noise *= root
    # A copula's movement is spread too thinly over its many coordinates to show in any one.
    rough = (objects != "copula") & (np.concatenate([*map(layout.degrees, sizes)]) > _SMOOTH_DEGREE)
    found = []
    for score, variance, direction in zip(scores.T, singular[:most] ** 2, directions, strict=False):
        if variance <= 1e-12 * singular[0] ** 2:
            break
        gram = noise @ noise.mT if len(data) < data.shape[1] else noise.mT @ noise
        strength = variance / np.linalg.eigvalsh(gram)[:, -1].max()
        errors = np.mean((score @ noise) ** 2, axis=0) / variance
        kept = _shrunk(direction, errors * rough)
        signal = ((data * root @ kept) ** 2).sum() - np.mean(((noise @ kept) ** 2).sum(axis=1))
        size = np.sqrt(max(signal, _LEAST_SIGNAL * variance))
        noise -= (noise @ direction)[..., None] * direction
        loadings = np.split(kept * scale * size, list(starts.values())[1:])
        by_block = {
            b: to_coefficients(frames[b].root, own) for b, own in zip(sizes, loadings, strict=True)
        }
        found.append(Component(by_block, float(strength), _innovation(data @ kept)))
    return found


def _weights(data: np.ndarray, noise: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """Each wave's weight in a covariance: the inverse square of its variance.

    A source that moves more than the others counts for less, so that its errors do not become
    the factors.
    """
    _, source, counts = np.unique(sources, return_inverse=True, return_counts=True)
    sampling = np.mean((noise**2).sum(axis=2), axis=0)
    own = np.bincount(source, (data**2).sum(axis=1) + sampling) / counts
    typical = np.exp(np.average(np.log(own), weights=counts))
    moves = (counts * own + _PRIOR_WAVES * typical) / (counts + _PRIOR_WAVES)
    weights = (moves[source] + sampling) ** -2
    return weights / weights.sum()


def _shrunk(direction: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """A unit vector with each entry shrunk by its share of noise, after James and Stein.

    Loadings come from the same waves as they explain. Left as they are, they would absorb noise.
    """
    squares = np.maximum(direction**2, 1e-300)
    kept = direction * np.maximum(1 - np.minimum(errors, squares) / squares, _LEAST_SIGNAL**2)
    return kept / np.linalg.norm(kept) * np.sign(kept[np.abs(kept).argmax()])


def _innovation(scores: np.ndarray) -> float:
    return float(1 - (scores[1:] @ scores[:-1] / (scores @ scores)) ** 2)
