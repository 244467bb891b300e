"""Time and memory of `jaxdist mpx` on a registry-sized Parquet panel, and its accuracy.

python benchmarks/mpx.py [--rows N]        size: the command at N rows and at a tenth of that
python benchmarks/mpx.py --accuracy        coverage, and the naive estimate against its formulas
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import statsmodels.formula.api as smf
from _timing import best_seconds, print_figures, print_table, run_command

from jaxdist import mpx

YEARS = 12
CONTROLS = ["age:education", "age:married", "age:owner", "children"]
RUNS = {
    "Defaults": "",
    "Paper's controls, trimming, weights, quintiles": "--trim 0.01 --weight weight "
    "--by liquid_wealth --quantiles 5 --control " + " --control ".join(CONTROLS),
}


def registry(households, part):
    """One part of a panel with the paper's controls, in order of year as registries are."""
    rng = np.random.default_rng(part)
    frame = mpx.simulate(households, YEARS, subperiods=4, seed=part)

    def fixed(values):
        return values[frame["household"]]

    return frame.assign(
        age=frame["year"] - 2004 + fixed(rng.integers(35, 50, households)),
        education=fixed(rng.integers(0, 5, households)),
        married=fixed(rng.random(households) < 0.6),
        owner=fixed(rng.random(households) < 0.6),
        children=fixed(rng.integers(0, 4, households)),
        liquid_wealth=fixed(rng.lognormal(9, 1.5, households)),
        weight=fixed(rng.uniform(0.5, 2, households)),
        household=frame["household"] + part * households,
    ).sort_values("year", kind="stable")


def write_panel(path, rows):
    parts = -(-rows // 250_000)
    households = -(-rows // (parts * YEARS))
    tables = (
        pa.Table.from_pandas(registry(households, k), preserve_index=False) for k in range(parts)
    )
    first = next(tables)
    with pq.ParquetWriter(path, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)
    return parts * households * YEARS


def run(path, options):
    """Seconds and peak gigabytes of the whole command, from start-up to its figures."""
    out = path.parent / "out"
    cost = run_command("mpx", path, *options.split(), "--out", out)[:2]
    return *cost, *pd.read_csv(out / "estimates.csv")["estimate"][:2]


def against_dense_design():
    frame = registry(5000, 0)
    terms = [term.split(":") for term in CONTROLS]
    dummies = " + ".join(":".join(f"C({name})" for name in term) for term in [["year"], *terms])
    seconds = best_seconds(
        {
            "ours": lambda: mpx.prepare(frame, controls=terms),
            "dense": lambda: smf.ols(f"np.log(income) ~ {dummies}", frame).fit().resid.to_numpy(),
        },
        rounds=2,
    )
    print_table(
        f"Residuals for {len(frame):,} rows",
        ["Method", "Seconds"],
        [
            ["mpx.prepare, income and spending", seconds["ours"]],
            ["statsmodels OLS, income alone", seconds["dense"]],
        ],
    )
    return seconds["dense"] / seconds["ours"]


def size(rows):
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "panel.parquet"
        for wanted in (12_000, rows // 10, rows):
            written = write_panel(path, wanted)
            found |= {(name, written): run(path, options) for name, options in RUNS.items()}
    header = ["Run", "Rows", "Seconds", "Peak GB", "phi (0.8)", "psi (0.6)"]
    print_table("jaxdist mpx", header, [[*key, *found[key]] for key in sorted(found)])
    figures = {"rows": written, "peak_gigabytes": max(result[1] for result in found.values())}
    for label, name in zip(("default", "paper"), RUNS, strict=True):
        fixed, tenth, full = (result[0] for key, result in found.items() if key[0] == name)
        figures[f"{label}_seconds"] = full
        figures[f"{label}_time_ratio"] = full / tenth
        figures[f"{label}_time_ratio_without_start_up"] = (full - fixed) / (tenth - fixed)
    print_figures(**figures, speedup_over_dense_design=against_dense_design())


def accuracy(panels=1000):
    estimates, covered, rejected = [], [], []
    for seed in range(panels):
        frame = mpx.simulate(3000, shocks_per_year=2, seed=seed)
        result = mpx.estimate(mpx.prepare(frame.sample(frac=0.9, random_state=seed)))
        table, truth = result.estimates.set_index("parameter"), pd.Series(frame.attrs["truth"])
        estimates.append(table["estimate"])
        covered.append((table["estimate"] - truth).abs() < 1.96 * table["se"])
        rejected.append(result.overidentification["p_value"].item() < 0.05)
    coverage = pd.DataFrame(covered).mean()
    rows = zip(truth.index, truth, pd.DataFrame(estimates).mean(), coverage, strict=True)
    print_table(f"{panels} panels", ["Parameter", "Truth", "Mean estimate", "Coverage"], rows)

    # With φ = 1, a lasting response ψ and equal variances; in half-years the response is ψ/2.
    rows = []
    for psi in (0.0, 0.5):
        formulas = {2: (1 / 2 - 3 * psi) / (1 / 2 - 4), 365: (1 / 6 - psi / 2) / (1 / 6 - 1)}
        for subperiods, formula in formulas.items():
            process = {"spending_response": [psi] * 12_000, "subperiods": subperiods}
            frame = mpx.simulate(100_000, 6, phi=1, psi=None, spending_noise=0, **process)
            naive = mpx.estimate(mpx.prepare(frame)).naive.set_index("parameter").loc["psi"]
            rows.append([psi, subperiods, formula, naive["estimate"], naive["se"]])
    print_table("Naive psi", ["Response", "Sub-periods", "(2) or (8)", "Estimate", "se"], rows)
    print_figures(**coverage.add_suffix("_coverage"), rejection_rate=np.mean(rejected))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=23_300_000)
    parser.add_argument("--accuracy", action="store_true")
    arguments = parser.parse_args()
    accuracy() if arguments.accuracy else size(arguments.rows)
