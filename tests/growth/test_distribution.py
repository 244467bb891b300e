import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import linalg, stats

from jaxdist import InputError, growth, inequality

SHOCKS = [(0.125, "normal", 1.0), (0.159, "laplace", 1.0), (0.122, "asymmetric-laplace", 0.824)]
EDGES = np.linspace(0, 1, 6)


def printed_density(model, z):
    theta, sigma, kappa = map(float, (model.aggregates()["theta"], model.sigma, model.kappa))
    if model.shock == "normal":
        return stats.norm.pdf(z, theta, sigma)
    rate = np.sqrt(2) / sigma * np.where(z >= theta, 1 / kappa, kappa)
    return np.sqrt(2) / sigma / (kappa + 1 / kappa) * np.exp(-rate * np.abs(z - theta))


@pytest.mark.parametrize("shock", SHOCKS)
@pytest.mark.parametrize("points", [801, pytest.param(3001, marks=pytest.mark.slow)])
def test_matches_the_dense_solve_of_appendix_b1(shock, points):
    model, grid = growth.RandomGrowth(*shock), np.linspace(-20, 20, points)
    transition = printed_density(model, grid[:, None] - grid)
    transition /= transition.sum(axis=1, keepdims=True)
    dense = linalg.solve(np.eye(points) - 0.975 * transition, 0.025 * (np.abs(grid) < 1e-9))
    np.testing.assert_allclose(growth.stationary(model, points).mass, dense, atol=1e-9)


@pytest.mark.parametrize("shock", SHOCKS)
def test_the_printed_density_satisfies_oa1_and_the_tail_equation(shock):
    model, z = growth.RandomGrowth(*shock), np.linspace(-6, 6, 600_001)
    density, totals = printed_density(model, z), model.aggregates()

    def mgf(s):
        return np.trapezoid(np.exp(float(s) * z) * density, z)

    assert mgf(1) == pytest.approx((1 - 0.025 * 0.558 / 1.258) / 0.975, abs=1e-7)
    assert 0.975 * mgf(model.pareto_exponent()) == pytest.approx(1, abs=1e-7)
    euler = totals["discount_factor"] * (1 + totals["interest_rate"]) * mgf(-0.5416 * 2)
    assert euler == pytest.approx(1, abs=1e-7)
    assert totals["labour"] ** 0.6 * totals["capital"] ** 0.4 == pytest.approx(totals["output"])


@pytest.mark.parametrize("shock", [SHOCKS[0], pytest.param(SHOCKS[2], marks=pytest.mark.slow)])
def test_matches_households_simulated_from_birth(shock):
    model, rng, n = growth.RandomGrowth(*shock), np.random.default_rng(0), 40_000
    z = np.linspace(-3, 3, 60_001)
    cdf = np.cumsum(printed_density(model, z))
    pool = np.interp((np.arange(2**20) + 0.5) / 2**20, cdf / cdf[-1], z + 5e-5)
    a = np.zeros(n)
    for _ in range(300):
        a = np.where(rng.random(n) < 0.025, 0, a + rng.choice(pool, n))
    x = 0.558 * np.exp(a) - 0.258
    c = 0.1795 * (x + 0.258) ** 0.5416
    y = np.exp(rng.choice(pool, n)) * (x + 0.258) - 0.258 - (x - c)
    m = y - float(model.aggregates()["interest_rate"]) * (x - c)
    distribution, ranks = growth.stationary(model), np.array([0.02, 0.2, 0.7, 0.9, 0.99])
    for variable, draws in {
        "cash_on_hand": x,
        "consumption": c,
        "income": y,
        "labour_income": m,
    }.items():
        values = np.asarray(distribution.quantiles(ranks, variable))
        np.testing.assert_allclose(distribution.cdf(values, variable), ranks, atol=1e-9)
        gaps = (draws[:, None] <= values).mean(axis=0) - ranks
        assert (np.abs(gaps) < 4 * np.sqrt(ranks * (1 - ranks) / n)).all(), variable


@pytest.mark.parametrize("shock", [SHOCKS[0], pytest.param(SHOCKS[2], marks=pytest.mark.slow)])
def test_shares_match_a_simulated_panel(shock):
    model = growth.RandomGrowth(*shock)
    panel, totals = growth.simulate(model, 400_000, 1), model.aggregates()
    means = {
        "cash_on_hand": 1.0,
        "consumption": totals["consumption"],
        "income": totals["consumption"] + totals["government"],
        "labour_income": 0.6 * totals["output"],
    }
    assert panel["consumption"].mean() == pytest.approx(float(means["consumption"]), rel=0.01)
    for variable, mean in means.items():
        # The outer quintiles of income have no variance, so only the inner ones are compared.
        draws = panel[variable].dropna().to_numpy()
        inner = inequality.bin_means(draws, np.ones(len(draws)), EDGES)[1:4] / 5 / float(mean)
        shares = growth.stationary(model).shares(variable=variable)
        np.testing.assert_allclose(shares[1:4], inner, atol=0.002)
        assert shares.sum() == pytest.approx(1)


