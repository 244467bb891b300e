"""The dynamic mode decomposition: speed beside PyDMD, memory, and the paper's Tables 2 and 3.

python benchmarks/dmd.py [--only speed|laboratory] [--samples 5000]
"""

import argparse
import multiprocessing
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import _dmd_laboratory as laboratory
import numpy as np
import pydmd
from _timing import best_seconds, peak_gigabytes, print_figures, print_table

from jaxdist import JaxdistWarning, dmd
from jaxdist._runtime import one_blas_thread

DRAWS = 1000


def peer_fit(values):
    return pydmd.DMD(svd_rank=2, exact=True).fit((values - values.mean(axis=0)).T)


@one_blas_thread()  # as in our bootstrap: it speeds the peer too
def peer_bootstrap_seconds(fit):
    """The time in PyDMD's fits alone. Simulating and aligning the samples is not counted."""
    rng, model, seconds = np.random.default_rng(0), fit.model, 0.0
    errors = (fit.residuals - fit.residuals.mean()).to_numpy()
    carry, start = model.loadings @ model.transition, fit.panel.to_numpy()[0] - model.mean
    for _ in range(DRAWS):
        sample = np.vstack([start, rng.choice(errors, len(errors))])
        for t in range(1, len(sample)):
            sample[t] += carry @ (model.projection @ sample[t - 1])
        began = time.perf_counter()
        peer_fit(sample)
        seconds += time.perf_counter() - began
    return seconds


def large_panel():
    """Run in a process of its own, so that the peak includes Python, JAX and the data."""
    values = laboratory.simulate(np.random.default_rng(0), 100_000, 150)
    began = time.perf_counter()
    fit = dmd.fit(values, 2)
    rows = [("Fit", time.perf_counter() - began, peak_gigabytes())]
    fit.state_space(semidefinite=True).smooth(), fit.bootstrap(DRAWS).loadings
    name = "Also Algorithm 1, smoother, bands for loadings"
    return [*rows, (name, time.perf_counter() - began, peak_gigabytes())]


def speed():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        large = pool.submit(large_panel).result()
    values = laboratory.simulate(np.random.default_rng(0), 1000, 150)
    fit = dmd.fit(values, 2)
    roots = np.sort_complex(fit.eigenvalues["real"] + 1j * fit.eigenvalues["imag"])
    difference = abs(roots - np.sort_complex(peer_fit(values).eigs)).max()
    fits = best_seconds(
        {
            "ours": lambda: dmd.fit(values, 2),
            "peer": lambda: peer_fit(values),
            "recover": fit.state_space,
        }
    )
    ours = best_seconds({"ours": lambda: fit.bootstrap(DRAWS)}, rounds=2)["ours"]
    peer = peer_bootstrap_seconds(fit)
    rows = [
        ("Fit", 1e3 * fits["ours"], 1e3 * fits["peer"], fits["peer"] / fits["ours"]),
        (f"{DRAWS:,} bootstrap fits", 1e3 * ours, 1e3 * peer, peer / ours),
        ("Algorithm 1", 1e3 * fits["recover"], "", ""),
    ]
    print_table("M = 1,000, T = 150", ["", "jaxdist, ms", "PyDMD, ms", "Ratio"], rows)
    print_table("M = 100,000, T = 150", ["", "Seconds", "Peak GB"], large)
    return {
        "fit_speedup": rows[0][3],
        "bootstrap_speedup": rows[1][3],
        "large_fit_gigabytes": large[0][2],
        "eigenvalue_difference": difference,
    }


def bias(samples):
    figures = {}
    for (series, steps), paper in laboratory.PAPER.items():
        count = samples if steps == 150 else samples // 10
        count += count % 2
        errors, noise, notes = laboratory.experiment(series, steps, count)
        rows = [*zip(laboratory.OBJECTS, errors, noise, paper, strict=True)]
        rows += [(name, value, "", "") for name, value in notes.items()]
        title = f"Norm of the mean error: M = {series}, T = {steps}, {count} samples"
        print_table(title, ["", "jaxdist", "Simulation noise", "Paper"], rows)
        figures[f"eigenvalue_bias_{series}_{steps}"] = errors[0]
    count = max(1, samples // 25)
    rows = list(zip(np.diag(laboratory.A), laboratory.coverage(count), strict=True))
    print_table(f"90% bands, {count} samples", ["True eigenvalue", "Share of bands with it"], rows)
    return figures


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["speed", "laboratory"])
    parser.add_argument("--samples", type=int, default=5000, help="T = 999 takes a tenth")
    settings = parser.parse_args()
    if settings.samples < 20:
        parser.error("--samples must be at least 20")
    warnings.filterwarnings("ignore", "Input data condition number")  # centring costs one rank
    warnings.simplefilter("ignore", JaxdistWarning)  # the paper averages over every sample
    figures = {} if settings.only == "laboratory" else speed()
    figures |= {} if settings.only == "speed" else bias(settings.samples)
    print_figures(**figures)


if __name__ == "__main__":
    main()
