import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from jaxdist import InputError, inequality

RANKS = np.array([0.0, 0.13, 0.5, 0.9, 0.99, 1.0])
seeded = settings(derandomize=True, deadline=None, max_examples=40)


def sample(seed, size=60):
    """Values with debt, zeros and ties; whole-number weights, some of them zero."""
    rng = np.random.default_rng(seed)
    values = np.round(rng.lognormal(1, 1, size) - 1) * (rng.random(size) > 0.1)
    return values, rng.integers(0, 4, size)


def everything(values, weights):
    return np.concatenate(
        [
            inequality.shares(values, weights, RANKS),
            inequality.percentiles(values, weights, RANKS) / np.average(values, weights=weights),
            [inequality.gini(values, weights)],
            [inequality.rank_correlation(values, np.sign(values - values.max() / 3), weights)],
        ]
    )


@seeded
@given(st.integers(0, 10**6))
def test_a_weight_of_two_equals_a_repeated_row(seed):
    values, weights = sample(seed)
    values[0], weights[0] = 100.0, 1
    repeated = np.repeat(values, weights)
    repeated_result = everything(repeated, np.ones(repeated.size))
    np.testing.assert_allclose(everything(values, weights)[:-1], repeated_result[:-1], atol=1e-12)


@seeded
@given(st.integers(0, 10**6), st.floats(1e-3, 1e6))
def test_row_order_and_units_do_not_matter(seed, unit):
    values, weights = sample(seed)
    order = np.random.default_rng(seed).permutation(values.size)
    np.testing.assert_allclose(
        everything(values[order] * unit, weights[order] / unit)[:-1],
        everything(values, weights)[:-1],
        atol=1e-10,
    )


def test_gini_is_half_the_relative_mean_difference():
    values, weights = sample(1)
    p = weights / weights.sum()
    expected = p @ np.abs(values[:, None] - values) @ p / (2 * p @ values)
    assert inequality.gini(values, weights) == pytest.approx(expected, abs=1e-12)


def test_percentiles_match_numpy():
    values, weights = sample(2)
    expected = np.quantile(values, RANKS, weights=weights, method="inverted_cdf")
    np.testing.assert_array_equal(inequality.percentiles(values, weights, RANKS), expected)


def test_lorenz_curve_and_bin_means_of_a_pareto_law():
    edges = np.linspace(0, 1, 1001)
    held = 1 - (1 - edges) ** (1 - 1 / 3)
    values = np.diff(held) * 1000
    ones = np.ones(1000)
    np.testing.assert_allclose(
        inequality.lorenz(values, ones, RANKS), np.interp(RANKS, edges, held)
    )
    top = inequality.bin_means(values, ones, np.array([0.9, 1.0]))
    assert top[0] == pytest.approx(0.1 ** (-1 / 3))


def test_ties_share_one_rank_interval():
    lower, upper = inequality.rank_intervals(np.array([0.0, 5, 0, -1]), np.array([1.0, 2, 3, 4]))
    np.testing.assert_allclose(lower, [0.4, 0.8, 0.4, 0.0])
    np.testing.assert_allclose(upper, [0.8, 1.0, 0.8, 0.4])


def test_rank_correlation_matches_scipy():
    x, y = np.random.default_rng(3).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 500).T
    ours = inequality.rank_correlation(x, y, np.ones(500))
    assert ours == pytest.approx(stats.spearmanr(x, y).statistic * (1 - 1 / 500**2))


def test_jit_vmap_and_grad_agree_with_numpy():
    values = np.random.default_rng(4).lognormal(size=(2, 30))
    weights = np.linspace(1, 2, 30)
    batched = jax.jit(jax.vmap(lambda v: inequality.shares(v, weights, RANKS)))(values)
    np.testing.assert_allclose(batched[1], inequality.shares(values[1], weights, RANKS))
    slope = jax.grad(inequality.gini)(jnp.asarray(values[0]), weights)[0]
    step = 1e-6 * np.eye(30)[0]
    change = inequality.gini(values[0] + step, weights) - inequality.gini(values[0] - step, weights)
    assert slope == pytest.approx(change / 2e-6, rel=1e-6)


@pytest.mark.parametrize("kind", [list, lambda x: pd.Series(x, [7, 3, 5, 1][: len(x)])])
def test_lists_and_series_give_what_arrays_give(kind):
    values, weights, ranks = [100, 30, 20, 10], [4, 1, 3, 2], [0.1, 0.5]
    for function in (
        inequality.shares,
        inequality.lorenz,
        inequality.percentiles,
        inequality.bin_means,
    ):
        expected = function(np.array(values), np.array(weights), np.array(ranks))
        np.testing.assert_array_equal(function(kind(values), kind(weights), kind(ranks)), expected)
    assert inequality.gini(kind(values), weights=kind(weights)) == pytest.approx(0.409804, abs=1e-6)
    assert inequality.rank_correlation(kind(values), kind(values), kind(weights)) == pytest.approx(
        0.9
    )


def test_percent_and_misaligned_series_are_refused():
    values = pd.Series([3.0, 1.0, 2.0])
    with pytest.raises(InputError, match="divide them by 100"):
        inequality.percentiles(values, values, [10, 50])
    with pytest.raises(InputError, match="different orders"):
        inequality.gini(values.sort_values(), values)
