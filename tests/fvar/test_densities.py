import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

from jaxdist import InputError, JaxdistWarning
from jaxdist.bases import LogSpline
from jaxdist.fvar import Densities


def sample(size=400, seed=0):
    rng = np.random.default_rng(seed)
    periods = np.repeat(["2001Q1", "2001Q2", "2001Q3"], size)
    values, weights = rng.lognormal(0, 0.6, 3 * size), rng.uniform(0.5, 2, 3 * size)
    return pd.DataFrame({"period": periods, "z": values, "w": weights})


def integral(function, basis, upper):
    points = [knot for knot in basis.knots if knot < upper]
    return integrate.quad_vec(function, basis.support[0], upper, points=points, epsrel=1e-13)[0]


def truncated_mean(basis, alpha, upper):
    def weighted(x):
        values = basis(np.array(x))
        return np.r_[1, values] * np.exp(values @ alpha)

    totals = integral(weighted, basis, upper)
    return totals[1:] / totals[0]


@pytest.mark.parametrize("linear", ["right", "left", "both"])
def test_a_weighted_top_coded_fit_is_the_maximum_of_the_likelihood(linear):
    frame = sample().assign(z=lambda f: np.minimum(f["z"] - 0.5, 2.0))
    options = {"size": 4, "linear": linear, "curvature": 0.5, "stretch": 2.0}
    fit = Densities.from_microdata(frame, "z", weight="w", **options)
    rows = frame[frame["period"] == "2001Q2"]
    x, w = np.arcsinh(rows["z"].to_numpy()) / 0.5, rows["w"].to_numpy()
    w = w * w.sum() / (w @ w)
    below = x < x.max()
    top = w[~below].sum() / w.sum()

    def log_likelihood(alpha):
        total = integral(lambda u: np.exp(fit.basis(np.array(u)) @ alpha), fit.basis, x.max())
        each = fit.basis(x) @ alpha - np.log(total) + np.log(1 - top)
        return w @ np.where(below, each, np.log(top))

    alpha = fit.coefficients.loc["2001Q2"].to_numpy()
    assert fit.log_likelihood["2001Q2"] == pytest.approx(log_likelihood(alpha), abs=1e-8)
    np.testing.assert_allclose(
        truncated_mean(fit.basis, alpha, x.max()),
        np.average(fit.basis(x[below]), axis=0, weights=w[below]),
        rtol=1e-9,
    )
    slope = optimize.approx_fprime(alpha, lambda a: truncated_mean(fit.basis, a, x.max()), 1e-6)
    np.testing.assert_allclose(fit.hessian.sel(period="2001Q2"), -w[below].sum() * slope, rtol=1e-4)


def test_knots_sit_at_pooled_percentiles():
    frame = sample(5_000)
    fit = Densities.from_microdata(frame, "z", size=8)
    knots = np.percentile(np.arcsinh(frame["z"]), [5, 10, 25, 50, 75, 90, 95])
    np.testing.assert_allclose(fit.basis.knots, knots, rtol=1e-3)


def test_the_density_of_z_is_recovered():
    x = stats.truncexpon(6, scale=0.5).rvs(60_000, random_state=0)
    fit = Densities.from_microdata(sample(20_000).assign(z=np.sinh(x)), "z", support=(0, 3))
    z = np.array([0.4, 0.7, 1, 2, 3])
    np.testing.assert_allclose(
        fit.density(z).mean(),
        stats.truncexpon(6, scale=0.5).pdf(np.arcsinh(z)) / np.hypot(1, z),
        rtol=0.03,
    )


def test_point_masses_are_counted_and_kept_out_of_the_continuous_part():
    frame = sample()
    masses = pd.DataFrame({"period": "2001Q2", "z": [0.0] * 60 + [40.0] * 40, "w": 1.0})
    options = {"point_masses": {"none": 0, "full": 40}, "scale": "mean"}
    fit = Densities.from_microdata(pd.concat([frame, masses]), "z", **options)
    np.testing.assert_allclose(fit.shares, [[0, 0], [12, 8], [0, 0]])
    scaled = frame.assign(z=frame["z"] / frame.groupby("period")["z"].transform("mean"))
    np.testing.assert_allclose(fit.coefficients, Densities.from_microdata(scaled, "z").coefficients)


