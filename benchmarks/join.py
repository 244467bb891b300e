"""How the time and memory of a join grow with its rows.

    python benchmarks/join.py [--rows 1000000 10000000]

Two Parquet files hold the same households of ten years, in different orders. Each size runs in a
process of its own, which reads both, joins them on id and year, and makes the waves. The peer is
pandas' `merge` of the same files.
"""

import argparse
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
from _timing import peak_gigabytes, print_figures, print_table

import jaxdist

YEARS = 10


def write(folder, rows):
    rng, place = np.random.default_rng(0), np.arange(rows)
    keys = pd.DataFrame({"id": place % (rows // YEARS), "year": 2000 + place // (rows // YEARS)})
    keys.assign(weight=rng.uniform(1, 2, rows)).to_parquet(folder / "main.parquet")
    other = keys.assign(income=rng.lognormal(10, 1, rows)).iloc[rng.permutation(rows)]
    other.to_parquet(folder / "other.parquet", index=False)


def ours(folder):
    join = {"paths": [folder / "other.parquet"], "on": ["id", "year"]}
    survey = jaxdist.Survey(folder / "main.parquet", join=join, weight="weight", columns=["income"])
    return sum(len(wave.weight) for wave in survey.waves("annual"))


def peer(folder):
    main, other = (pd.read_parquet(folder / f"{name}.parquet") for name in ("main", "other"))
    return len(main.merge(other, how="left", on=["id", "year"], validate="1:1"))


def timed(function, folder):
    """The fastest of three runs, and the process' peak memory."""
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        function(folder)
        seconds.append(time.perf_counter() - start)
    return min(seconds), peak_gigabytes(resource.getrusage(resource.RUSAGE_SELF))


def alone(function, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[10**6, 10**7])
    table = []
    for rows in parser.parse_args().rows:
        with tempfile.TemporaryDirectory() as name:
            alone(write, Path(name), rows)
            table.append((rows, *alone(timed, ours, Path(name)), *alone(timed, peer, Path(name))))
    print_table("Joins", ["Rows", "Seconds", "Peak GB", "pandas: seconds", "Peak GB"], table)
    first, last = table[0], table[-1]
    print_figures(growth=last[1] / first[1], gigabytes=last[2], pandas_over_ours=last[3] / last[1])


if __name__ == "__main__":
    main()
