"""How often intervals hold a known truth: of responses to shocks, DMD's roots, and growth's σ.

python benchmarks/intervals.py [--only responses dmd growth]
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from _shock_economy import economy
from _timing import print_figures
from scipy.signal import lfilter

import jaxdist
from jaxdist import dmd, growth


def responses(count=40):
    figures = {}
    for name, published in (("shown", True), ("hidden", False)):
        rows = []
        for seed in range(count):
            study, shock, unrelated, truth = economy(seed, published)
            fit = jaxdist.fit(study, sampler="mode", seed=seed)
            real, none = (fit.responses(s, groups=["90-100"]) for s in (shock, unrelated))
            covered = (real["lower"] <= truth) & (truth <= real["upper"])
            zero = (none["lower"] <= 0) & (none["upper"] >= 0)
            rows.append([real["estimate"] @ truth / (truth @ truth), covered.mean(), zero.mean()])
        keys = (f"responses.{name}.{key}" for key in ("slope", "coverage", "unrelated_holds_zero"))
        figures |= dict(zip(keys, np.mean(rows, axis=0), strict=True))
    return figures


def roots(count=300, truth=(0.9, 0.7)):
    """Two factors behind 300 series over 150 periods, and 90% bands."""
    covered = {True: [], False: []}
    for seed in range(count):
        rng = np.random.default_rng(seed)
        factors = np.array([lfilter([1], [1, -root], rng.normal(size=250)) for root in truth])
        values = factors[:, 100:].T @ rng.normal(size=(2, 300)) + 0.5 * rng.normal(size=(150, 300))
        for corrected, own in covered.items():
            bands = dmd.fit(values, 2).bootstrap(200, seed=seed, correct_bias=corrected).eigenvalues
            bands = bands.query("part == 'real'")
            own.append((bands["lower"].to_numpy() <= truth) & (truth <= bands["upper"].to_numpy()))
    return {
        f"dmd.{'corrected' if corrected else 'paper'}.{root}": share
        for corrected, own in covered.items()
        for root, share in zip(truth, np.mean(own, axis=0), strict=True)
    }


def risk(count=300, households=5000):
    """Simple random samples from the stationary economy, and 95% intervals."""
    figures = {}
    for sigma in (0.09, 0.159):
        ranks = np.random.default_rng(0).random(count * households)
        cash = np.asarray(growth.stationary(growth.RandomGrowth(sigma)).quantiles(ranks))
        rows = pd.DataFrame({"year": 1700 + np.arange(len(cash)) // households, "cash": cash})
        survey = jaxdist.Survey(rows, year="year", columns=["cash"])
        for tail in ("model", "sample"):
            found = growth.calibrate_survey(survey, variables="cash", tail=tail).estimates
            found = found.query("parameter == 'sigma'")
            covered = (found["estimate"] - sigma).abs() < 1.96 * found["se"]
            figures[f"growth.{tail}.{sigma}"] = covered.mean()
    return figures


def main():
    parts = {"responses": responses, "dmd": roots, "growth": risk}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    warnings.simplefilter("ignore", jaxdist.JaxdistWarning)
    print_figures(**{k: v for name in parser.parse_args().only for k, v in parts[name]().items()})


if __name__ == "__main__":
    main()
