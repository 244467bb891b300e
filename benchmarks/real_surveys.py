"""Accuracy on frequent surveys, thinned to every third year.

    python benchmarks/real_surveys.py spain.toml argentina.toml [--pip FILE --countries ESP ARG]

`--sampler nuts` refits by NUTS and not at the mode.

The last wave of every third year is kept, for each of the three starting years, and the hidden
waves between kept ones are predicted. For the bottom 50%, next 40% and top 10% shares of every
variable by every ranking, the root mean squared error is divided by that of a straight line between
the kept waves. The floor is what the hidden waves' sampling error alone would score. With `--pip`,
each study is run again with its country's decile shares from the World Bank's file.
"""

import argparse
from itertools import zip_longest
from pathlib import Path

import pandas as pd
from _timing import print_figures, print_table
from _world_bank import country_rows, table_of

import jaxdist


def measure(study, sampler):
    validation = jaxdist.Validation(study, sampler=sampler)
    errors = validation.summary(validation.keep_years(3, surveys=list(study.surveys)))
    errors = errors.query("statistic == 'share' and group != '99-100'")
    table = errors[["variable", "by", "group", "coverage"]].assign(
        error_ratio=errors["rmse_model"] / errors["rmse_interpolation"],
        floor=errors["sampling_se"] / errors["rmse_interpolation"],
    )
    print_table(study.label, table, table.itertuples(index=False))
    return table.mean(numeric_only=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", type=Path, nargs="+")
    parser.add_argument("--pip", type=Path)
    parser.add_argument("--countries", nargs="+", default=[])
    parser.add_argument("--sampler", default="mode", help="for the refits")
    options, figures = parser.parse_args(), {}
    for path, code in zip_longest(options.studies, options.countries):
        studies = {path.stem: (study := jaxdist.Study.from_toml(path))}
        if code:
            table = table_of(country_rows(pd.read_csv(options.pip), code))
            studies[f"{path.stem}_with_deciles"] = study.replace(tables={"pip": table})
        for name, own in studies.items():
            figures |= measure(own, options.sampler).add_prefix(f"{name}.").to_dict()
    print_figures(**figures)


if __name__ == "__main__":
    main()
