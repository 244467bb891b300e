"""Time and memory of `jaxdist run` as the survey grows.

    python benchmarks/scale.py [--rows 10000000] [--format parquet|csv]

The survey has 20 waves, three variables, weights, ids and ten columns that the study does not use.
The command runs at a thousandth, a tenth and all of `--rows`. The first shows the fixed cost.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from _timing import print_figures, print_table, run_command
from pyarrow import csv, parquet

YEARS = range(1990, 2010)
STUDY = """
[study]
variables = ["consumption", "income", "wealth"]
frequency = "quarterly"
start = "1990Q1"
end = "2009Q4"

[surveys.register]
path = "{path}"
year = "year"
quarter = 2
weight = "weight"
household = "id"
columns = ["consumption", "income", "wealth"]

[aggregates.macro]
path = "macro.csv"
"""


def wave(rng, year, rows, cycle):
    scores = 0.8 * rng.standard_normal(rows) + 0.6 * rng.standard_normal((3, rows))
    spreads = np.array([[0.5], [0.8], [1.5]]) * np.exp(0.05 * cycle)
    amounts = np.round(30_000 * np.exp(spreads * scores), 2)
    columns = {"year": np.full(rows, year), "id": np.arange(rows)}
    columns |= dict(zip(("consumption", "income", "wealth"), amounts, strict=True))
    columns |= {f"unused_{k}": rng.integers(0, 1000, rows) for k in range(10)}
    return pa.table(columns | {"weight": rng.uniform(0.5, 2, rows).round(4)})


def write_study(folder, rows, kind):
    rng, path = np.random.default_rng(0), folder / f"survey.{kind}"
    quarters = pd.period_range("1990Q1", "2009Q4", freq="Q", name="date")
    cycle = np.sin(np.arange(len(quarters)) / 4) + 0.3 * rng.standard_normal(len(quarters))
    pd.DataFrame({"cycle": cycle}, quarters).to_csv(folder / "macro.csv")
    writer_of = parquet.ParquetWriter if kind == "parquet" else csv.CSVWriter
    with writer_of(path, wave(rng, 0, 1, 0).schema) as writer:
        for year, state in zip(YEARS, cycle[1::4], strict=True):
            writer.write_table(wave(rng, year, rows // len(YEARS), state))
    (folder / "study.toml").write_text(STUDY.format(path=path.name))
    return folder / "study.toml"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--format", choices=["parquet", "csv"], default="parquet")
    options, found = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as name:
        for rows in (max(options.rows // 1000, 2000), options.rows // 10, options.rows):
            study = write_study(Path(name), rows, options.format)
            found.append((f"{rows:,}", *run_command("run", study, "--out", Path(name) / "out")[:2]))
    print_table(f"jaxdist run, from {options.format}", ["Rows", "Seconds", "Peak GB"], found)
    fixed, tenth, full = (row[1] for row in found)
    print_figures(
        seconds=full,
        time_ratio=full / tenth,
        time_ratio_without_fixed_cost=(full - fixed) / (tenth - fixed),
        peak_gigabytes=found[-1][2],
    )


if __name__ == "__main__":
    main()