def test_coefficients_from_elsewhere_give_back_the_same_likelihood():
    fit = Densities.from_microdata(sample(), "z")
    sizes = pd.Series(400, fit.coefficients.index)
    again = Densities.from_coefficients(fit.coefficients, fit.basis, observations=sizes)
    np.testing.assert_allclose(again.log_likelihood, fit.log_likelihood)
    with pytest.raises(InputError, match="6 functions, but the coefficients have 3 rows in 5"):
        Densities.from_coefficients(fit.coefficients.iloc[:, 1:], fit.basis)
    with pytest.raises(InputError, match=r"top_coded < observations. Check 2001Q3"):
        Densities.from_coefficients(fit.coefficients, fit.basis, observations=sizes[:2])


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda f: f["z"].mask(f.index % 3 > 0, 40), {"top_coding": False}, "value 40.*point_mas"),
        (lambda f: f["z"] + 2 * (f["period"] == "2001Q3"), {}, "interval.*is empty in 2001Q3"),
        (lambda f: f["z"], {"support": (0, 1)}, "2001Q1, .* outside the support"),
        (lambda f: f["z"] - 9, {"scale": "mean"}, "mean in 2001Q1 is -7"),
        (lambda f: 0 * f["z"], {"point_masses": {"none": 0}}, "in 2001Q1 is on a point mass"),
        (lambda f: f["z"], {"size": 4, "knots": [1]}, "only one of"),
        (lambda f: f["z"], {"sise": 4}, "Did you mean 'size'"),
    ],
)
def test_bad_microdata_is_named(change, options, message):
    with pytest.raises(InputError, match=message):
        Densities.from_microdata(sample().assign(z=change), "z", **options)


def test_rows_without_a_value_are_reported():
    frame = sample().assign(z=lambda f: f["z"].mask(f.index < 2))
    with pytest.warns(JaxdistWarning, match="dropped 2 rows"):
        Densities.from_microdata(frame, "z")


def test_moments_that_no_density_has_name_the_period():
    basis = LogSpline((1.0, 2.0), (0, 3))
    means = [basis(np.linspace(0, 3, 50)).mean(axis=0), basis(np.array(0.5))]
    means = pd.DataFrame(means, ["2001Q1", "2001Q2"])
    with pytest.raises(InputError, match=r"did not converge in 2001Q2\."):
        Densities.from_moments(means, basis, observations=pd.Series(50, means.index))


@pytest.mark.slow
@pytest.mark.real_data
@pytest.mark.parametrize("size", [6, 10])
def test_the_authors_densities_are_recovered_from_their_sufficient_statistics(shared, size):
    def read(name):
        return pd.read_csv(shared / f"data/cps/{name}.csv", index_col=0)

    ranks = sorted([0.1, 0.25, 0.5, 0.75, 0.9, 0.01, 0.025, 0.05, 0.95][: size - 1])
    basis = LogSpline(read("knots")["knot"][ranks], (0, 3))
    alpha, full = read(f"logspline_k{size}"), read("full_sample_statistics")
    log_likelihood = alpha.pop("log_likelihood").to_numpy()
    means = [truncated_mean(basis, a.to_numpy(), full["top_code"][t]) for t, a in alpha.iterrows()]
    fit = Densities.from_moments(
        pd.DataFrame(means, alpha.index),
        basis,
        observations=full["n"],
        top_code=full["top_code"],
        top_coded=full["n_top_coded"],
    )
    x = np.linspace(0, 3, 601)
    totals = integral(lambda u: np.exp(alpha.to_numpy() @ basis(np.array(u))), basis, 3)
    theirs = np.exp(alpha.to_numpy() @ basis(x).T) / totals[:, None]
    density_error = np.abs(fit.density(x, transformed=True).to_numpy() - theirs).max()
    likelihood_error = np.abs(fit.log_likelihood - log_likelihood).max()
    print(f"\nK = {size}: densities {density_error:.1e}, log likelihoods {likelihood_error:.1e}")
    assert len(theirs) == 115
    assert density_error < 1e-6
    assert likelihood_error < 0.5


@pytest.mark.real_data
def test_the_raw_subsample_is_fitted(shared):
    frame = pd.read_csv(shared / "data/cps/earnings_sample.csv")
    fit = Densities.from_microdata(frame, "earnings", size=8, support=(0, 3))
    z = np.linspace(0, 1, 2001)
    below = np.trapezoid(fit.density(z), z)
    np.testing.assert_allclose(
        below, (frame["earnings"] < 1).groupby(frame["period"]).mean(), atol=0.03
    )


@pytest.mark.parametrize(
    ("bounds", "message"), [((0.4, None), "least value, 0.4"), ((None, 2.5), "where the support")]
)
def test_heavy_ties_at_either_end_are_announced(bounds, message):
    with pytest.warns(JaxdistWarning, match=message):
        Densities.from_microdata(sample().assign(z=lambda f: f["z"].clip(*bounds)), "z", size=4)
