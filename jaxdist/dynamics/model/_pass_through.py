"""How far the components' series pass through to the distribution: β, one for each component."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from jaxdist.dynamics.measure import Block, Coordinates, Layout

_CENTRE, _COMMON_SD, _OWN_SD = 0.7, 0.4, 0.15
_ROUNDS = 5


class PassThrough(NamedTuple):
    """With d = β − `expected`, the remainders' log density has `pull` d − d′ `stiffness` d / 2.

    `expected` is a first estimate. Loadings and variances describe the movement that it leaves.
    """

    expected: np.ndarray
    pull: np.ndarray
    stiffness: np.ndarray


def pass_through_prior(names: Sequence[tuple[str, str]]) -> tuple[np.ndarray, np.ndarray]:
    """The prior mean, and the root of the covariance. A variable's components are mostly alike."""
    variables = np.array([variable for variable, _ in names])
    covariance = _COMMON_SD**2 * (variables[:, None] == variables) + _OWN_SD**2 * np.eye(len(names))
    return np.full(len(names), _CENTRE), np.linalg.cholesky(covariance)


def first_estimate(
    frames: Mapping[Block, Coordinates], names: Sequence[tuple[str, str]], layout: Layout
) -> np.ndarray:
    """A regression of the changes from wave to wave, each coordinate weighted by what it leaves."""
    (centre, root), groups = pass_through_prior(names), []
    for frame in frames.values() if names else ():
        for one in (one for one in frame.values if len(one.dates) > 2):
            gaps = np.diff(one.dates)[:, None]
            changes = np.diff(np.concatenate([frame.values[one][None], frame.known[one]]), axis=1)
            if layout.settings.trend != "constant":
                changes -= gaps * changes.sum(axis=1, keepdims=True) / gaps.sum()
            groups.append((changes[0], changes[1:], 2 * np.mean(1 / one.sizes)))
    found = centre
    for _ in range(_ROUNDS):
        precision = np.linalg.inv(root @ root.T)
        pull = precision @ centre
        for values, known, noise in groups:
            left = values - np.tensordot(found, known, 1)
            weighted = known * (len(left) + 2) / ((left**2).sum(axis=0) + 2 * noise)
            precision += np.tensordot(weighted, known, ((1, 2), (1, 2)))
            pull += np.tensordot(weighted, values)
        found = np.linalg.solve(precision, pull)
    return found
