"""Timing and reporting shared by the benchmarks."""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time

import jax
from rich import box
from rich.console import Console
from rich.table import Table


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


def run_command(*arguments):
    """The seconds and peak gigabytes of a whole `jaxdist` command.

    Each call gets an empty compilation cache, so that the first does not compile for the rest.
    """
    command = [sys.executable, "-m", "jaxdist", *arguments]
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": cache}
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    if status:
        raise SystemExit(f"jaxdist {arguments[0]} failed.")
    return seconds, peak_gigabytes(usage)


def print_table(title, header, rows):
    table = Table(*header, title=title, title_justify="left", box=box.MARKDOWN)
    for row in rows:
        table.add_row(*(f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in row))
    Console(width=140, markup=False, highlight=False).print(table)


def print_figures(**figures):
    """The last line of a benchmark: its headline figures as JSON."""
    print(json.dumps({name: float(f"{value:.4g}") for name, value in figures.items()}))
