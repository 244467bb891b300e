"""Splitting a block's measurements into the part along the loadings and the remainder.

The split is a change of coordinates, so each measurement enters the model once. The part along
the loadings is turned until both its sampling errors and its movements are uncorrelated, so that
the source's own errors can be taken as uncorrelated too. Each of its coordinates is then a channel:
a scalar reading of the factors, in their own units.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from jaxdist.dynamics.measure import (
    LEAST_VARIANCE,
    Coordinates,
    Layout,
    Series,
    to_coordinates,
)
from jaxdist.dynamics.model._remainder import ALONG, Design, Remainder, reflected
from jaxdist.dynamics.model._trends import Clocks, detrended
from jaxdist.dynamics.model._variances import fit_variances

_NEGLIGIBLE = 1e-3  # of a block's largest loading


@dataclass(frozen=True, eq=False)
class Channels:
    """What one series says about the factors.

    Attributes:
        design: Rows of unit length, each the mix of factors that a channel reads.
        values: The readings, a row for each wave.
        known: What a unit of each component's pass-through adds to them.
        noise: Each channel's sampling variance at a size of one.
        rest: (a, b) such that the remainder's log likelihood changes by about
            −(a / s + b ln s) / 2 with the scale s on the series' sampling variance.
    """

    design: np.ndarray
    values: np.ndarray
    known: np.ndarray
    noise: np.ndarray
    rest: tuple[float, float]

    @property
    def to_factors(self) -> np.ndarray:
        """For each channel, the change in the factors that moves it alone, by one."""
        return np.linalg.pinv(self.design).T


@dataclass(frozen=True, eq=False)
class Split:
    """With each series' `rest` at its peak, `constant` makes up the remainder's log density and
    the Jacobian of the change of coordinates."""

    channels: dict[Series, Channels]
    remainder: Remainder
    constant: float


def split(
    frame: Coordinates,
    loadings: np.ndarray,
    clocks: Clocks,
    drivers: np.ndarray,
    layout: Layout,
) -> Split:
    """Split one block's series, and estimate the variances of their remainder."""
    series = list(frame.values)
    directions, sizes, mixes = np.linalg.svd(to_coordinates(frame.root, loadings.T).T, False)
    rank = int((sizes > _NEGLIGIBLE * sizes.max()).sum())
    to_factors = directions[:, :rank] / sizes[:rank]
    mirrors, axes = _mirrors(directions[:, :rank].T)
    remainder, rests = _remainder(
        frame, mirrors, axes, Design.of(series, clocks, drivers, layout), layout
    )
    channels, jacobian = {}, 0.0
    for one, rest in zip(series, rests, strict=True):
        replicates = frame.deviations[one] @ to_factors
        floor = np.diag(LEAST_VARIANCE / sizes[:rank] ** 2)
        sampling = replicates.T @ replicates + floor
        moves = detrended(frame.values[one], one, layout, kept=0)[0] @ to_factors
        # One wave's worth of the factors' own variance settles ties.
        turn = linalg.eigh(moves.T @ moves + np.eye(rank), sampling)[1]
        turn /= np.linalg.norm(turn, axis=0)
        noise = np.diag(turn.T @ sampling @ turn)
        jacobian += len(one.dates) * np.linalg.slogdet(turn)[1]
        # A sign of its own choosing would make the channels differ between machines.
        turn *= np.sign([row[np.abs(row).argmax()] for row in turn.T @ mixes[:rank]])
        values, known = (own[one] @ to_factors @ turn for own in (frame.values, frame.known))
        channels[one] = Channels(turn.T @ mixes[:rank], values, known, noise, rest)
    root = frame.root
    log_det = np.log(root).sum() if root.ndim == 1 else np.linalg.slogdet(root)[1]
    jacobian -= len(remainder.values) * (log_det + np.log(sizes[:rank]).sum())
    peaks = sum(b * (1 + np.log(a / b)) for a, b in rests) / 2
    return Split(channels, remainder, float(remainder.log_likelihood() + jacobian + peaks))


def _mirrors(directions: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """Reflections that lay each orthonormal row on the axis nearest to it, and those axes."""
    mirrors, axes = directions[:0], []
    for direction in directions:
        normal = reflected(direction, mirrors).copy()
        axes.append(int(np.abs(normal).argmax()))
        normal[axes[-1]] += np.sign(normal[axes[-1]])
        mirrors = np.vstack([mirrors, normal / np.linalg.norm(normal)])
    return mirrors, axes


def _remainder(
    frame: Coordinates, mirrors: np.ndarray, axes: list[int], design: Design, layout: Layout
) -> tuple[Remainder, list[tuple[float, float]]]:
    series = list(frame.values)
    bundles = series[0].degrees(layout)
    outside = ~np.isin(np.arange(len(bundles)), axes)
    degrees, bundles[outside] = np.unique(bundles[outside], return_inverse=True)
    bundles[axes] = ALONG
    member = bundles == np.arange(len(degrees))[:, None]
    values = reflected(np.vstack(list(frame.values.values())), mirrors)
    unit = np.array([(reflected(frame.deviations[s], mirrors) ** 2).sum(axis=0) for s in series])
    unit = member @ unit.T / member.sum(axis=1, keepdims=True) + LEAST_VARIANCE
    noise = unit[:, design.series] / np.concatenate([one.sizes for one in series])
    own = [detrended(frame.values[one], one, layout)[0] for one in series]
    scores = reflected(np.vstack(own), mirrors)[:, axes]
    by_bundle = [values[:, columns] for columns in member]
    found = fit_variances(design, by_bundle, noise, scores, exact=series[0].stands_in)
    remainder = Remainder(
        design=design,
        centres=np.array([one.average for one in series])[:, None],
        root=frame.root,
        mirrors=mirrors,
        values=values,
        known=reflected(np.concatenate(list(frame.known.values()), axis=1), mirrors),
        bundles=bundles,
        noise=noise * found.scales[design.series],
        errors=found.errors,
        variances=found.parts,
    )
    freedom = 2 / found.scale_errors**2
    return remainder, list(zip(freedom * found.scales, freedom, strict=True))
