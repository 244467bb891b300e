"""A state-space model of the size in Bayer, Calderon and Kuhn, for jaxdist and for its peers."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from statsmodels.tsa.statespace.kalman_filter import MEMORY_CONSERVE, KalmanFilter

from jaxdist import statespace as ss

# Per survey: the sizes of the objects it measures, and the quarters in which it does.
SURVEYS = {
    "CEX": ((11, 11, 100), range(89, 238, 4)),
    "CPS": ((11,), range(21, 242, 4)),
    "SCF": ((11, 11, 100), (0, *range(84, 241, 12))),
    "PSID": ((11, 11, 11, 1000), range(147, 236, 8)),
    "SIPP": ((11, 11, 100), range(84, 242)),
}


class Parameters(NamedTuple):
    transition: np.ndarray
    input_effects: np.ndarray
    shock_variances: np.ndarray
    scales: np.ndarray


class Problem(NamedTuple):
    parameters: Parameters
    inputs: np.ndarray
    sets: list[ss.Measurements]


def simulate(states=8, length=1, width=1, seed=0):
    """247 quarters times `length`, 21 inputs, and 1,410 measurements times `width`."""
    rng = np.random.default_rng(seed)
    periods, objects = 247 * length, sum(len(sizes) for sizes, _ in SURVEYS.values())
    parameters = Parameters(
        0.9 * np.eye(states) + 0.03 * rng.normal(size=(states, states)) / states**0.5,
        0.05 * rng.normal(size=(states, 21)),
        rng.uniform(0.05, 0.15, states),
        rng.uniform(0.7, 1.5, objects),
    )
    inputs = rng.normal(size=(periods, 21))
    path = inputs @ parameters.input_effects.T
    path += rng.normal(size=path.shape) * parameters.shock_variances**0.5
    for t in range(1, periods):
        path[t] += parameters.transition @ path[t - 1]
    sets = []
    for sizes, dates in SURVEYS.values():
        timing = np.eye(periods)[[t + 247 * lap for lap in range(length) for t in dates]]
        for size in sizes:
            design = rng.normal(size=(size * width, states)) / (size * width) ** 0.5
            noise = (
                rng.normal(size=(len(timing), len(design))) * parameters.scales[len(sets)] ** 0.5
            )
            values = timing @ path @ design.T + noise
            sets.append(ss.Measurements(design, values, timing, np.ones(len(timing))))
    return Problem(parameters, inputs, sets)


def dynamics(parameters, inputs):
    eye = np.eye(len(parameters.transition))
    intercept = inputs @ parameters.input_effects.T
    return ss.Dynamics(parameters.transition, intercept, eye * parameters.shock_variances, eye)


def log_likelihood(parameters, inputs, data, method="sequential"):
    measured = data.information(parameters.scales)
    return ss.log_likelihood(dynamics(parameters, inputs), measured, method)


def as_readings(problem):
    """The likelihood as the model evaluates it, with a variance for each reading.

    Each set becomes as many scalar readings a wave as there are states, and a rest.
    """
    designs, columns, rest, first = [], [], [], 0
    for number, one in enumerate(problem.sets):
        directions, sizes, mixes = np.linalg.svd(one.design, full_matrices=False)
        values, dates = one.values @ directions, one.timing.argmax(axis=1)
        channels = first + np.tile(np.arange(len(sizes)), len(dates))
        columns.append(
            [channels, dates.repeat(len(sizes)), np.full(values.size, number), values.ravel()]
        )
        designs.append(sizes[:, None] * mixes)
        rest.append([(one.values**2).sum() - (values**2).sum(), one.values.size - values.size])
        first += len(sizes)
    channel, date, owner, values = map(np.concatenate, zip(*columns, strict=True))
    windows, (square, count) = np.column_stack([date, date]), np.transpose(rest)
    readings = ss.Readings.of(np.vstack(designs), channel, windows, len(problem.inputs))

    def log_likelihood(parameters, inputs, _):
        scales = parameters.scales
        measured = readings.information(values, scales[owner])
        outside = (square / scales + count * jnp.log(2 * np.pi * scales)).sum() / 2
        return ss.log_likelihood(dynamics(parameters, inputs), measured) - outside

    return log_likelihood


def _filter(problem, y, **options):
    model = dynamics(problem.parameters, problem.inputs)
    peer = KalmanFilter(y.shape[1], len(model.transition), tolerance=0, **options)
    peer.bind(np.ascontiguousarray(y))
    peer["transition"], peer["state_cov"] = model.transition, model.shock_cov
    peer["selection"] = np.eye(len(model.transition))
    peer["state_intercept"] = np.roll(model.intercept, -1, axis=0).T
    peer.initialize_known(model.intercept[0], model.initial_cov)
    peer.conserve_memory = MEMORY_CONSERVE
    return peer


def statsmodels_filter(problem, **options):
    """All the measurements, with NaN where a survey is silent."""
    sets = problem.sets
    y = np.hstack(
        [
            np.where(one.timing.any(axis=0)[:, None], one.timing.T @ one.values, np.nan)
            for one in sets
        ]
    )
    peer = _filter(problem, y, **options)
    peer["design"] = np.vstack([one.design for one in sets])
    peer["obs_cov"] = np.diag(np.repeat(problem.parameters.scales, [len(s.design) for s in sets]))
    return peer


def square_root_form(problem):
    """One unit-variance measurement per state and period, and the constant that this leaves out."""
    measured = ss.reduce_measurements(problem.sets).information(problem.parameters.scales)
    values, vectors = np.linalg.eigh(np.asarray(measured.precision[0].dense()))
    seen = values > 1e-9
    root = np.sqrt(np.where(seen, values, 1.0))
    design = (vectors * (root * seen)[:, None, :]).transpose(0, 2, 1)
    y = np.einsum("tij,ti->tj", vectors, np.asarray(measured.score)) / root * seen
    return design, y, float(measured.constant) + 0.5 * ((y**2).sum() + y.size * np.log(2 * np.pi))


def statsmodels_reduced(problem, **options):
    """The filter on data that are already reduced, and the constant to add to its value."""
    design, y, constant = square_root_form(problem)
    empty = ~design.any(axis=(1, 2))
    peer = _filter(problem, np.where(empty[:, None], np.nan, y), **options)
    peer["design"], peer["obs_cov"] = design.transpose(1, 2, 0), np.eye(y.shape[1])
    return peer, constant - 0.5 * y[empty].size * np.log(2 * np.pi)
