import numpy as np
import pytest

from jaxdist import InputError, JaxdistWarning, dmd
from jaxdist.dmd._align import align


def plain_draws(fit, count, seed):
    """The paper's bootstrap, with a full-size sample and a new fit for every draw."""
    b, errors = fit.coefficients().to_numpy(), (fit.residuals - fit.residuals.mean()).to_numpy()
    for picks in np.random.default_rng(seed).integers(len(errors), size=(count, len(errors))):
        sample = [(fit.panel.iloc[0] - fit.panel.mean()).to_numpy()]
        for pick in picks:
            sample.append(b @ sample[-1] + errors[pick])
        yield dmd.fit(np.array(sample), fit.rank)


def assert_band(table, draws):
    expected = np.quantile(np.reshape(draws, (len(draws), -1)), [0.1, 0.9], axis=0)
    np.testing.assert_allclose(table[["lower", "upper"]].T, expected, atol=1e-8)


@pytest.mark.parametrize("per_variable", [10, 80])
def test_bands_match_a_plain_loop(simulate, per_variable, monkeypatch):
    monkeypatch.setattr("jaxdist.dmd._bootstrap._BLOCK", 500)
    monkeypatch.setattr("jaxdist.dmd._resample._BATCH", 50_000)
    fit = dmd.fit(simulate(np.diag([0.9, 0.3]), per_variable=per_variable)[0], 2)
    bands, draws = (
        fit.bootstrap(25, seed=3, level=0.8, correct_bias=False),
        list(plain_draws(fit, 25, 3)),
    )
    signs = [np.sign((draw.model.loadings * fit.model.loadings).sum(axis=0)) for draw in draws]
    loadings = [draw.model.loadings * sign for draw, sign in zip(draws, signs, strict=True)]
    centred = (fit.panel - fit.panel.mean()).to_numpy()
    assert_band(bands.eigenvalues, [d.eigenvalues[["real", "imag", "modulus"]] for d in draws])
    assert_band(bands.loadings, loadings)
    assert_band(bands.modes, [centred @ np.linalg.pinv(one).T for one in loadings])
    responses = np.array([draw.impulse_responses(3)["estimate"] for draw in draws])
    responses = responses.reshape(25, 2, -1, 4) * np.array(signs)[..., None, None]
    assert_band(bands.impulse_responses(3), responses)
    spreads = responses[:, :, [per_variable - 1, -1]] - responses[:, :, [0, per_variable]]
    assert_band(bands.spread_responses(3, cumulative=True), spreads.cumsum(axis=-1))


def test_estimates_are_those_of_the_fit_and_lie_in_their_bands(fitted):
    bands = fitted.bootstrap(200)
    for name in ("impulse_responses", "mode_responses", "spread_responses"):
        expected = getattr(fitted, name)(4)
        assert getattr(bands, name)(4)[expected.columns].equals(expected)
    for table in (bands.loadings, bands.modes):
        assert table["estimate"].between(table["lower"], table["upper"]).mean() > 0.9


def test_modes_that_swap_places_are_matched(simulate):
    fit = dmd.fit(simulate(np.diag([0.6, -0.6]), periods=200)[0], 2)
    ranked = np.sign([draw.eigenvalues["real"][1] for draw in plain_draws(fit, 30, 0)])
    assert set(ranked) == {-1, 1}
    bands = fit.bootstrap(200)
    real = bands.eigenvalues.query("part == 'real'")
    assert (real["upper"] - real["lower"] < 0.3).all()
    assert (bands.loadings["upper"] - bands.loadings["lower"]).median() < 0.5


def test_alignment_undoes_order_sign_and_phase():
    transition = np.array([[0.7, 0.5, 0], [-0.5, 0.7, 0], [0, 0, 0.5]])
    loadings = np.random.default_rng(0).normal(size=(30, 3))
    cos, sin = np.cos(2), np.sin(2)
    scramble = np.array([[0, cos, sin], [0, -sin, cos], [-1, 0, 0]])
    drawn = np.array([[0.5, 0, 0], [0, 0.7, 0.5], [0, -0.5, 0.7]])
    order, turn = align(transition, loadings, drawn[None], (loadings @ scramble)[None])
    np.testing.assert_allclose(turn[0], scramble.T, atol=1e-12)
    assert order[0, 2] == 0


def test_modes_that_merge_into_pairs_are_reported(simulate):
    fit = dmd.fit(simulate(np.diag([0.6, 0.6]))[0], 2)
    with pytest.warns(JaxdistWarning, match="a real mode became complex"):
        bands = fit.bootstrap(200)
    assert np.isfinite(bands.impulse_responses()["upper"]).all()


def test_the_seed_fixes_the_draws(fitted):
    first, again, other = (fitted.bootstrap(10, seed=seed).modes for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"draws": 1}, "draws"), ({"draws": 10**10}, "GB"), ({"level": 90}, "between 0 and 1")],
)
def test_bad_settings(fitted, settings, message):
    with pytest.raises(InputError, match=message):
        fitted.bootstrap(**settings)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jaxdist.JaxdistWarning")
def test_bands_cover_a_persistent_root(simulate):
    covered = []
    for seed in range(200):
        panel = simulate(np.diag([0.9, 0.4]), seed=seed)[0]
        bands = dmd.fit(panel, 2).bootstrap(200, seed=seed).eigenvalues.query("part == 'real'")
        covered.append((bands["lower"] < [0.9, 0.4]) & (bands["upper"] > [0.9, 0.4]))
    np.testing.assert_allclose(np.mean(covered, axis=0), 0.9, atol=0.06)
