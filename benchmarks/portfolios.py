"""What components add, in simulated economies whose portfolios, prices and saving are known.

    python benchmarks/portfolios.py [--economies 10]

The error is the root mean squared error of four wealth shares over all quarters. Each economy is
fitted with its true prices, with prices that are unrelated to it, and without components.
"""

import argparse

import pandas as pd
from _portfolio_economy import PortfolioEconomy
from _timing import print_figures, print_table
from accuracy import fitted


def measure(seed):
    economy = PortfolioEconomy(seed)
    cases = economy.prices(), economy.prices(related=False), None
    true, unrelated, without = (economy.errors(fitted(economy.study(p), seed)) for p in cases)
    return {
        "error_ratio": (true["fit"] / true["line"]).mean(),
        "coverage": true["coverage"].mean(),
        "error_ratio_without": (without["fit"] / without["line"]).mean(),
        "unrelated_over_without": (unrelated["fit"] / without["fit"]).mean(),
        "coverage_unrelated": unrelated["coverage"].mean(),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--economies", type=int, default=10)
    table = pd.DataFrame(map(measure, range(parser.parse_args().economies)))
    print_table("Known portfolios", ["seed", *table], table.itertuples())
    print_figures(**table.mean())


if __name__ == "__main__":
    main()
