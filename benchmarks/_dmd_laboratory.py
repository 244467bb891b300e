"""Sargent and Selvakumar's laboratory: two factors, each seen by half the series."""

from collections import defaultdict

import numpy as np
from numpy.linalg import norm
from scipy.signal import lfilter

from jaxdist import dmd
from jaxdist.statespace import prediction_cov, stationary_cov

A = np.diag([0.9, 0.7])
C = np.array([[0.5, 0.4], [0.0, 0.5]])
NOISE = 0.25
OBJECTS = ["Λ", "Φ / M", "B / M", "K / M", "Φ⁺ / M", "Ω / M", "Σ∞", "R / M", "CC′"]
# The paper's Tables 2 and 3, by (M, T).
PAPER = {
    (300, 150): [0.046, 4.0e-3, 1.7e-4, 4.1e-5, 6.4e-5, 5.9e-3, 0.92, 0.006, 0.94],
    (1000, 150): [0.043, 2.2e-3, 5.1e-5, 5.7e-6, 9.3e-6, 5.7e-3, 0.59, 0.005, 0.62],
    (1000, 999): [6.7e-3, 8.4e-4, 6.8e-6, 1.8e-6, 2.4e-6, 1.0e-3, 0.075, 0.001, 0.077],
}


def design(series):
    return np.repeat(np.eye(2), series // 2, axis=0)


def simulate(rng, series, steps):
    """T + 1 periods, after 200 that are discarded."""
    shocks = C @ rng.normal(size=(2, steps + 201))
    states = [lfilter([1], [1, -root], row) for root, row in zip(np.diag(A), shocks, strict=True)]
    values = rng.normal(scale=NOISE**0.5, size=(steps + 1, series))
    values += np.transpose(states)[200:] @ design(series).T
    return values


def population(series):
    g, r = design(series), NOISE * np.eye(series)
    sigma, v = prediction_cov(A, C @ C.T, g.T @ g / NOISE), stationary_cov(A, C @ C.T)
    omega = g @ sigma @ g.T + r
    update = np.linalg.solve(omega, g @ sigma).T
    b = g @ A @ np.linalg.solve(g @ v @ g.T + r, g @ v).T
    return [A, g, b, A @ update, update, omega, sigma, r, C @ C.T]


def estimates(fit):
    """Each object of one sample. A column of G has a mean square of 1/2, and one of Φ of 1."""
    var, space = fit.model, fit.state_space(semidefinite=False).model
    scale = np.sqrt(2)
    omega = var.innovation_factor.T @ var.innovation_factor
    return [
        np.diag(np.diag(var.transition)),
        var.loadings / scale,
        var.loadings @ space.gain,
        scale * space.gain,
        scale * var.projection,
        omega,
        scale**2 * space.prediction_cov,
        omega - space.design @ space.error_offset @ space.design.T,
        scale**2 * space.shock_cov,
    ]


def experiment(series, steps, samples):
    """The norm of each mean error, the part of it due to simulation, and what explains the gaps."""
    rng, truth = np.random.default_rng(0), dict(zip(OBJECTS, population(series), strict=True))
    halves = {name: np.zeros((2, *true.shape)) for name, true in truth.items()}
    notes = defaultdict(list)
    for sample in range(samples):
        fit = dmd.fit(simulate(rng, series, steps), 2)
        found = dict(zip(OBJECTS, estimates(fit), strict=True))
        for name, estimate in found.items():
            halves[name][sample % 2] += estimate - truth[name]
        to_truth = design(series).T @ found["Φ / M"] / (series / 2)
        for name in ("Σ∞", "CC′"):
            notes[name].append(to_truth @ found[name] @ to_truth.T - truth[name])
        notes["size"].append(np.trace(found["Σ∞"]))
        notes["negative"].append(np.diag(found["R / M"]).min() < 0)
        if fit.model.transition[0, 1] == 0:
            notes["real"].append(found["Φ / M"] - truth["Φ / M"])
    size = {name: samples * (series if name.endswith("M") else 1) for name in OBJECTS}
    bias = [norm(first + second) / size[name] for name, (first, second) in halves.items()]
    noise = [norm(first - second) / size[name] for name, (first, second) in halves.items()]
    largest = np.sort(notes["size"])[-max(1, samples // 100) :]
    return (
        bias,
        noise,
        {
            "Share of samples with complex roots": 1 - len(notes["real"]) / samples,
            "Φ / M, samples with real roots": norm(np.mean(notes["real"], axis=0)) / series,
            "Share of mean tr Σ∞ from the top 1% of samples": largest.sum() / sum(notes["size"]),
            "Σ∞ in the true factors' coordinates": norm(np.mean(notes["Σ∞"], axis=0)),
            "CC′ in the true factors' coordinates": norm(np.mean(notes["CC′"], axis=0)),
            "Share of samples with a negative variance in R": np.mean(notes["negative"]),
        },
    )


def coverage(samples, draws=200):
    """How often the 90% band holds each true eigenvalue, at M = 300 and T = 150."""
    rng, hits = np.random.default_rng(0), []
    for seed in range(samples):
        table = dmd.fit(simulate(rng, 300, 150), 2).bootstrap(draws, seed=seed).eigenvalues
        real = table[table["part"] == "real"]
        hits.append((real["lower"] <= np.diag(A)) & (np.diag(A) <= real["upper"]))
    return np.mean(hits, axis=0)