@pytest.mark.parametrize("sigma", [0.03, 0.16, 0.5])
def test_the_pareto_tail_completes_a_mean_of_one(sigma):
    distribution = growth.stationary(growth.RandomGrowth(sigma))
    cash, mass = np.exp(distribution.grid) - 0.258, np.asarray(distribution.mass)
    exact = inequality.bin_means(np.asarray(cash), mass, EDGES)[:4] / 5
    np.testing.assert_allclose(distribution.shares(), [*exact, 1 - exact.sum()], atol=1e-4)


@pytest.mark.parametrize(
    ("sigma", "theta", "row"),
    [
        (0.09, 0.010, [3, 6, 9, 15, 67]),
        (0.125, 0.006, [1, 4, 9, 14, 74]),
        (0.159, 0.002, [-1, 3, 6, 12, 80]),
    ],
)
def test_table_oa1(sigma, theta, row):
    model = growth.RandomGrowth(sigma)
    np.testing.assert_allclose(100 * growth.stationary(model).shares(), row, atol=1.5)
    assert model.aggregates()["theta"] == pytest.approx(theta, abs=5e-4)


@pytest.mark.parametrize(
    ("shock", "column"),
    [
        # The defaults were fitted to the first row, so only the later ones are a test of them.
        ((0.09,), (19.5, 3.48, 422)),
        ((0.159,), (17.7, 2.44, 474)),
        ((0.09, "asymmetric-laplace", 0.997), (19.5, 3.48, 422)),
        ((0.159, "asymmetric-laplace", 0.992), (17.7, 2.43, 475)),
        ((0.09, "laplace"), (19.5, 3.48, 422)),
        ((0.159, "laplace"), (17.7, 2.42, 475)),
    ],
)
def test_table_oa5(shock, column):
    totals = growth.RandomGrowth(*shock).aggregates()
    ours = [
        totals[k] for k in ("consumption_wealth_ratio", "interest_rate", "capital_income_ratio")
    ]
    assert (np.abs(100 * np.array(ours) - column) < [0.1, 0.1, 2]).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "shock", ["normal", pytest.param("asymmetric-laplace", marks=pytest.mark.slow)]
)
def test_gradients_match_finite_differences(shock):
    def outcome(p):
        model = growth.RandomGrowth(p[0], shock, p[1], endowment=p[2], death_probability=p[3])
        found = growth.stationary(model)
        parts = [found.shares()[4], found.shares(variable="income")[0], found.cdf(2.0)]
        parts += [found.quantiles(0.99, "labour_income"), model.aggregates()["discount_factor"]]
        return jnp.array([*parts, model.pareto_exponent()]) @ jnp.arange(1.0, 7)

    # Values carry rounding of about 3e-12, which a shorter step would magnify past the tolerance.
    point, steps = np.array([0.12, 0.9, 0.3, 0.025]), 1e-5 * np.eye(4)
    both = jax.jit(jax.vmap(jax.value_and_grad(outcome)))
    values, (*_, gradient) = both(np.vstack([point + steps, point - steps, point]))
    np.testing.assert_allclose(gradient, (values[:4] - values[4:8]) / 2e-5, rtol=1e-6, atol=5e-6)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"sigma": 1.5, "shock": "laplace"}, "Mean cash on hand does not exist"),
        ({"sigma": 0.5, "shock": "laplace", "risk_aversion": 8}, "marginal utility"),
        ({"consumption_elasticity": 2}, "Mean consumption does not exist"),
        ({"endowment": 60}, "No shock gives"),
        ({"endowment": -0.3}, "No shock gives"),
        ({"consumption_scale": 2}, "no capital"),
        ({"death_probability": 0}, "death_probability"),
        ({"sigma": np.nan}, "sigma"),
        ({"kappa": 0.8}, "no kappa"),
        ({"shock": "cauchy"}, "Unknown shock"),
    ],
)
def test_impossible_parameters(parameters, message):
    with pytest.raises(InputError, match=message):
        growth.RandomGrowth(**parameters)


def test_bad_requests():
    model = growth.RandomGrowth()
    for request, message in [
        (lambda: growth.stationary(model, 3000), "odd"),
        (lambda: growth.stationary(growth.RandomGrowth(0.001)), "Raise points"),
        (lambda: growth.stationary(model).shares([0, 50, 100]), "fractions"),
        (lambda: growth.stationary(model).shares([0.5, 0.2]), "rising"),
        (lambda: growth.stationary(model).cdf(1, "wealth"), "Unknown variable"),
        (lambda: growth.simulate(model, 10**10), "at most"),
    ]:
        with pytest.raises(InputError, match=message):
            request()
