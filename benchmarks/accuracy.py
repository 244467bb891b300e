"""Error and coverage in simulated economies, over all quarters.

    python benchmarks/accuracy.py [--economies 10]

Each economy is fitted twice by NUTS: with all five surveys, and with one triennial survey alone.
In every fifth economy the aggregates are useless. The defaults were chosen on other seeds.

The error is the root mean squared error of the consensus' bottom 50%, next 40%, top 10% and top 1%
shares of each variable. It is divided by that of the survey whose linear interpolation does best
for the variable. That survey is held only to the truth under its own concept.
"""

import argparse
from itertools import permutations

import numpy as np
import pandas as pd
from _timing import print_figures, print_table

import jaxdist
from jaxdist.simulate import Economy

DESIGNS = {"five surveys": {}, "one survey": {"surveys": ["finances"], "start": "1989Q3"}}
KEYS = ["period", "source", "statistic", "variable", "by", "group"]


def rmse(errors, by):
    return (errors**2).groupby(by).mean() ** 0.5


def interpolation_errors(fit, shares):
    """Each variable's and group's error for the survey that interpolates the variable best."""
    points = fit.survey_estimates().set_index(["source", "variable", "group"]).sort_index()
    errors = {}
    for key, rows in shares.groupby(["source", "variable", "group"]):
        own = points.loc[key].query("statistic == 'share'")
        line = np.interp(rows["period"].array.asi8, own["period"].array.asi8, own["estimate"])
        errors[key] = np.sqrt(np.mean((line - rows["truth"]) ** 2))
    table = pd.Series(errors).unstack()
    return table.loc[table.mean(axis=1).groupby(level=1).idxmin()].droplevel(0).stack()


def measure(seed, informative, **design):
    economy = Economy(seed, informative=informative, **design)
    study = economy.study(model={"paths": 200}, sampler={"warmup": 300, "draws": 300})
    fit, truth = (
        jaxdist.fit(study, seed=seed),
        economy.truth().rename(columns={"estimate": "truth"}),
    )
    seen = truth[["source", "variable"]].drop_duplicates().itertuples(index=False)
    tables = [fit.shares(variable, source=source) for source, variable in seen]
    tables += [fit.shares(*pair) for pair in permutations(fit.variables, 2)]
    table = pd.concat(tables).merge(truth, on=KEYS)
    covered = table["truth"].between(table["lower"], table["upper"])
    own, consensus = table["variable"] == table["by"], table["source"] == "consensus"
    ours = table[own & consensus]
    errors = rmse(ours["estimate"] - ours["truth"], [ours["variable"], ours["group"]])
    best = interpolation_errors(fit, table[~consensus]).reindex(errors.index)
    return {
        "error ratio": (errors / best).mean(),
        "coverage": covered[own & consensus].mean(),
        "of each survey": covered[~consensus].mean(),
        "by another variable": covered[~own].mean(),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--economies", type=int, default=10)
    seeds, figures = range(parser.parse_args().economies), {}
    for (name, design), prefix in zip(DESIGNS.items(), ("", "one_survey_"), strict=True):
        informative = pd.Series({seed: seed % 5 != 4 for seed in seeds})
        table = pd.DataFrame([measure(seed, informative[seed], **design) for seed in seeds])
        rows = table.assign(aggregates=np.where(informative, "matter", "useless")).itertuples()
        print_table(name.capitalize(), ["Seed", *table, "aggregates"], rows)
        figures |= {
            f"{prefix}error_ratio": table["error ratio"][informative].mean(),
            f"{prefix}error_ratio_useless": table["error ratio"][~informative].mean(),
            f"{prefix}coverage": table["coverage"].mean(),
            f"{prefix}coverage_surveys": table["of each survey"].mean(),
            f"{prefix}coverage_by_another": table["by another variable"].mean(),
        }
    print_figures(**figures)


if __name__ == "__main__":
    main()
