import numpy as np
import pandas as pd
import pytest

from jaxdist import InputError, Study, inequality
from jaxdist.simulate import Economy


def sample_statistics(wave):
    income, wealth, weight = wave.values["income"], wave.values["wealth"], wave.weight

    def percentile(values, rank):
        return np.quantile(values, rank, weights=weight, method="inverted_cdf")

    def share(values, group):
        return values * group @ weight / (values @ weight)

    rich, earning = wealth > percentile(wealth, 0.9), income > percentile(income, 0.9)
    assert wealth.min() < 0 and (wealth == 0).any() and rich.mean() > 0.2
    spearman = inequality.rank_correlation(income, wealth, weight)
    return {
        ("share", "wealth", "wealth", "90-100"): share(wealth, rich),
        ("share", "income", "wealth", "90-100"): share(income, rich),
        ("share", "income", "income+wealth", "90-100+90-100"): share(income, rich & earning),
        ("gini", "wealth", "wealth", "0-100"): inequality.gini(wealth, weight),
        ("percentile", "income", "income", "50"): percentile(income, 0.5),
        ("rank_correlation", "income", "wealth", "0-100"): spearman,
    }


@pytest.mark.parametrize(
    "keys", [{}, {"dependence": 1.5, "tail_dependence": 0.3, "unexplained": 1}]
)
def test_the_truth_is_that_of_very_large_samples(keys):
    economy = Economy(0, surveys=["finances"], start="2010Q1", size=25, **keys)
    found = pd.DataFrame(
        {w.period: sample_statistics(w) for w in economy.study().waves("finances")}
    )
    truth = economy.truth().query("source == 'finances'")
    truth = truth.pivot(index=["statistic", "variable", "by", "group"], columns="period")[
        "estimate"
    ]
    ratios = found / truth.loc[found.index, found.columns].to_numpy()
    np.testing.assert_allclose(ratios.to_numpy(float).mean(axis=1), 1, atol=0.015)


def test_the_files_hold_the_same_study(sparse_economy, tmp_path):
    ours, theirs = sparse_economy.study(), Study.from_toml(sparse_economy.write(tmp_path))
    pd.testing.assert_frame_equal(ours.check(), theirs.check())
    pd.testing.assert_frame_equal(ours.inputs(), theirs.inputs())


def test_useless_aggregates_leave_the_economy_as_it_is():
    useful, useless = (
        Economy(0, surveys=["labour"], size=0.02, informative=choice) for choice in (True, False)
    )
    pd.testing.assert_frame_equal(useful.truth(), useless.truth())
    gini = useful.truth().query("statistic == 'gini' and source == 'labour'")["estimate"].diff()[1:]
    unexplained = [np.linalg.lstsq(e.study().inputs()[1:], gini)[1] for e in (useful, useless)]
    assert unexplained[0] < 0.5 * unexplained[1]


def test_an_error_scales_each_waves_dispersion_and_leaves_the_truth():
    clean, shaky = (
        Economy(0, surveys=["labour"], size=0.05, errors={"labour": e}) for e in (0, 0.1)
    )
    pd.testing.assert_frame_equal(clean.truth(), shaky.truth())
    spreads = [
        [np.log(np.divide(*np.quantile(w.values["income"], [0.8, 0.2]))) for w in waves]
        for waves in (clean.study().waves("labour"), shaky.study().waves("labour"))
    ]
    assert np.std(np.log(np.divide(*spreads))) == pytest.approx(0.1, rel=0.25)


@pytest.mark.parametrize(
    "keys",
    [
        {"surveys": ["census"]},
        {"size": 0},
        {"start": "1900Q1"},
        {"errors": {"census": 0.1}},
        {"dependence": 3},
    ],
)
def test_unknown_designs_are_refused(keys):
    with pytest.raises(InputError, match=next(iter(keys))):
        Economy(**keys)
