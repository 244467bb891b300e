"""The stationary solve against the appendix's dense one, and calibration to the SCF.

python benchmarks/growth.py [--scf FILE]   speed
python benchmarks/growth.py --tables       Tables OA.1 to OA.5 with the default parameters
"""

import argparse
import os
import time
from pathlib import Path

import numpy as np
import pandas as pd
from _timing import best_seconds, print_figures, print_table
from scipy import linalg, stats

from jaxdist import growth
from jaxdist.data import Survey

SHARED = Path(os.environ.get("JAXDIST_SHARED", Path(__file__).resolve().parents[2] / "shared"))
ASYMMETRIC = "asymmetric-laplace"
TABLE_OA1 = {
    (0.090, "normal"): [3, 6, 9, 15, 67],
    (0.125, "normal"): [1, 4, 9, 14, 74],
    (0.159, "normal"): [-1, 3, 6, 12, 80],
    (0.090, "laplace"): [3, 6, 9, 15, 67],
    (0.125, "laplace"): [1, 3, 9, 14, 73],
    (0.159, "laplace"): [-1, 3, 6, 12, 80],
    (0.090, ASYMMETRIC, 0.997): [3, 6, 9, 15, 67],
    (0.122, ASYMMETRIC, 0.824): [1, 5, 8, 14, 73],
    (0.159, ASYMMETRIC, 0.992): [-1, 3, 6, 12, 80],
}
RATIOS = ["consumption_wealth_ratio", "interest_rate", "capital_income_ratio"]


def solve_speed():
    """The dense time is that of the LU solve alone, without building the matrix."""
    model, grid = growth.RandomGrowth(0.125), np.linspace(-20, 20, 3001)
    transition = stats.norm.pdf(grid[:, None] - grid, float(model.aggregates()["theta"]), 0.125)
    # Subnormal numbers would slow the dense solve, which is to be seen at its best.
    transition[transition < 1e-30] = 0
    system = np.eye(3001) - 0.975 * transition / transition.sum(axis=1, keepdims=True)
    births = 0.025 * (np.abs(grid) < 1e-9)
    solvers = {
        "Dense LU": lambda: linalg.lu_solve(linalg.lu_factor(system, check_finite=False), births),
        "growth.stationary": lambda: growth.stationary(model).mass,
    }
    seconds = best_seconds(solvers, rounds=5)
    print_table("3,001 points", ["Solver", "ms"], [[k, 1e3 * v] for k, v in seconds.items()])
    dense, ours = (np.asarray(solve()) for solve in solvers.values())
    speedup = seconds["Dense LU"] / seconds["growth.stationary"]
    return {"speedup": speedup, "largest_difference": np.abs(dense - ours).max()}


def calibration_speed(path):
    survey = Survey(
        path,
        columns=["income", "wealth"],
        year="year",
        weight="weight",
        household="case",
        implicate="implicate",
    )
    growth.calibrate([3, 6, 9, 15, 67])
    start = time.perf_counter()
    found = growth.calibrate_survey(survey)
    seconds = time.perf_counter() - start
    wide = found.estimates.pivot(index="group", columns="parameter")
    misses = (found.shares["target"] - found.shares["fitted"]).abs().groupby(found.shares["group"])
    columns = {
        "Top 20%": 100 * found.shares.groupby("group")["target"].last(),
        "sigma": wide["estimate", "sigma"],
        "se": wide["se", "sigma"],
        "Pareto exponent": wide["estimate", "pareto_exponent"],
        "r, %": 100 * wide["estimate", "interest_rate"],
        "(C+G)/X, %": 100 * wide["estimate", "consumption_wealth_ratio"],
        "Largest miss": 100 * misses.max(),
    }
    print_table("SCF: wealth plus income", ["Wave", *columns], pd.DataFrame(columns).itertuples())
    return {"scf_waves": len(wide), "scf_seconds": seconds}


def panel_column(panel, income):
    found = growth.panel_statistics(panel, income)
    slopes = [
        table[["linear", "quadratic"]].to_numpy().ravel()
        for table in (found.conditional_mean, found.serial_correlation)
    ]
    return [*np.concatenate(slopes), *found.residual_moments, found.nonpositive_share]


def tables():
    rows, gaps = [], {}
    for shock, paper in TABLE_OA1.items():
        model = growth.RandomGrowth(*shock)
        shares, totals = 100 * np.asarray(growth.stationary(model).shares()), model.aggregates()
        gap = np.abs(shares - paper).max()
        gaps[model.shock] = max(gap, gaps.get(model.shock, 0))
        rows.append([shock, shares.round(1), gap, *(100 * float(totals[k]) for k in RATIOS)])
    print_table("Tables OA.1 and OA.5", ["Shock", "Shares", "Gap", "(C+G)/X", "r", "K/NNI"], rows)

    columns = {}
    for name, shock, income in [
        ("y", (0.09,), "income"),
        ("m", (0.09,), "labour_income"),
        ("AL", (0.09, ASYMMETRIC, 0.997), "income"),
        ("L", (0.09, "laplace"), "income"),
    ]:
        panel = growth.simulate(growth.RandomGrowth(*shock), 1_000_000, 5)
        columns[name] = panel_column(panel, income)
        columns[f"{name}, to 100"] = panel_column(panel[panel["age"] <= 100], income)
    small = (growth.simulate(growth.RandomGrowth(), 10_000, 5, seed=seed) for seed in range(100))
    columns["sd of y at 10,000"] = np.std([panel_column(p, "income") for p in small], axis=0)
    outcomes = ["t+1", "t+4", "t to t+1", "t+1 to t+2", "t+2 to t+3", "t to t+3"]
    names = [f"{outcome}, {term}" for outcome in outcomes for term in ("linear", "square")]
    table = pd.DataFrame(columns, [*names, "sd", "skewness", "kurtosis", "not positive"])
    print_table("Tables OA.2 to OA.4", ["", *columns], table.round(3).itertuples())
    print_figures(**{f"largest_gap_{shock}": gap for shock, gap in gaps.items()})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scf", type=Path, default=SHARED / "data/scf/scf_1989_2022.csv.gz")
    parser.add_argument("--tables", action="store_true")
    arguments = parser.parse_args()
    if arguments.tables:
        tables()
    elif arguments.scf.exists():
        print_figures(**solve_speed(), **calibration_speed(arguments.scf))
    else:
        print(f"{arguments.scf} is absent, so calibration is skipped. Give --scf to include it.")
        print_figures(**solve_speed())
