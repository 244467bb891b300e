"""The functional VAR at the paper's size, beside SciPy and NumPy doing the same work.

323 months of 14,000 top-coded observations and 8 aggregates; K in 4, 6, 8, 10; 1 to 4 lags; 31 × 31
precisions; 1,000 draws of two sign-restricted shocks over 36 months. The whole run is timed first,
with an empty compilation cache. SciPy would take many minutes over all months, so it fits a few for
each K, and the two are compared per fit.
"""

import itertools
import os
import tempfile
import time

CACHE = tempfile.TemporaryDirectory()
os.environ["JAX_COMPILATION_CACHE_DIR"] = CACHE.name

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402
from _timing import peak_gigabytes, print_figures, print_table  # noqa: E402
from scipy import integrate, linalg, optimize, special  # noqa: E402

from jaxdist import fvar  # noqa: E402
from jaxdist.data import Aggregates, Study, Survey  # noqa: E402
from jaxdist.fvar._cross_sections._densities import fit_candidates  # noqa: E402
from jaxdist.fvar._cross_sections._microdata import CrossSection, Microdata  # noqa: E402
from jaxdist.fvar._sample import assemble  # noqa: E402
from jaxdist.fvar._settings import Model, Spline  # noqa: E402
from jaxdist.fvar._var._selection import select  # noqa: E402

MONTHS = pd.period_range("1990-02", periods=323, freq="M")
OBSERVATIONS, PEER_MONTHS = 14_000, [0, 100, 200, 300]
NAMES = ["ff", "sp", "rate", "stocks", "gdp", "prices", "spread", "unemployment"]
SPLINE = {"support": (0, 3), "point_masses": {"unemployment": 0}}
MODEL = {
    "instruments": NAMES[:2],
    "random_walk": NAMES[3:6],
    "shocks": {
        "monetary": {"signs": {"ff": "-", "sp": "+"}, "impact": {"ff": -0.25}},
        "information": {"signs": {"ff": "-", "sp": "-"}},
    },
}


def simulate(rng):
    states = rng.normal(size=(len(MONTHS), 10)) * [0.05, 0.5, *[0.2] * 8]
    states[:, 2:] += states[:, :1]
    for t in range(1, len(MONTHS)):
        states[t] += states[t - 1] * [0, 0, 0.95, 1, 1, 1, 0.8, 0.95, 0.8, 0.8]
    aggregates = pd.DataFrame(states[:, :8] + [0, 0, 3, 700, 900, 450, 0, 6], MONTHS, NAMES)
    shape, scale = 2.2 + 0.2 * states[:, 8:9], 0.55 + 0.03 * states[:, 9:]
    return aggregates, np.minimum(rng.gamma(shape, scale, (len(MONTHS), OBSERVATIONS)), 5.0)


def whole_run(aggregates, earnings):
    micro = pd.DataFrame({"date": MONTHS.repeat(OBSERVATIONS), "earnings": earnings.ravel()})
    study = Study(
        variables=["earnings"],
        frequency="monthly",
        start=str(MONTHS[0]),
        end=str(MONTHS[-1]),
        surveys={"survey": Survey(micro, columns=["earnings"], date="date")},
        aggregates={"macro": Aggregates(aggregates.reset_index(names="date"))},
        fvar=MODEL | {"densities": {"earnings": SPLINE}},
    )
    return fvar.fit(study).tables()


def all_fits(earnings):
    sections = map(CrossSection, MONTHS, earnings, np.ones_like(earnings))
    return fit_candidates(Microdata(sections, Spline(**SPLINE), "earnings", pd.DataFrame()))


def scipy_fit(x, knots):
    """The log likelihood that BFGS reaches, with an exact gradient and standardised regressors."""
    knots, top = np.array(knots), x.max()
    below = x[x < top]
    sample = np.c_[np.maximum(knots - below[:, None], 0) ** 3, 3 - below]
    mean, whiten = sample.mean(axis=0), np.linalg.inv(np.linalg.cholesky(np.cov(sample.T)))

    def loss(theta):
        def integrand(u):
            zeta = whiten @ (np.append(np.maximum(knots - u, 0) ** 3, 3 - u) - mean)
            return np.append(zeta, 1) * np.exp(zeta @ theta)

        total = integrate.quad_vec(integrand, 0, top, points=knots)[0]
        return np.log(total[-1]), total[:-1] / total[-1]

    found = optimize.minimize(loss, np.zeros(len(mean)), jac=True, method="BFGS")
    counts = np.array([len(below), len(x) - len(below)])
    return special.xlogy(counts, counts / len(x)).sum() - len(below) * found.fun


