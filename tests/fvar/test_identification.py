import numpy as np
import pytest
from scipy import stats

from jaxdist import InputError, JaxdistWarning
from jaxdist.fvar._identification import identify, propagate
from jaxdist.fvar._rule import rule_coefficients
from jaxdist.fvar._settings import Shock
from jaxdist.fvar._var._posterior import ReducedForm
from tests.fvar import economy

NAMES = ["ff", "sp", "rate", "gdp"]
CHOL = np.array([[1, 0, 0, 0], [-0.5, 1, 0, 0], [0.8, 0.1, 1, 0], [-0.2, 0.3, 0.4, 1.0]])
SLOPES = np.diag([0, 0, 0.5, -0.5])


def impacts(count=2000, instruments=2, rotations=500, **shocks):
    form = ReducedForm(None, *(np.tile(m, (count, 1, 1)) for m in (SLOPES, CHOL)))
    shocks = {name: Shock(**keys) for name, keys in shocks.items()}
    return identify(np.random.default_rng(0), form, shocks, NAMES, instruments, rotations)


def test_responses_are_powers_of_the_companion_matrix():
    rng = np.random.default_rng(0)
    slopes, impact = rng.normal(size=(1, 2, 6)), rng.normal(size=(1, 2, 3))
    companion = np.vstack([slopes[0], np.eye(4, 6)])
    expected = [np.linalg.matrix_power(companion, h)[:2, :2] @ impact[0] for h in range(6)]
    np.testing.assert_allclose(propagate(slopes, impact, 5)[0], expected)


def test_two_instruments_are_rotated_uniformly_over_the_identified_set():
    found = impacts(
        policy={"signs": {"ff": "+", "sp": "-"}}, news={"signs": {"ff": "+", "sp": "+"}}
    )
    np.testing.assert_allclose(found[7] @ found[7].T, CHOL[:, :2] @ CHOL[:, :2].T)
    q = np.linalg.solve(CHOL, found)[..., 0]
    # News is the policy vector turned a quarter, so the angle runs from atan(½) − π/2 to 0.
    low = np.arctan(0.5) - np.pi / 2
    assert stats.kstest(np.arctan2(q[:, 1], q[:, 0]), stats.uniform(low, -low).cdf).pvalue > 1e-3


def test_cholesky_and_sign_shocks_are_orthogonal_and_scaled():
    found = impacts(
        instruments=1,
        policy={"cholesky": "ff", "impact": {"rate": -0.25}},
        demand={"signs": {"rate": "+", "sp": "-"}},
    )
    np.testing.assert_allclose(found[0, :, 0], CHOL[:, 0] * -0.25 / 0.8)
    q = np.linalg.solve(CHOL, found)
    np.testing.assert_allclose(q.mT[:, 0] @ q[0, :, 1], 0, atol=1e-12)
    assert (found[:, [1, 2], 1] * [-1, 1] > 0).all()


@pytest.mark.parametrize(
    ("shocks", "message"),
    [
        (
            {"a": {"signs": {"gdp": "+"}, "horizons": [0, 1]}},
            r"gdp \+ at horizon 1 for the shock a",
        ),
        ({name: {"signs": {"ff": "+"}} for name in "abc"}, "need 3 instruments"),
        ({"a": {"cholesky": "gdp", "impact": {"rate": 1}}}, "cannot move rate on impact"),
    ],
)
def test_impossible_shocks_are_named(shocks, message):
    with pytest.raises(InputError, match=message):
        impacts(**shocks)


def test_draws_without_a_rotation_are_reported():
    with pytest.warns(JaxdistWarning, match=r"of 2000 draws, none of 1 rotations met .* sp \+"):
        found = impacts(rotations=1, a={"signs": {"ff": "+", "sp": "+"}})
    share = 0.5 + np.arctan(0.5) / np.pi
    assert np.isnan(found[:, 0, 0]).mean() == pytest.approx(share, abs=0.04)


def test_the_rule_is_the_economys_own_equation_for_the_rate():
    chol = np.linalg.cholesky(economy.IMPACT @ economy.IMPACT.T)
    intercept = np.linalg.solve(np.eye(7) - economy.CURRENT, np.arange(7.0))
    form = ReducedForm(intercept[None], economy.TRANSITION[None], chol[None])
    rule = rule_coefficients(form, -3 * chol[None, :, 0], instruments=1, rate=1)
    np.testing.assert_allclose(rule[0], np.r_[economy.CURRENT[1], economy.LAGGED[1], 1], atol=1e-12)
