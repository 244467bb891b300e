"""Accuracy from published tables.

    python benchmarks/tables.py [--pip FILE [--all]] [--scf STUDY.toml] [--economies 10]

`--pip` fits Brazil and ten countries drawn at random, or `--all`, to their decile shares alone, and
compares the Gini with the published one. `--scf` makes deciles of each wave's income, and compares
the top 1% with the microdata's. `--economies` adds a table of noise, or a biased one, to a survey.
"""

import argparse
import warnings
from pathlib import Path

import jax
import numpy as np
import pandas as pd
from _timing import print_figures, print_table
from _world_bank import DECILES, country_rows, table_of
from accuracy import ONE, fitted, scored

import jaxdist
from jaxdist import inequality
from jaxdist.simulate import Economy


def alone(table, years, sampler):
    span = {"frequency": "annual", "start": str(min(years)), "end": str(max(years))}
    study = jaxdist.Study(variables=["income"], **span, tables={"table": table})
    return jaxdist.fit(study, sampler=sampler)


def ginis(pip, everyone):
    enough = [c for c in pip["country_code"].unique() if len(country_rows(pip, c)) >= 3]
    codes = enough if everyone else ["BRA", *np.random.default_rng(0).choice(enough, 10, False)]
    gaps, refused = {}, 0
    for code in codes:
        rows = country_rows(pip, code).set_index("reporting_year", drop=False).rename_axis(None)
        try:
            gini = alone(table_of(rows), rows.index, "mode").gini("income")
        except jaxdist.InputError as error:
            print(code, error)
            refused += 1
            continue
        gaps[code] = (
            (gini.set_index(gini["period"].dt.year)["estimate"] - rows["gini"]).abs().mean()
        )
        jax.clear_caches()  # each country has programs of its own
    print_table("Mean gap from the published Gini", ["country", "gap"], gaps.items())
    found = {"gini_gap": np.mean([*gaps.values()]), "largest_gini_gap": max(gaps.values())}
    return found | {"fitted": len(gaps), "refused": refused}


def top_from_deciles(study):
    rows = {}
    for wave in study.waves(next(iter(study.surveys))):
        sample = wave.values["income"], wave.weight
        top = inequality.shares(*sample, [0.99, 1])
        rows[wave.period.year] = [*inequality.shares(*sample, np.linspace(0, 1, 11)), *top]
    rows = pd.DataFrame(rows, [*DECILES.values(), "top"]).T
    table = jaxdist.Table(rows.reset_index(names="year"), variable="income", shares=DECILES)
    found = alone(table, rows.index, "nuts").shares("income", groups=["99-100"])
    found = found.set_index(found["period"].dt.year).loc[rows.index]
    inside = rows["top"].between(found["lower"], found["upper"])
    gaps = 100 * (found["estimate"] - rows["top"])
    return {"top_1_gap": gaps.abs().mean(), "top_1_bias": gaps.mean(), "top_1_inside": inside.sum()}


def beside_a_survey(seed):
    """The error with a table of noise and with a biased one, over the error without a table."""
    economy, rng = Economy(seed, **ONE), np.random.default_rng(seed)
    truth, study = economy.truth(), economy.study()
    rows = truth.query(
        "source == 'consensus' and statistic == 'share' and variable == by == 'income'"
    )
    annual = rows.pivot_table("estimate", rows["period"].dt.year, "group").loc[1990:2023]
    annual = annual[["0-50", "50-90", "90-100"]].rename_axis("year")
    cases = {
        "noise": annual.mean().to_numpy() * np.exp(rng.normal(0, 0.04, annual.shape)) + 0 * annual,
        "biased": annual * [1.25, 1.0, 0.8],
    }
    fits = {"without": fitted(study, seed)}
    for name, own in cases.items():
        own = own.div(own.sum(axis=1), axis=0).reset_index()
        table = jaxdist.Table(own, variable="income", shares={group: group for group in annual})
        fits[name] = fitted(study.replace(tables={"table": table}), seed)
    tables = {k: scored([fit.shares("income")], truth).groupby("group") for k, fit in fits.items()}
    errors = {k: table["square"].mean() ** 0.5 for k, table in tables.items()}
    shift = tables["biased"]["estimate"].mean() - tables["without"]["estimate"].mean()
    ratios = {f"{k}_over_without": (errors[k] / errors["without"]).mean() for k in cases}
    return ratios | {"level_shift_points": 100 * shift.abs().max()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pip", type=Path)
    parser.add_argument("--all", action="store_true")
    parser.add_argument("--scf", type=Path)
    parser.add_argument("--economies", type=int, default=0)
    options, figures = parser.parse_args(), {}
    warnings.simplefilter("ignore", jaxdist.JaxdistWarning)
    if options.pip:
        figures |= ginis(pd.read_csv(options.pip), options.all)
    if options.scf:
        figures |= top_from_deciles(jaxdist.Study.from_toml(options.scf))
    if options.economies:
        table = pd.DataFrame(map(beside_a_survey, range(options.economies)))
        print_table("Beside a survey", ["seed", *table], table.itertuples())
        figures |= table.mean().to_dict()
    print_figures(**figures)


if __name__ == "__main__":
    main()
