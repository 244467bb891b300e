"""From households to coefficients and their sampling covariance."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from jaxdist import Survey
from jaxdist.dynamics.measure._groups import DIRECT
from jaxdist.dynamics.measure._layout import Layout
from jaxdist.dynamics.measure._noise import Noise
from jaxdist.dynamics.measure._projection import Projection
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
    centre = wave.estimates(wave.wave.weight)[block][entry]
    others = wave.deviations(600, np.random.default_rng(0))
    return sum(f * (wave.estimates(w)[block][entry] - centre) ** 2 for w, f in others) ** 0.5


def test_the_bootstrap_ranks_again_and_resamples_whole_households():
    size, rng = 400, np.random.default_rng(0)
    rows = pd.DataFrame(rng.random((size, 2)), columns=["a", "b"]).assign(weight=1, id=range(size))
    copies = pd.concat([rows.assign(copy=k) for k in (1, 2, 3)])
    wave = projection(copies, "ab", household="id", implicate="copy")
    # Spearman's correlation of independent variables has the variance 1/(n − 1).
    assert bootstrap_sd(wave, ("a", "b"), 0) == pytest.approx((size - 1) ** -0.5, rel=0.12)


def test_implicates_add_their_variance_by_rubins_rule():
    size, spreads = 4000, np.array([0.3, 0.6, 0.9])
    scores = stats.norm.ppf((np.arange(size) + 0.5) / size)
    copies = [
        pd.DataFrame({"a": np.exp(s * scores), "weight": 1, "id": range(size), "copy": k + 1})
        for k, s in enumerate(spreads)
    ]
    wave = projection(pd.concat(copies), "a", household="id", implicate="copy")
    between = np.var(stats.norm.cdf(-spreads), ddof=1)
    entry = DIRECT.labels.index("0-50") - len(DIRECT.labels)
    assert bootstrap_sd(wave, ("a",), entry) == pytest.approx((4 / 3 * between) ** 0.5, rel=0.03)


@pytest.mark.parametrize("replicates", [8, 5000])
def test_noise_is_the_sample_covariance_shrunk_to_its_diagonal(replicates):
    rng = np.random.default_rng(0)
    deviations = rng.normal(size=(replicates, 12)) @ rng.normal(size=(12, 12)) / replicates**0.5
    noise, gram = Noise.from_deviations(deviations), deviations.T @ deviations
    expected = (1 - noise.shrinkage) * gram + noise.shrinkage * np.diag(np.diag(gram))
    np.testing.assert_allclose(noise.covariance(), expected, atol=1e-10)
    whitener = noise.whiten(np.eye(12))
    np.testing.assert_allclose(whitener.T @ expected @ whitener, np.eye(12), atol=1e-10)
    assert (noise.shrinkage > 0.2) == (replicates == 8)
