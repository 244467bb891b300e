"""Accuracy on frequent surveys, thinned to every third year.

    python benchmarks/real_surveys.py spain.toml argentina.toml

The last wave of every third year is kept, for each of the three starting years, and the hidden
waves between kept ones are predicted. For the bottom 50%, next 40% and top 10% shares of every
variable by every ranking, the root mean squared error is divided by that of a straight line between
the kept waves. The floor is what the hidden waves' sampling error alone would score.
"""

import argparse
from pathlib import Path

from _timing import print_figures, print_table

import jaxdist


def measure(study):
    validation = jaxdist.Validation(study)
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
    figures = {}
    for path in parser.parse_args().studies:
        figures |= measure(jaxdist.Study.from_toml(path)).add_prefix(f"{path.stem}.").to_dict()
    print_figures(**figures)


if __name__ == "__main__":
    main()
