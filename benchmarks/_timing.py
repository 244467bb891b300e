"""Timing and reporting shared by the benchmarks."""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import jax
from rich import box
from rich.console import Console
from rich.table import Table

ROOT = Path(__file__).resolve().parents[1]


def best_seconds(functions, rounds=7, seconds=0.15):
    """The shortest time per call of each named function, after one untimed call.

    The functions take turns, so that a busy spell on the machine falls on all of them.
    """
    for function in functions.values():
        jax.block_until_ready(function())
    best = dict.fromkeys(functions, float("inf"))
    for _ in range(rounds):
        for name, function in functions.items():
            calls, start = 0, time.perf_counter()
            while (spent := time.perf_counter() - start) < seconds or not calls:
                jax.block_until_ready(function())
                calls += 1
            best[name] = min(best[name], spent / calls)
    return best


def peak_gigabytes(usage=None):
    """The most memory that this process has held, or the process whose `usage` is given."""
    usage = usage or resource.getrusage(resource.RUSAGE_SELF)
    return usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


class Run(NamedTuple):
    seconds: float
    gigabytes: float
    stages: dict[str, float]


def run_command(*arguments, source=ROOT):
    """The time and peak memory of a whole `jaxdist` command, from the package under `source`.

    Each call gets an empty compilation cache, so that the first does not compile for the rest.
    """
    command, said = [sys.executable, "-m", "jaxdist", *arguments], []
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": cache}
        streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        marks = {"start": time.perf_counter()}
        with subprocess.Popen(command, env=environment, cwd=source, **streams) as process:
            for line in process.stderr:
                said.append(line)
                if line.endswith(" ...\n"):
                    marks[line.removesuffix(" ...\n")] = time.perf_counter()
            _, status, usage = os.wait4(process.pid, 0)
        times = [*marks.values(), time.perf_counter()]
    if status:
        raise SystemExit(f"jaxdist {arguments[0]} failed.\n{''.join(said)}")
    stages = {
        stage: end - start for stage, (start, end) in zip(marks, pairwise(times), strict=True)
    }
    return Run(times[-1] - times[0], peak_gigabytes(usage), stages)


def print_table(title, header, rows):
    table = Table(*header, title=title, title_justify="left", box=box.MARKDOWN)
    for row in rows:
        table.add_row(*(f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in row))
    Console(width=140, markup=False, highlight=False).print(table)


def print_figures(**figures):
    """The last line of a benchmark: its headline figures as JSON."""
    print(json.dumps({name: float(f"{value:.4g}") for name, value in figures.items()}))
