"""Whole commands from a cold start, beside an earlier version of jaxdist.

    python benchmarks/whole_run.py REVISION [--survey STUDY.toml] [--tables STUDY.toml] [--rows N]

The two versions take turns, each with an empty compilation cache. Each line that a command prints
as a stage begins is timed, so a stage includes whatever follows it until the next. `--cases` picks
among them. A study of tables alone is set against the earlier version's run on the survey.
With `--repeats`, each version's run of median length is shown.
"""

import argparse
import compileall
import subprocess
import tempfile
from pathlib import Path

from _timing import ROOT, print_figures, print_table, run_command
from scale import write_study


def commands(options, folder):
    out, found = ["--out", folder / "out"], {"help": ["--help"]}
    found["demo"] = ["demo", "--out", folder / "demo"]
    if options.survey:
        found["survey"] = ["run", options.survey.resolve(), *out]
        found["validate"] = ["validate", options.survey.resolve(), *out]
    if options.tables:
        found["tables"] = ["run", options.tables.resolve(), *out]
    if options.rows:
        found["rows"] = ["run", write_study(folder, options.rows, "parquet"), *out]
    return {name: found[name] for name in options.cases or found}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("revision")
    parser.add_argument("--survey", type=Path)
    parser.add_argument("--tables", type=Path)
    parser.add_argument("--rows", type=int)
    parser.add_argument("--cases", nargs="+")
    parser.add_argument("--repeats", type=int, default=1)
    options, rows, figures, before = parser.parse_args(), [], {}, {}
    with tempfile.TemporaryDirectory() as name:
        (earlier := Path(name) / "earlier").mkdir()
        archive = subprocess.check_output(["git", "archive", options.revision, "jaxdist"], cwd=ROOT)
        subprocess.run(["tar", "x"], input=archive, cwd=earlier, check=True)
        for source in (earlier, ROOT):  # as an installed package is
            compileall.compile_dir(source / "jaxdist", quiet=1)
        for case, arguments in commands(options, Path(name)).items():
            versions = {options.revision: earlier} if case != "tables" else {}
            versions["now"] = ROOT
            turns = [
                [run_command(*arguments, source=source) for source in versions.values()]
                for _ in range(options.repeats)
            ]
            for version, runs in zip(versions, zip(*turns, strict=True), strict=True):
                run = sorted(runs)[(len(runs) - 1) // 2]
                stages = ", ".join(f"{stage} {took:.1f}" for stage, took in run.stages.items())
                rows.append((case, version, run.seconds, run.gigabytes, stages))
                before.setdefault(case, run.seconds)
            if (baseline := before.get("survey" if case == "tables" else case)) is not None:
                figures[f"{case}.speedup"] = baseline / run.seconds
            figures[f"{case}.peak_gigabytes"] = run.gigabytes
    print_table("Cold runs", ["Case", "Version", "Seconds", "Peak GB", "Seconds by stage"], rows)
    print_figures(**figures)


if __name__ == "__main__":
    main()
