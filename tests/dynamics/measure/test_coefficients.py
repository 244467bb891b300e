"""From households to coefficients and their sampling covariance."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from jaxdist import Survey
from jaxdist.dynamics.measure._coordinates import _decorrelated
from jaxdist.dynamics.measure._groups import DIRECT
from jaxdist.dynamics.measure._layout import Layout
from jaxdist.dynamics.measure._projection import Projection
from jaxdist.dynamics.measure._replicates import sampling_errors
from jaxdist.dynamics.measure._settings import ModelSettings

LAYOUT = Layout(("a", "b", "c"), "quarterly", 0, 1, 0, ModelSettings(order=5))
seeded = settings(derandomize=True, deadline=None, max_examples=15, database=None)


def households(seed, size=60):
    """With ties, zeros and debts."""
    rng = np.random.default_rng(seed)
    amounts = np.round(rng.lognormal(1, 1, (size, 3)) - [0, 1, 0.5])
    return pd.DataFrame(amounts, columns=["a", "b", "c"]).assign(weight=rng.integers(1, 4, size))


def projection(rows, columns="abc", **keys):
    survey = Survey(rows, date="2000Q1", weight="weight", columns=list(columns), **keys)
    return Projection(next(survey.waves("quarterly")), LAYOUT)


def estimates(rows, columns="abc"):
    wave = projection(rows, columns)
    return wave.estimates(wave.wave.weight)


def assert_same(found, expected):
    for block, values in found.items():
        np.testing.assert_allclose(values, expected[block], atol=1e-10)


@seeded
@given(st.integers(0, 10**6))
def test_a_weight_of_two_equals_a_repeated_row(seed):
    rows = households(seed)
    assert_same(
        estimates(rows.loc[rows.index.repeat(rows["weight"])].assign(weight=1)), estimates(rows)
    )


@seeded
@given(st.integers(0, 10**6), st.floats(1e-3, 1e6))
def test_row_order_and_units_do_not_matter(seed, unit):
    rows = households(seed)
    assert_same(estimates(rows.sample(frac=1, random_state=seed) * unit), estimates(rows))


def test_a_survey_without_a_variable_measures_its_slice_of_the_copula():
    partial = estimates(households(0), "ac")
    assert list(partial) == [("a",), ("c",), ("a", "c")]
    assert_same(partial, estimates(households(0)))


def bootstrap_sd(wave, block, entry):
    estimates = wave.estimates(wave.wave.weight)
    rows = sampling_errors(wave, estimates, 600, np.random.default_rng(0))[0]
    return np.linalg.norm(rows[block][:, entry])


def test_the_bootstrap_ranks_again_and_resamples_whole_households():
    size, rng = 400, np.random.default_rng(0)
    rows = pd.DataFrame(rng.random((size, 2)), columns=["a", "b"]).assign(weight=1, id=range(size))
    copies = pd.concat([rows.assign(copy=k) for k in (1, 2, 3)])
    wave = projection(copies, "ab", household="id", implicate="copy")
    # Spearman's correlation of independent variables has the variance 1/(n − 1).
    assert bootstrap_sd(wave, ("a", "b"), 0) == pytest.approx((size - 1) ** -0.5, rel=0.12)


def test_implicates_follow_rubins_rule():
    """Independent implicates: pooling them would hide two thirds of the sampling variance."""
    size, spreads, rng = 1000, np.array([0.59, 0.6, 0.61]), np.random.default_rng(0)
    scores = stats.norm.ppf((np.arange(size) + 0.5) / size)
    copies = [
        pd.DataFrame({"a": np.exp(s * rng.permutation(scores)), "id": range(size), "copy": k + 1})
        for k, s in enumerate(spreads)
    ]
    wave = projection(pd.concat(copies).assign(weight=1), "a", household="id", implicate="copy")
    samples = np.sort(rng.lognormal(0, 0.6, (4000, size)))
    within = np.var(samples[:, : size // 2].sum(axis=1) / samples.sum(axis=1))
    between = np.var(stats.norm.cdf(-spreads), ddof=1)
    assert 1 < within / between < 3
    entry = DIRECT.labels.index("0-50") - len(DIRECT.labels)
    expected = (within + 4 / 3 * between) ** 0.5
    assert bootstrap_sd(wave, ("a",), entry) == pytest.approx(expected, rel=0.07)


def test_shares_by_another_variable_are_those_of_the_sorted_rows():
    rows = pd.DataFrame(np.random.default_rng(0).lognormal(size=(200, 2)), columns=["a", "b"])
    shares = estimates(rows.assign(weight=1), "ab")["a", "b"][-2 * len(DIRECT.labels) :]
    expected = [rows.nlargest(20, by)[v].sum() / rows[v].sum() for v, by in ("ab", "ba")]
    np.testing.assert_allclose(shares.reshape(2, -1)[:, DIRECT.labels.index("90-100")], expected)


@pytest.mark.parametrize("replicates", [40, 5000])
def test_whitened_replicates_have_the_spread_of_fresh_errors(replicates):
    rng = np.random.default_rng(0)
    mixing = rng.normal(size=(20, 20)) + 2 * np.eye(20)
    root, white = _decorrelated(
        rng.normal(size=(replicates, 20)) @ mixing / replicates**0.5, np.eye(20)
    )
    fresh = np.linalg.solve(root, mixing.T)
    assert (white**2).sum() == pytest.approx((fresh**2).sum(), rel=0.2)


def bootstrap_ratios(wave, count):
    """The shares' closed-form standard errors over those of a plain bootstrap, by block."""
    rng, rows = np.random.default_rng(0), wave.wave
    size = rows.household.max() + 1
    counts = rng.multinomial(size, np.full(size, 1 / size), count)
    draws = [wave.estimates(rows.weight * own[rows.household]) for own in counts]
    for block in wave.blocks:
        errors = wave.share_variances(block) ** 0.5
        yield errors / np.std([own[block][-len(errors) :] for own in draws], axis=0)


def test_the_shares_standard_errors_are_those_of_a_bootstrap():
    rng = np.random.default_rng(0)
    scores = rng.multivariate_normal([0, 0], [[0.4, 0.2], [0.2, 0.4]], 4000)
    rows = pd.DataFrame(np.exp(scores), columns=["a", "b"]).assign(weight=rng.uniform(1, 2, 4000))
    for ratios in bootstrap_ratios(projection(rows, "ab"), 600):
        np.testing.assert_allclose(ratios, 1, atol=0.12)


@pytest.mark.slow
@pytest.mark.real_data
def test_the_same_in_the_scf(shared):
    rows = pd.read_csv(shared / "data/scf/scf_1989_2022.csv.gz").query(
        "year == 2019 and implicate == 1"
    )
    wave = projection(rows.rename(columns={"income": "a", "wealth": "b"}), "ab")
    for ratios in bootstrap_ratios(wave, 2000):
        print(ratios.round(2))
        np.testing.assert_allclose(ratios.reshape(-1, len(DIRECT.labels))[:, :4], 1, atol=0.1)
