"""Error and coverage in simulated economies, over all quarters.

    python benchmarks/accuracy.py [--economies 10] [--designs five one ...]

Each economy is fitted by NUTS. In every fifth, the aggregates are useless. The defaults were chosen
on other seeds.

The error is the root mean squared error of the consensus' bottom 50%, next 40%, top 10% and top 1%
shares. It is divided by that of the survey whose linear interpolation does best for the variable
and its ranking. That survey is held only to the truth under its own concept.
"""

import argparse
import warnings
from itertools import product

import numpy as np
import pandas as pd
from _timing import print_figures, print_table

import jaxdist
from jaxdist.simulate import Economy

ONE = {"surveys": ["finances"], "start": "1989Q3"}
TIED = {"surveys": ["panel"], "start": "1999Q1", "dependence": 2.0, "tail_dependence": 0.1}
# Each design's economy and [model] settings.
DESIGNS = {
    "five": ({}, {}),
    "one": (ONE, {}),
    "constant": (ONE, {"trend": "constant"}),
    "hp": (ONE, {"trend": "hp"}),
    "tied": (TIED, {}),
}
SHARE = ["variable", "by", "group"]
KEYS = ["period", "source", "statistic", *SHARE]


def fitted(study, seed, **model):
    sampler = {"chains": 2, "warmup": 200, "draws": 150}
    with warnings.catch_warnings(action="ignore", category=jaxdist.JaxdistWarning):
        return jaxdist.fit(study.replace(model={"paths": 200, **model}, sampler=sampler), seed=seed)


def scored(tables, truth):
    table = pd.concat(tables).merge(truth.rename(columns={"estimate": "truth"}), on=KEYS)
    covered = table["truth"].between(table["lower"], table["upper"])
    return table.assign(covered=covered, square=(table["estimate"] - table["truth"]) ** 2)


def interpolation_errors(fit, truth):
    """Each share's error for the survey that best interpolates its variable and ranking."""
    keys, errors = ["source", *SHARE], {}
    points = dict(list(fit.survey_estimates().query("statistic == 'share'").groupby(keys)))
    for key, rows in truth.query("statistic == 'share'").groupby(keys):
        if key in points:
            own = points[key].sort_values("period")
            line = np.interp(rows["period"].array.asi8, own["period"].array.asi8, own["estimate"])
            errors[key] = np.sqrt(np.mean((line - rows["estimate"]) ** 2))
    table = pd.Series(errors).unstack()
    best = table.loc[table.mean(axis=1).groupby(level=[1, 2]).idxmin()]
    return best.droplevel(0).stack().rename_axis(SHARE)


def credit(fit):
    """The part of the shares' detrended variance that is put down to the aggregates."""
    parts = pd.concat(fit.decompose("share", name, kind="variance") for name in fit.variables)
    return parts.query("part == 'aggregate' and movement == 'detrended'")["estimate"].mean()


def measure(seed, informative, design, model):
    economy = Economy(seed, informative=informative, **design)
    fit, truth = fitted(economy.study(), seed, **model), economy.truth()
    seen = truth.query("source != 'consensus'")[["source", "variable"]].drop_duplicates()
    surveys = scored([fit.shares(v, source=s) for s, v in seen.itertuples(index=False)], truth)
    table = scored([fit.shares(*pair) for pair in product(fit.variables, repeat=2)], truth)
    errors = table.groupby(SHARE)["square"].mean() ** 0.5 / interpolation_errors(fit, truth)
    own, errors = table.eval("variable == by"), errors.reset_index(name="ratio")
    return {
        "error_ratio": errors.query("variable == by")["ratio"].mean(),
        "error_ratio_by_another": errors.query("variable != by")["ratio"].mean(),
        "coverage": table["covered"][own].mean(),
        "coverage_surveys": surveys["covered"].mean(),
        "coverage_by_another": table["covered"][~own].mean(),
        "coverage_top_1": table["covered"][table["group"] == "99-100"].mean(),
        "credit": np.nan if informative else credit(fit),
    }


def shaky(seed):
    """The triennial survey's income shares, alone and beside an annual survey with 10% jitter."""
    economy = Economy(seed, surveys=["finances", "labour"], start="1989Q3", errors={"labour": 0.1})
    study, truth = economy.study(), economy.truth()
    alone = study.replace(surveys={"finances": study.surveys["finances"]})
    fits = [fitted(one, seed) for one in (alone, study)]
    tables = [scored([fit.shares("income", source="finances")], truth) for fit in fits]
    before, after = (table.groupby("group")["square"].mean() ** 0.5 for table in tables)
    return {
        "error_over_alone": (after / before).mean(),
        "coverage": tables[1]["covered"].mean(),
        "named": float(set(fits[1].source_errors().query("shaky")["source"]) == {"labour"}),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--economies", type=int, default=10)
    parser.add_argument("--designs", nargs="+", choices=[*DESIGNS, "shaky"])
    options, figures = parser.parse_args(), {}
    seeds = np.arange(options.economies)
    informative = seeds % 5 != 4
    for name in options.designs or [*DESIGNS, "shaky"]:
        if name == "shaky":
            table = pd.DataFrame([shaky(seed) for seed in seeds.tolist()])
            found = table.mean()
        else:
            cases = zip(seeds.tolist(), informative, strict=True)
            table = pd.DataFrame([measure(*case, *DESIGNS[name]) for case in cases])
            ratios = table.filter(like="error")
            found = table.drop(columns=list(ratios)).mean()
            useless = ratios[~informative].mean().add_suffix("_useless")
            found = pd.concat([ratios[informative].mean(), useless, found])
        print_table(name, ["seed", *table], table.itertuples())
        figures |= found.dropna().add_prefix(f"{name}.").to_dict()
    print_figures(**figures)


if __name__ == "__main__":
    main()
