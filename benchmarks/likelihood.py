"""The likelihood beside statsmodels, dynamax and a plain Cholesky scan.

    python benchmarks/likelihood.py [--quick]

The paper's size is 247 quarters, 8 states, 21 inputs and 1,410 measurements. Every contender is
checked to give the same value. jaxdist is timed from the parameters. The peers are handed their
matrices ready made. `--quick` leaves out the other sizes.
"""

import argparse
from functools import partial

import _likelihood_peers as peers
import _paper_size as paper
import jax
import numpy as np
from _timing import best_seconds, print_figures, print_table

from jaxdist import statespace as ss

SIZES = {
    "paper": {},
    "10 × quarters": {"length": 10},
    "10 × coefficients": {"width": 10},
    **{f"{states} factors": {"states": states} for states in (4, 12, 16, 20, 24, 32)},
}


def compiled(function, problem):
    """A call of `function(parameters, inputs, data)`, and the megabytes that it works in."""
    arguments = problem.inputs, ss.reduce_measurements(problem.sets)
    parameters, arguments = jax.device_put((problem.parameters, arguments))
    program = jax.jit(lambda p: function(p, *arguments)).lower(parameters).compile()
    return partial(program, parameters), program.memory_analysis().temp_size_in_bytes / 1e6


def first(result):
    return float(result[0] if isinstance(result, tuple) else result)


def checked_seconds(contenders):
    values = [first(call()) for call in contenders.values()]
    np.testing.assert_allclose(values, values[0], rtol=1e-8)
    return best_seconds(contenders)


def at_paper_size():
    problem = paper.simulate()
    parallel = partial(paper.log_likelihood, method="parallel")
    functions = {
        "jaxdist": paper.as_readings(problem),
        "jaxdist, with gradient": jax.value_and_grad(paper.as_readings(problem)),
        "jaxdist, summed in advance": paper.log_likelihood,
        "jaxdist, summed in advance, with gradient": jax.value_and_grad(paper.log_likelihood),
        "jaxdist, parallel in time": parallel,
        "jaxdist, parallel in time, with gradient": jax.value_and_grad(parallel),
        "Cholesky scan": peers.cholesky_scan,
        "Cholesky scan, with gradient": jax.value_and_grad(peers.cholesky_scan),
    }
    contenders = {name: compiled(function, problem)[0] for name, function in functions.items()}
    full, reduced = peers.statsmodels_modes(problem), peers.statsmodels_reduced_modes(problem)
    seconds = checked_seconds(contenders | full | reduced | peers.dynamax_reduced(problem))
    ours = seconds["jaxdist"]
    rows = [(name, 1e3 * value, value / ours) for name, value in seconds.items()]
    print_table(f"At the paper's size, on {jax.default_backend()}", ["", "ms", "Ratio"], rows)
    return {
        "speedup_statsmodels": min(seconds[name] for name in full) / ours,
        "speedup_reduced": min(seconds[name] for name in reduced) / ours,
        "gradient_over_value": seconds["jaxdist, with gradient"] / ours,
    }


def at_other_sizes():
    found = {}
    for size, options in SIZES.items():
        problem, contenders, memory = paper.simulate(**options), {}, {}
        for name, function in (("ours", paper.log_likelihood), ("plain", peers.cholesky_scan)):
            contenders[name], _ = compiled(function, problem)
            contenders[f"{name}'"], memory[name] = compiled(jax.value_and_grad(function), problem)
        ms = {name: 1e3 * value for name, value in checked_seconds(contenders).items()}
        ratios = ms["plain"] / ms["ours"], ms["plain'"] / ms["ours'"]
        found[size] = ms["ours"], ms["ours'"], memory["ours"], *ratios, memory["plain"]
    header = ["", "Value, ms", "Gradient, ms", "MB", "Cholesky / value", "/ gradient", "its MB"]
    print_table("Other sizes", header, [(size, *row) for size, row in found.items()])
    return {
        "ten_times_quarters": found["10 × quarters"][0] / found["paper"][0],
        "ten_times_coefficients": found["10 × coefficients"][0] / found["paper"][0],
        "least_speedup_cholesky": min(min(row[3:5]) for row in found.values()),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    figures = at_paper_size()
    print_figures(**figures, **({} if quick else at_other_sizes()))
