"""The prior, the posterior and the marginal data density against the paper's formulas, densely."""

import itertools

import equinox as eqx
import numpy as np
import pytest
from scipy import stats

from jaxdist.fvar._var._evidence import search, sweep
from jaxdist.fvar._var._posterior import Posterior, direct_draws
from jaxdist.fvar._var._prior import Grid, Prior, block_slots

LAGS, BLOCK, WALK = 2, np.array([0, 0, 0, 0, 1, 1, 2]), np.arange(7) == 2
DATA = np.random.default_rng(0).normal(size=(42, 7)) * [0.1, 1, 2, 1, 1, 1, 1]
DATA[:, 2] = 500 + DATA[:, 2].cumsum()
DATA[1:, 3] += DATA[:-1, 4]
DATA[1:, 6] += 2 * DATA[:-1, 5]
SCALE = DATA.std(axis=0)
FORMS = [(False, False), (False, True), (True, False)]


def prior(direct=False, by_equation=False):
    return Prior(SCALE, BLOCK, WALK, 2, LAGS, direct, by_equation)


def equation(i, tightness, relative, direct=False, by_equation=False):
    """Regressors, prior mean and prior variance of equation i, by (A.14) to (A.23)."""

    def reduced(row, j, lag):
        scale = SCALE[row if by_equation else j]
        return 1 / (tightness * relative[BLOCK[row], BLOCK[j]] * scale**2 * lag**2)

    terms = [(-DATA[LAGS:, j], 0, SCALE[j] ** -2) for j in range(i)]
    if i >= 2:
        for lag, j in itertools.product([1, 2], range(7)):
            variance, walks = reduced(i, j, lag), lag == 1 and WALK[j]
            for row in range(0 if direct else i):
                variance += reduced(row, j, lag) + (walks and row == j) / SCALE[row] ** 2
            terms.append((DATA[LAGS - lag : -lag, j], walks and i == j, variance))
        terms.append((np.ones(40), 0, (1 if direct else i + 1) / 0.001))
    z, mean, variance = (np.array([term[k] for term in terms], dtype=float) for k in range(3))
    return z.reshape(-1, 40).T, mean, variance


def dense_evidence(*arguments):
    """With β and D integrated out, each equation's data are multivariate t."""
    total = 0
    for i in range(7):
        z, mean, variance = equation(i, *arguments)
        degrees = 2 * 7 + (i + 1) - 7
        shape = SCALE[i] ** 2 / degrees * (np.eye(40) + z * variance @ z.T)
        total += stats.multivariate_t(z @ mean, shape, df=degrees).logpdf(DATA[LAGS:, i])
    return total


@pytest.mark.parametrize("form", FORMS)
def test_the_grid_matches_the_multivariate_t(form):
    slots, fixed = block_slots(3, form[0], feedback=2.0)
    grid = Grid(np.exp([0.0, 3, 20]), np.exp([-2.0, 1, 20]), slots[:1], fixed)
    relative = grid.relative(np.arange(3)[None, :, None])
    table = sweep(prior(*form), DATA, grid.tightness, relative, slots[0, 0][BLOCK], np.arange(7))
    expected = [[dense_evidence(t, r, *form) for r in relative[0]] for t in grid.tightness]
    np.testing.assert_allclose(table.sum(axis=-1), expected, atol=1e-5, rtol=0)


def test_chans_slot_holds_densities_in_the_aggregates_equations():
    grid = Grid(np.ones(1), np.array([7.0]), *block_slots(3, False, feedback=2.0))
    np.testing.assert_array_equal(grid.relative(np.array([0])), [[1, 7, 7], [2, 1, 1], [2, 1, 1]])


@pytest.mark.parametrize("direct", [False, True])
def test_the_search_finds_the_best_point(direct):
    grid = Grid(np.exp([-1.0, 1, 3]), np.exp([-2.0, 8]), *block_slots(3, direct, feedback=1.0))
    choices = np.array(list(itertools.product(range(2), repeat=len(grid.slots))))
    table = [
        sweep(prior(direct), DATA, grid.tightness, r[None, None], BLOCK < 0, np.arange(7))
        for r in grid.relative(choices)
    ]
    best = search(prior(direct), grid, DATA)
    assert best.log_evidence == pytest.approx(np.sum(table, axis=-1).max(), abs=1e-3)
    at_best = dense_evidence(grid.tightness[best.choice[0]], grid.relative(best.choice[1:]), direct)
    assert best.log_evidence == pytest.approx(at_best, abs=1e-5)


def test_direct_draws_follow_the_normal_inverse_gamma_posterior():
    count, relative, rng = 4000, np.full((3, 3), 2.0), np.random.default_rng(1)
    variance = prior().variance(np.array(3.0), relative)
    gammas = rng.gamma((7 + np.arange(1, 8) + 40) / 2, size=(count, 7))
    form = direct_draws(prior(), variance, DATA, gammas, rng.normal(size=(count, 7, 22)))
    intercept, slopes, chol = map(np.asarray, form)
    assert not slopes[:, :2].any()
    assert not intercept[:, :2].any()

    i, sd = 3, chol[:, 3, 3]
    row = np.linalg.inv(chol)[:, i] * sd[:, None]  # of A, since chol = A⁻¹ √D
    beta = np.c_[row[:, :i], np.einsum("dj,djk->dk", row, np.dstack([slopes, intercept]))]
    z, mean, variance = equation(i, 3.0, relative)
    y, precision = DATA[LAGS:, i], np.diag(1 / variance) + z.T @ z
    centre = np.linalg.solve(precision, mean / variance + z.T @ y)
    rate = (SCALE[i] ** 2 + y @ y + mean**2 @ (1 / variance) - centre @ precision @ centre) / 2
    assert stats.kstest(sd**2, stats.invgamma((7 + 4 + 40) / 2, scale=rate).cdf).pvalue > 1e-3
    whitened = (beta - centre) @ np.linalg.cholesky(precision) / sd[:, None]
    np.testing.assert_allclose(whitened.mean(axis=0), 0, atol=4.5 / count**0.5)
    np.testing.assert_allclose(np.cov(whitened.T), np.eye(len(mean)), atol=6 / count**0.5)


def test_the_samplers_evidence_is_the_same():
    relative = np.full((3, 3), 2.0)
    posterior = eqx.filter_jit(Posterior)(prior(), prior().variance(np.array(3.0), relative), DATA)
    assert posterior.log_evidence == pytest.approx(dense_evidence(3.0, relative), abs=1e-5)
