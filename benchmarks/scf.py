"""Accuracy on the Survey of Consumer Finances, and the README's figure.

    python benchmarks/scf.py STUDY.toml... [--dfa dfa-networth-levels.csv] [--figure FILE.png]

Each study is fitted by NUTS and set beside the waves and the Distributional Financial Accounts.
Then each inner wave is left out. The figure is of the last study.
"""

import argparse
from pathlib import Path

import pandas as pd
from _timing import print_figures, print_table

import jaxdist
from jaxdist import report

KEYS = ["period", "statistic", "variable", "by", "group"]


def measure(study, fit, accounts, sampler):
    shares = pd.concat(fit.shares(variable) for variable in fit.variables)
    waves = shares.merge(fit.survey_estimates().query(f"source in {list(study.surveys)}"), on=KEYS)
    gaps = 100 * (waves["estimate_x"] - waves["estimate_y"]).abs()
    figures = {"mean_gap_at_waves": gaps.mean(), "largest_gap_at_waves": gaps.max()}
    if len(fit.variables) > 1:
        top = fit.shares("wealth", "income", groups=["99-100"])
        top = 100 * top.merge(fit.survey_estimates(), on=KEYS)[["estimate_x", "estimate_y"]].mean()
        figures |= {"top_by_income": top["estimate_x"], "in_waves": top["estimate_y"]}
    figures["converged"] = fit.convergence.converged

    validation = jaxdist.Validation(study, sampler=sampler)
    errors = validation.summary(validation.leave_one_out(surveys=list(study.surveys))).query(
        "statistic == 'share'"
    )
    errors = errors.assign(ratio=errors["rmse_model"] / errors["rmse_interpolation"]).iloc[:, 2:]
    print_table(f"{study.label}: waves left out", errors, errors.itertuples(index=False))
    figures["by_another_error_ratio"] = errors.query("variable != by")["ratio"].mean()
    errors = errors.query("variable == by")
    figures |= errors.groupby("variable")["ratio"].mean().add_suffix("_error_ratio").to_dict()
    figures["left_out_coverage"] = errors["coverage"].mean()

    if accounts is not None and "wealth" in fit.variables:
        cycles = fit.compare(accounts, "wealth")
        print_table(
            f"{study.label}: cycles against the DFA", cycles, cycles.itertuples(index=False)
        )
        found = cycles.query("unit == 'share'").set_index("group")["model"]
        figures |= found.add_prefix("dfa_").to_dict()
    return figures


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", type=Path, nargs="+")
    parser.add_argument("--dfa", type=Path)
    parser.add_argument("--sampler", default="mode", help="for the refits")
    parser.add_argument("--figure", type=Path)
    options, figures = parser.parse_args(), {}
    accounts = jaxdist.read_groups(options.dfa) if options.dfa else None
    for path in options.studies:
        study = jaxdist.Study.from_toml(path)
        fit = jaxdist.fit(study)
        figures |= {
            f"{path.stem}.{k}": v for k, v in measure(study, fit, accounts, options.sampler).items()
        }
    if options.figure:
        figure = report.dynamics.fan_chart(
            fit.shares("wealth"),
            fit.survey_estimates(),
            outside=accounts,
            label="Distributional Financial Accounts",
        )
        figure.savefig(options.figure, dpi=90)
    print_figures(**figures)


if __name__ == "__main__":
    main()
