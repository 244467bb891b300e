import numpy as np
import pytest

from jaxdist import InputError, dmd


@pytest.mark.parametrize("roots", [[0.8], [0.9, 0.7], [0.9, 0.8, -0.8, 0.7]])
@pytest.mark.parametrize("per_variable", [20, 200])
def test_every_criterion_finds_a_clear_rank(simulate, roots, per_variable):
    table = dmd.compare_ranks(simulate(np.diag(roots), 150, per_variable)[0])
    assert table.index[table["suggested"]].tolist() == [len(roots)]
    assert table["eigenvalue_ratio"].idxmax() == table["above_noise"].sum() == len(roots)


def test_the_suggestion_is_right_in_most_samples_with_correlated_errors(simulate):
    found = []
    for seed in range(10):
        panel = simulate(np.diag([0.9, 0.7]), 150, 50, seed=seed)[0]
        errors = np.random.default_rng([1, seed]).normal(size=panel.shape).cumsum(axis=1) / 20
        found.append(dmd.compare_ranks(panel + errors)["suggested"].idxmax())
    assert found.count(2) >= 8


def test_noise_cannot_be_forecast_out_of_sample():
    table = dmd.compare_ranks(np.random.default_rng(0).normal(size=(60, 300)))
    assert (table["forecast_error"] > 0.995).all()
    assert not table["above_noise"].any()


def test_shares_are_those_of_the_principal_components(panel):
    variances = np.linalg.svd((panel - panel.mean())[:-1], compute_uv=False) ** 2
    expected = variances.cumsum()[:4] / variances.sum()
    np.testing.assert_allclose(dmd.compare_ranks(panel, 4)["variance_share"], expected)


def test_stops_where_the_data_do(simulate):
    panel = simulate(noise=0)[0]
    assert len(dmd.compare_ranks(panel)) == 2
    with pytest.raises(InputError, match="needs 8 periods"):
        dmd.compare_ranks(panel[:5])
