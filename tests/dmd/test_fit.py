import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scipy.linalg

from jaxdist import InputError, JaxdistWarning, dmd


def test_half_life_and_period_of_a_known_cycle(simulate):
    angle = 2 * np.pi / 12
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    table = dmd.fit(simulate(0.5 ** (1 / 6) * turn, periods=8000)[0], 2).eigenvalues
    np.testing.assert_allclose(table["period"], 12, rtol=0.03)
    np.testing.assert_allclose(table["half_life"], 6, rtol=0.1)


def test_real_modes_have_no_cycle_unless_they_alternate(simulate):
    table = dmd.fit(simulate(np.diag([0.4, -0.8]))[0], 2).eigenvalues
    assert table["period"].tolist() == [2, np.inf]


def test_forecasts_and_covariances_match_the_dense_var(fitted):
    b, mean = fitted.coefficients().to_numpy(), fitted.panel.mean().to_numpy()
    centred = fitted.panel.to_numpy() - mean
    errors = centred[1:] - centred[:-1] @ b.T
    np.testing.assert_allclose(fitted.residuals, errors, atol=1e-10)
    omega = errors.T @ errors / (len(errors) - 1)
    projection = np.linalg.pinv(fitted.loadings)
    np.testing.assert_allclose(fitted.modes, centred @ projection.T, atol=1e-10)
    point, cov = centred[-1], np.zeros_like(b)
    for step, (date, rows) in enumerate(fitted.forecast(4).groupby("period"), start=1):
        point, cov = b @ point, b @ cov @ b.T + omega
        assert date == fitted.panel.index[-1] + step
        np.testing.assert_allclose(rows["estimate"], mean + point, atol=1e-10)
        np.testing.assert_allclose(rows["se"] ** 2, np.diag(cov))
        np.testing.assert_allclose(fitted.forecast_cov(step), cov, atol=1e-10)
        np.testing.assert_allclose(fitted.mode_cov(step), projection @ cov @ projection.T)
    limit = projection @ scipy.linalg.solve_discrete_lyapunov(b, omega) @ projection.T
    np.testing.assert_allclose(fitted.mode_cov(), limit)


@pytest.mark.filterwarnings("ignore:In .* of the bootstrap draws")
def test_no_square_matrix_is_formed(simulate):
    panel = pd.DataFrame(simulate(periods=40, per_variable=10_000)[0].to_numpy())
    tracemalloc.start()
    fit = dmd.fit(panel, 2)
    fit.forecast(), fit.betas(), fit.impulse_responses(4), fit.bootstrap(20).loadings
    space = fit.state_space(semidefinite=True)
    space.variance_decomposition(), space.approximation_error(), dmd.compare_ranks(panel)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 12 * panel.to_numpy().nbytes
    for full in (fit.coefficients, fit.forecast_cov, space.measurement_cov):
        with pytest.raises(InputError, match=r"3\.2 GB"):
            full()


def test_an_explosive_mode_is_reported_with_what_it_invalidates(simulate):
    with pytest.warns(JaxdistWarning, match="Mode 1 is explosive.*unconditional variances"):
        fit = dmd.fit(simulate(np.diag([1.06, 0.5]))[0], 2)
    assert fit.eigenvalues["half_life"][1] == np.inf
    assert np.isfinite(fit.forecast()["se"]).all()
    for analysis in (fit.mode_cov, fit.betas, fit.bootstrap):
        with pytest.raises(InputError, match="needs a stationary model"):
            analysis()


@pytest.mark.parametrize(
    ("rank", "message"),
    [(41, r"40 series over 120 periods \(1990Q1 to 2019Q4\).*at most 40"), (0, "at least 1")],
)
def test_impossible_ranks(panel, rank, message):
    with pytest.raises(InputError, match=message):
        dmd.fit(panel, rank)


def test_rank_above_that_of_the_data(simulate):
    panel = simulate(noise=0)[0]
    with pytest.raises(InputError, match="only 2 independent directions"):
        dmd.fit(panel, 3)
    with pytest.raises(InputError, match="Every series is constant"):
        dmd.fit(panel * 0 + 0.1, 1)


def test_a_path_without_shocks_has_eigenvalues_but_no_responses():
    angles = 2 * np.pi * np.arange(24)[:, None] / 8 + np.arange(5)
    with pytest.warns(JaxdistWarning, match="unit root"):
        fit = dmd.fit(np.cos(angles), 2)
    np.testing.assert_allclose(fit.eigenvalues["period"], 8)
    with pytest.raises(InputError, match="needs 2 independent shocks"):
        fit.impulse_responses()


def test_a_mode_without_loadings_is_reported():
    with pytest.warns(JaxdistWarning, match="zero or collinear"):
        dmd.fit(np.array([[0.0], [1], [0], [-1], [0]]), 1)


@pytest.mark.parametrize("horizon", [0, -1, 2.5, 10**9, True])
def test_bad_horizons(panel, horizon):
    with pytest.raises(InputError, match="horizon must be a whole number"):
        dmd.fit(panel, 2).forecast(horizon)
