import jax
import jax.numpy as jnp
import numpy as np
import pydmd
import pytest

from jaxdist import dmd

pytestmark = pytest.mark.filterwarnings("ignore:Input data condition number")


def exact_dmd(values, rank):
    return pydmd.DMD(svd_rank=rank, exact=True).fit((values - values.mean(axis=0)).T)


def roots(fit):
    return (fit.eigenvalues["real"] + 1j * fit.eigenvalues["imag"]).to_numpy()


def assert_same_roots(found, expected):
    np.testing.assert_allclose(
        np.sort_complex(found), np.sort_complex(expected), rtol=0, atol=1e-10
    )


def test_eigenvalues_match_pydmd(fitted):
    assert_same_roots(roots(fitted), exact_dmd(fitted.panel.to_numpy(), fitted.rank).eigs)
    assert (roots(fitted).imag != 0).sum() == {2: 0, 3: 2}[fitted.rank]


@pytest.mark.parametrize(("periods", "per_variable"), [(200, 5), (30, 200), (41, 20)])
@pytest.mark.parametrize("noise", [1.0, 0.05, 1e-4])
@pytest.mark.parametrize("rank", [1, 6])
def test_pydmd_is_matched_at_any_shape_and_conditioning(
    simulate, periods, per_variable, noise, rank
):
    panel = simulate(periods=periods, per_variable=per_variable, noise=noise)[0]
    assert_same_roots(roots(dmd.fit(panel, rank)), exact_dmd(panel.to_numpy(), rank).eigs)


def test_real_form_is_the_complex_model(fitted):
    peer = exact_dmd(fitted.panel.to_numpy(), fitted.rank)
    expected = peer.modes * peer.eigs @ np.linalg.pinv(peer.modes)
    np.testing.assert_allclose(fitted.coefficients(), expected, atol=1e-11)


def test_order_scale_phase_and_sign(fitted):
    table, loadings = fitted.eigenvalues, fitted.loadings.to_numpy()
    assert table["modulus"].is_monotonic_decreasing
    for k, imag in enumerate(table["imag"]):
        if imag >= 0:
            columns = loadings[:, k : k + 1 + (imag > 0)]
            assert np.mean(columns**2) == pytest.approx(1)
            assert columns[:, 0].sum() > 0
        if imag > 0:
            assert table["imag"].iloc[k + 1] == -imag
            assert columns[:, 0] @ columns[:, 1] == pytest.approx(0, abs=1e-9)
            assert np.linalg.norm(columns[:, 0]) > np.linalg.norm(columns[:, 1])


def test_units_and_order_of_series_do_not_change_the_loadings(fitted):
    other = dmd.fit(1e6 * fitted.panel.iloc[:, ::-1], fitted.rank)
    np.testing.assert_allclose(other.loadings.loc[fitted.series], fitted.loadings, atol=1e-9)


def test_loadings_that_sum_to_zero_start_positive(panel):
    for sign in (1, -1):
        values = sign * np.hstack([panel, -panel])
        assert (dmd.fit(values, 2).loadings.iloc[0] > 0).all()


def test_runs_under_jit_and_vmap(fitted):
    @jax.jit
    @jax.vmap
    def estimate(values):
        var = dmd.ReducedRankVAR.estimate(values, fitted.rank)
        space = dmd.StateSpaceModel.recover(var, 5)
        return var.loadings, var.forecast(values[-1], 2), space.shock_cov

    values = jnp.asarray(fitted.panel.to_numpy())
    loadings, forecast, shock_cov = estimate(jnp.stack([values, 2 * values]))
    np.testing.assert_allclose(loadings[1], fitted.loadings, atol=1e-9)
    np.testing.assert_allclose(forecast[0].ravel(), fitted.forecast(2)["estimate"], atol=1e-9)
    expected = dmd.StateSpaceModel.recover(fitted.model, 5).shock_cov
    np.testing.assert_allclose(shock_cov[1], 4 * expected, atol=1e-9)
