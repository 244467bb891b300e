import numpy as np
import pytest
import scipy.linalg
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from jaxdist import InputError, JaxdistWarning, dmd

pytestmark = pytest.mark.filterwarnings("ignore:The recovered measurement variance")


@pytest.mark.parametrize("truncation", [3, 20])
def test_matches_algorithm_1_written_densely(fitted, truncation):
    omega, g = fitted.forecast_cov().to_numpy(), fitted.loadings.to_numpy()
    u, s, _ = np.linalg.svd(omega)
    inverse = u[:, :truncation] / s[:truncation] @ u[:, :truncation].T
    sigma = np.linalg.inv(g.T @ inverse @ g)
    k = fitted.model.transition @ np.linalg.pinv(g)
    rest = np.eye(len(g)) - g @ sigma @ g.T @ inverse
    for semidefinite, r in [(False, omega - g @ sigma @ g.T), (True, rest @ omega @ rest.T)]:
        space = fitted.state_space(truncation, semidefinite=semidefinite)
        np.testing.assert_allclose(space.gain, k, atol=1e-12)
        np.testing.assert_allclose(space.prediction_cov, sigma, atol=1e-10)
        np.testing.assert_allclose(space.measurement_cov(), r, atol=1e-10)
        np.testing.assert_allclose(space.measurement_variance, np.diag(r), atol=1e-10)
        np.testing.assert_allclose(space.shock_cov, sigma - k @ r @ k.T, atol=1e-10)


def test_both_forms_of_r_agree_when_the_inverse_is_exact(panel):
    fit = dmd.fit(panel, 2)
    paper, other = (fit.state_space(40, semidefinite=s).measurement_cov() for s in (False, True))
    np.testing.assert_allclose(paper, other, atol=1e-9)


def test_recovers_a_known_model(simulate):
    panel, _, design = simulate(periods=4000, per_variable=40)
    space = dmd.fit(panel, 2).state_space()
    to_truth = np.linalg.pinv(design) @ space.design.to_numpy()
    assert space.truncation == 2
    np.testing.assert_allclose(np.diag(space.transition), [0.9, 0.5], atol=0.04)
    shocks = to_truth @ space.shock_cov.to_numpy() @ to_truth.T
    np.testing.assert_allclose(shocks, np.eye(2), atol=0.08)
    assert space.measurement_variance.mean() == pytest.approx(0.09, rel=0.05)


def test_default_truncation_grows_with_correlated_errors(simulate):
    panel = simulate(per_variable=100)[0]
    errors = np.random.default_rng(1).normal(size=panel.shape).cumsum(axis=1) / 20
    assert 5 < dmd.fit(panel + errors, 2).state_space().truncation < 30


def test_variance_is_the_average_of_the_spectrum(fitted):
    space = fitted.state_space(semidefinite=True)
    a, q, g = (m.to_numpy() for m in (space.transition, space.shock_cov, space.design))
    table = space.variance_decomposition()
    expected = np.diag(g @ scipy.linalg.solve_discrete_lyapunov(a, q) @ g.T)
    np.testing.assert_allclose(table["modes"], expected)
    np.testing.assert_allclose(table["share"], expected / (expected + space.measurement_variance))
    spectrum = space.spectral_decomposition(400 / (np.arange(200) + 0.5))
    average = spectrum.groupby("series", sort=False)[["modes", "measurement"]].mean()
    np.testing.assert_allclose(average, table[["modes", "measurement"]])


def test_spectrum_of_one_mode_has_a_closed_form(panel):
    space = dmd.fit(panel, 1).state_space()
    a, q = space.transition.iat[0, 0], space.shock_cov.iat[0, 0]
    expected = space.design[1] ** 2 * q / (1 + a**2 - 2 * a * np.cos(2 * np.pi / 32))
    np.testing.assert_allclose(space.spectral_decomposition().loc[32, "modes"], expected)
    with pytest.raises(InputError, match="at least 2 periods"):
        space.spectral_decomposition([0.2])


def test_filter_and_smoother_match_statsmodels_with_gaps(fitted):
    space = fitted.state_space(semidefinite=True)
    table = fitted.panel.mask(np.random.default_rng(0).random(fitted.panel.shape) < 0.3)
    table.iloc[10:13] = table.iloc[:, 0] = np.nan
    peer = KalmanSmoother(table.shape[1], fitted.rank)
    peer.bind(np.ascontiguousarray(table - fitted.panel.mean()))
    peer["design"], peer["obs_cov"] = space.model.design, np.diag(space.measurement_variance)
    peer["transition"], peer["state_cov"] = space.model.transition, space.model.shock_cov
    peer["selection"] = np.eye(fitted.rank)
    peer.initialize_stationary()
    expected, smoothed = peer.smooth(), space.smooth(table.iloc[:, :0:-1])
    np.testing.assert_allclose(smoothed.mean, expected.smoothed_state.T, atol=1e-8)
    np.testing.assert_allclose(smoothed.sd**2, np.diagonal(expected.smoothed_state_cov), atol=1e-8)
    np.testing.assert_allclose(space.filter(table).mean, expected.filtered_state.T, atol=1e-8)
    implied = fitted.panel.mean().to_numpy() + (space.model.design @ expected.smoothed_state).T
    np.testing.assert_allclose(smoothed.fitted, implied, atol=1e-7)
    assert smoothed.log_likelihood == pytest.approx(expected.llf)


def test_approximation_error_uses_the_exact_gain(fitted):
    space = fitted.state_space(semidefinite=True)
    a, g, r = space.model.transition, space.model.design, np.diag(space.measurement_variance)
    sigma = scipy.linalg.solve_discrete_are(a.T, g.T, space.model.shock_cov, r)
    gain = a @ sigma @ g.T @ np.linalg.inv(g @ sigma @ g.T + r)
    assert space.approximation_error() == pytest.approx(np.linalg.norm(a - gain @ g))


def test_a_constant_series_changes_nothing(simulate):
    panel = simulate(periods=100)[0]
    plain, padded = (dmd.fit(t, 2).state_space(2).smooth() for t in (panel, panel.assign(cap=0.1)))
    np.testing.assert_allclose(padded.fitted, plain.fitted.assign(cap=0.1))


def test_indefinite_shock_covariance_is_reported(fitted):
    with pytest.warns(JaxdistWarning, match="CC′ is not positive definite, which invalidates"):
        space = fitted.state_space(truncation=98)
    with pytest.raises(InputError, match="positive definite CC′"):
        space.smooth()


def test_negative_variances_are_named_and_can_be_avoided(simulate):
    panel, states, design = simulate(noise=1.0)
    panel["income_p5"] = states @ design[0]
    fit = dmd.fit(panel, 2)
    with pytest.warns(JaxdistWarning, match="negative for income_p5.*invalidates"):
        fit.state_space(semidefinite=False)
    assert (fit.state_space().measurement_variance > 0).all()


def test_bad_settings(panel, simulate):
    fit = dmd.fit(panel, 2)
    for truncation in (1, 41):
        with pytest.raises(InputError, match="truncation must be a whole number from 2 to 40"):
            fit.state_space(truncation)
    with pytest.raises(InputError, match="fitted without wealth"):
        fit.state_space().smooth(panel.assign(wealth=1.0))
    with pytest.raises(InputError, match="needs measurement error"):
        dmd.fit(simulate(noise=0)[0], 2).state_space().smooth()
