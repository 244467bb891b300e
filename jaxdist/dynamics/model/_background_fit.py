"""Setting up and fitting the background regression of a block."""

from collections.abc import Sequence

import numpy as np

from jaxdist.dynamics.measure import Layout, Series, noise_root
from jaxdist.dynamics.model._background import Background, Design
from jaxdist.dynamics.model._components import fit_variances
from jaxdist.dynamics.model._cycles import hp_trend

_LEVEL_VARIANCE = 100.0  # in units of the data's variance: in effect, no prior


def fit_background(
    series: Sequence[Series], layout: Layout, states: np.ndarray, loadings: np.ndarray
) -> Background:
    """Fit what is left of one block's series after `states` @ `loadings`′."""
    timings = [one.timing(layout) for one in series]
    rests = [
        one.coefficients - timing @ states @ loadings.T
        for one, timing in zip(series, timings, strict=True)
    ]
    centres = np.stack(
        [_centre(*given, layout) for given in zip(series, timings, rests, strict=True)]
    )
    values = np.vstack(
        [
            rest - (timing @ centre if len(centre) > 1 else centre)
            for rest, timing, centre in zip(rests, timings, centres, strict=True)
        ]
    )
    number = np.repeat(np.arange(len(series)), [len(timing) for timing in timings])
    design = Design(np.vstack(timings), number, _clocks(timings, layout), states, layout.per_year)
    rotation, bundles, noise = _decorrelation(series, layout)
    if rotation.size:
        values = np.linalg.solve(rotation, values.T).T
    variances = [_variances(design, values[:, bundles == k], row) for k, row in enumerate(noise)]
    return Background(design, centres, rotation, values, bundles, noise, np.array(variances))


def _centre(one: Series, timing: np.ndarray, rest: np.ndarray, layout: Layout) -> np.ndarray:
    if layout.settings.trend == "hp":
        return hp_trend(rest, layout.per_year, layout.settings.smoothing, timing)
    return np.average(rest, axis=0, weights=one.sizes)[None]


def _clocks(timings: list[np.ndarray], layout: Layout) -> np.ndarray:
    """Time over the spread of the dates, flat before the first wave and after the last."""
    time = np.arange(len(layout.ordinals))
    dates = [timing @ time for timing in timings]
    together = np.concatenate(dates)
    clocks = np.array([np.clip(time, d.min(), d.max()) - d.mean() for d in (together, *dates)])
    if layout.settings.trend != "linear" or np.ptp(together) == 0:
        return 0 * clocks
    clocks[1:] *= len(timings) > 1
    return clocks / together.std()


def _decorrelation(
    series: Sequence[Series], layout: Layout
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A basis in which sampling errors are nearly independent, its bundles, and their noise."""
    block, size = series[0].block, series[0].coefficients.shape[1]
    rotation: np.ndarray
    if len(block) > 1:
        # Copula coefficients are many and nearly uncorrelated. Those of like degree move alike.
        order = layout.copula_basis(block).order
        rotation, bundles = np.zeros(0), np.indices((order,) * len(block)).max(axis=0).ravel()
        unit = [np.bincount(bundles, s.noise.scale**2) / np.bincount(bundles) for s in series]
    else:
        rotation, bundles, unit = noise_root(series), np.arange(size), []
        for one in series:
            back = np.linalg.inv(rotation[: one.noise.size, : one.noise.size])
            own = np.diag(back @ one.noise.covariance() @ back.T)
            unit.append(np.pad(own, (0, size - len(own)), constant_values=np.inf))
    noise = np.hstack([np.outer(u, 1 / one.sizes) for u, one in zip(unit, series, strict=True)])
    return rotation, bundles, noise


def _variances(design: Design, values: np.ndarray, noise: np.ndarray) -> np.ndarray:
    rows = np.isfinite(noise)
    if not rows.any():
        return np.zeros(len(design.kernels))
    kernels = design.kernels[:, rows][:, :, rows]
    unit = float(np.mean(values[rows] ** 2) + noise[rows].min())
    level = _LEVEL_VARIANCE * max(unit, noise[rows].max())
    known = level * kernels[-1] + np.diag(noise[rows])
    return np.append(fit_variances(values[rows], known, kernels[:-1], unit), level)