def numpy_grid(data, lags, grid):
    """The best evidence, from a Cholesky factor for each point and equation.

    Cross products are formed once, and LAPACK is called directly.
    """
    n, scale, periods = data.shape[1], data.std(axis=0, ddof=1), len(data) - 4
    walk, score = np.isin(np.arange(n), [3, 4, 5]), np.arange(n) >= 8
    past = np.hstack([*(data[4 - lag : -lag] for lag in range(1, lags + 1)), np.ones((periods, 1))])
    equations = []
    for i in range(n):
        z = np.hstack([data[4:, :i], past[:, : None if i >= 2 else 0]])
        y = data[4:, i] - walk[i] * data[3:-1, i]
        shape = (n + i + 1) / 2
        constant = special.gammaln(shape + periods / 2) - special.gammaln(shape)
        constant += shape * np.log(scale[i] ** 2) - periods * np.log(np.pi) / 2
        equations.append((z.T @ z, z.T @ y, y @ y + scale[i] ** 2, shape + periods / 2, constant))
    best, earlier = -np.inf, np.tri(n, k=-1) / scale**2
    for tightness, spillover in itertools.product(grid, grid):
        first = np.cumsum(np.where(~score[:, None] & score, 1 / spillover, 1), axis=0)
        first /= tightness * scale**2
        lagged = [first / lag**2 + (lag == 1) * earlier * walk for lag in range(1, lags + 1)]
        dynamics, total = np.hstack([*lagged, 1000.0 * np.arange(1, n + 1)[:, None]]), 0
        for i, (zz, zy, yy, shape, constant) in enumerate(equations):
            variance = np.concatenate([earlier[i, :i], dynamics[i]])[: len(zy)]
            if i:
                root, mean, _ = linalg.lapack.dposv(zz + np.diag(1 / variance), zy)
                total -= np.log(root.diagonal()).sum() + np.log(variance).sum() / 2
                yy = yy - zy @ mean
            total += constant - shape * np.log(yy)
        best = max(best, total)
    return best


def timed(function, *arguments):
    start = time.perf_counter()
    return function(*arguments), time.perf_counter() - start


def fastest(function, *arguments):
    return min((timed(function, *arguments) for _ in range(3)), key=lambda run: run[1])


def main():
    aggregates, earnings = simulate(np.random.default_rng(0))
    _, whole = timed(whole_run, aggregates, earnings)
    memory = peak_gigabytes()

    fits, fit_seconds = fastest(all_fits, earnings)
    cases = list(itertools.product(fits, PEER_MONTHS))
    theirs, scipy_seconds = fastest(
        lambda: [scipy_fit(np.arcsinh(earnings[t]), fit.basis.knots) for fit, t in cases]
    )
    fit_gap = np.abs(np.subtract([fit.log_likelihood.iloc[t] for fit, t in cases], theirs)).max()
    per_fit = np.array([fit_seconds / len(fits) / len(MONTHS), scipy_seconds / len(cases)])

    model = Model(**MODEL, prior_sd="level")  # the scale that the peer uses
    table, [blocks] = assemble(aggregates, {"earnings": fits}, model)
    (_, ranking), grid_seconds = fastest(select, table, [blocks], model)
    loop, loop_seconds = fastest(
        lambda: [
            numpy_grid(np.hstack([table, block.scores]), lags, model.tightness)
            + block.log_evidence[4:].sum()
            for block, lags in itertools.product(blocks, model.lags)
        ]
    )
    grid_gap = np.abs(ranking.sort_values(["earnings.size", "lags"])["log_evidence"] - loop).max()

    speedups = per_fit[1] / per_fit[0], loop_seconds / grid_seconds
    print_table(
        "The functional VAR at the paper's size",
        ["Step", "jaxdist", "Peer", "Ratio", "Largest difference in logs"],
        [
            ["Whole run with compilation, s", whole, "", "", ""],
            ["One density, ms (SciPy)", *(1e3 * per_fit), speedups[0], fit_gap],
            ["The grid, s (NumPy loop)", grid_seconds, loop_seconds, speedups[1], grid_gap],
        ],
    )
    print_figures(
        seconds=whole, gigabytes=memory, density_speedup=speedups[0], grid_speedup=speedups[1]
    )


if __name__ == "__main__":
    main()
