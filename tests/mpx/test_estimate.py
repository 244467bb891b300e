import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from jaxdist import InputError, JaxdistWarning, mpx

PARAMETERS = ["phi", "psi", "permanent_variance", "transitory_variance"]


def table(frame, group="all"):
    return frame[frame["group"] == group].set_index("parameter")[["estimate", "se"]]


def z_scores(result, truth, group="all"):
    found = table(result.estimates, group)
    return (found["estimate"] - pd.Series(truth)) / found["se"]


@pytest.fixture(scope="module")
def ragged():
    """Gaps, late entry, shuffled rows, and weights that change over time."""
    rng = np.random.default_rng(0)
    frame = mpx.simulate(600, 10, seed=1).sample(frac=0.75, random_state=0)
    return frame.assign(weight=rng.uniform(0.5, 2, len(frame)))


def growth_by_merging(frame, panel, n, windows):
    rows = frame[["household", "year", "weight"]].join(panel.residuals())
    both = rows.merge(rows.assign(year=rows["year"] + n), on=["household", "year"])
    for other in (3, 4, 5) if windows == "common" else ():
        both = both.merge(rows[["household"]].assign(year=rows["year"] + other))
    dy, dc = (both[f"{v}_x"] - both[f"{v}_y"] for v in ("income", "consumption"))
    return both["household"], both["weight_x"], dy, dc


def moments_by_merging(frame, panel, windows):
    """The six moments and their covariance, from each household's summed influence."""
    values, influence = [], []
    for n in (3, 4, 5):
        household, w, dy, dc = growth_by_merging(frame, panel, n, windows)
        for other in (dy, dc):
            product = (dy - np.average(dy, weights=w)) * (other - np.average(other, weights=w))
            values.append(np.average(product, weights=w))
            influence.append((w * (product - values[-1]) / w.sum()).groupby(household).sum())
    scores = pd.concat(influence, axis=1).fillna(0).to_numpy()
    return np.array(values), scores.T @ scores


@pytest.mark.parametrize("weighting", ["diagonal", "identity", "optimal"])
@pytest.mark.parametrize("windows", ["common", "all"])
def test_agrees_with_a_numerical_minimum_and_its_sandwich(ragged, weighting, windows):
    panel = mpx.prepare(ragged, weight="weight")
    moments, covariance = moments_by_merging(ragged, panel, windows)
    inverse = {"diagonal": np.diag(np.diag(covariance)), "optimal": covariance}
    root = np.linalg.inv(np.linalg.cholesky(inverse.get(weighting, 1e-6 * np.eye(6))))

    def gaps(p):
        lines = [
            (n - 1 / 3) * p[2] * np.array([1, p[0]]) + 2 * p[3] * np.array([1, p[1]])
            for n in (3, 4, 5)
        ]
        return root @ (np.ravel(lines) - moments)

    best = optimize.least_squares(
        gaps, [1, 1, 0.01, 0.01], "3-point", x_scale="jac", ftol=1e-14, xtol=1e-14, gtol=1e-14
    )
    gain = np.linalg.pinv(best.jac) @ root
    result = mpx.estimate(panel, weighting=weighting, windows=windows)
    np.testing.assert_allclose(result.estimates["estimate"], best.x, rtol=1e-6)
    np.testing.assert_allclose(
        result.estimates["se"] ** 2, np.diag(gain @ covariance @ gain.T), rtol=1e-5
    )
    shown = result.moments[result.moments["horizon"].isin([3, 4, 5])]
    np.testing.assert_allclose(shown["estimate"], moments, rtol=1e-10)
    np.testing.assert_allclose(shown["se"] ** 2, np.diag(covariance), rtol=1e-9)
    if weighting == "optimal":
        assert result.overidentification["statistic"].item() == pytest.approx(2 * best.cost)


@pytest.mark.parametrize(
    "process",
    [
        {},
        {"phi": 1.0, "psi": 0.0, "permanent_variance": 0.02, "transitory_variance": 0.04},
        {"income_response": lambda t: np.maximum(1.5 - t, 0), "spending_response": [3, 0, 1, 1]},
        {"shocks_per_year": 1, "psi": None},
    ],
)
def test_recovers_the_truth(process):
    frame = mpx.simulate(20_000, seed=2, **process)
    assert z_scores(mpx.estimate(mpx.prepare(frame)), frame.attrs["truth"]).abs().max() < 3.5


def test_recovers_the_truth_when_levels_rather_than_logs_are_summed():
    rng = np.random.default_rng(3)
    permanent = rng.normal(0, np.sqrt(0.01 / 12), (20_000, 120)).cumsum(axis=1)
    transitory = rng.normal(0, np.sqrt(0.004 * 12), permanent.shape) / 3
    flows = {"income": permanent + transitory, "consumption": 0.7 * permanent + 0.4 * transitory}
    totals = {name: 3e3 * np.exp(x).reshape(-1, 12).sum(axis=1) for name, x in flows.items()}
    household, year = np.divmod(np.arange(200_000), 10)
    result = mpx.estimate(mpx.prepare(pd.DataFrame(totals).assign(household=household, year=year)))
    truth = dict(zip(PARAMETERS, [0.7, 0.4, 0.01, 0.004 / 9], strict=True))
    assert z_scores(result, truth).abs().max() < 3.5


@pytest.mark.parametrize("staggered", [False, True])
def test_biennial_panels_use_even_horizons(staggered):
    frame = mpx.simulate(10_000, 14, seed=4)
    kept = frame[(frame["year"] + staggered * frame["household"]) % 2 == 0]
    result = mpx.estimate(mpx.prepare(kept))
    assert result.horizons == (4, 6, 8)
    assert z_scores(result, frame.attrs["truth"]).abs().max() < 3.5
    with pytest.raises(InputError, match="multiples of 2"):
        mpx.estimate(mpx.prepare(kept), horizons=[3, 4])


@pytest.mark.parametrize("subperiods", [1, 2, 100])
def test_the_naive_estimate_follows_equations_1_2_and_8(subperiods):
    phi, psi, p, q = 1.0, 0.3, 0.01, 0.008
    frame = mpx.simulate(
        20_000,
        8,
        phi=phi,
        psi=None,
        permanent_variance=p,
        transitory_variance=q,
        spending_response=lambda t: psi,
        subperiods=subperiods,
        spending_noise=0,
        seed=5,
    )
    # In half-years ζ has variance p/2, and ε is a flow of twice the lump sum.
    zeta, epsilon, half_psi = p / 2, 2 * q, psi / 2
    expected = {
        1: psi,
        2: (phi * zeta - 3 * half_psi * epsilon) / (zeta - 2 * epsilon),
        100: (phi * p / 6 - psi * q / 2) / (p / 6 - q),
    }[subperiods]
    naive = table(mpx.estimate(mpx.prepare(frame)).naive)
    assert naive.loc["psi", "se"] < 0.01
    assert abs(naive.loc["psi", "estimate"] - expected) < 3.5 * naive.loc["psi", "se"]
    if subperiods == 1:
        assert (abs(naive["estimate"] - [phi, psi, p, q]) < 3.5 * naive["se"]).all()


def test_the_naive_ratio_is_shown_even_with_a_negative_variance():
    frame = mpx.simulate(20_000, phi=1, psi=0, permanent_variance=0.03, transitory_variance=0.002)
    naive = table(mpx.estimate(mpx.prepare(frame)).naive)
    assert naive.loc["transitory_variance", "estimate"] < 0
    assert abs(naive.loc["psi", "estimate"] - 0.005 / 0.003) < 3.5 * naive.loc["psi", "se"]


def test_a_long_response_fails_the_test_and_shows_in_the_pairs():
    frame = mpx.simulate(
        40_000,
        income_response=lambda t: t < 4,
        spending_response=lambda t: t < 4,
        transitory_variance=0.03,
        subperiods=4,
    )
    result = mpx.estimate(mpx.prepare(frame))
    assert result.overidentification["p_value"].item() < 1e-6
    pairs = result.horizon_pairs.set_index(["parameter", "n1", "n2"]).loc["permanent_variance"]
    assert pairs.loc[(3, 4), "estimate"] > 0.012
    assert abs(pairs.loc[(5, 8), "estimate"] - 0.006) < 3.5 * pairs.loc[(5, 8), "se"]


def test_each_pair_equals_the_estimate_from_those_horizons(ragged):
    panel = mpx.prepare(ragged)
    pair = table(mpx.estimate(panel, windows="all").horizon_pairs.query("n1 == 4 and n2 == 7"))
    exact = mpx.estimate(panel, horizons=[7, 4], windows="all")
    pd.testing.assert_frame_equal(pair, table(exact.estimates))
    assert exact.overidentification["degrees_of_freedom"].item() == 0


@pytest.mark.slow
def test_intervals_cover_and_the_test_has_its_size():
    covered, rejected = [], []
    for seed in range(600):
        frame = mpx.simulate(1500, 10, subperiods=6, shocks_per_year=2, seed=seed)
        result = mpx.estimate(mpx.prepare(frame.sample(frac=0.9, random_state=seed)))
        covered.append(z_scores(result, frame.attrs["truth"]).abs() < 1.96)
        rejected.append(result.overidentification["p_value"].item() < 0.05)
    assert pd.DataFrame(covered).mean().between(0.92, 0.98).all()
    assert 0.02 < np.mean(rejected) < 0.08


@pytest.mark.slow
def test_the_posterior_agrees_with_optimal_minimum_distance():
    from jaxdist import inference

    result = mpx.estimate(mpx.prepare(mpx.simulate(20_000)), weighting="optimal")
    posterior = inference.sample(result.model())["posterior"]
    for name, (estimate, se) in table(result.estimates).iterrows():
        assert abs(posterior[name].mean() - estimate) < 0.25 * se
        assert float(posterior[name].std()) == pytest.approx(se, rel=0.15)


def test_a_short_panel_is_refused_or_uses_the_horizons_it_has():
    frame = mpx.simulate(2000, 5)
    with pytest.raises(InputError, match=r"too short.*spans 4 years"):
        mpx.estimate(mpx.prepare(frame[frame["year"] < 2008]))
    with pytest.raises(InputError, match="too short"):
        mpx.estimate(mpx.prepare(frame), horizons=[3, 4, 10**12])
    with pytest.warns(JaxdistWarning, match=r"Only horizons \[3, 4\]"):
        assert mpx.estimate(mpx.prepare(frame)).horizons == (3, 4)
    with pytest.raises(InputError, match="too sparse"):
        mpx.estimate(mpx.prepare(mpx.simulate(5)))


def test_a_negative_variance_is_explained_and_has_no_elasticity():
    frame = mpx.simulate(3000)
    trend = np.random.default_rng(0).normal(0, 0.05, 3000)[frame["household"]]
    frame["income"] *= np.exp(trend * (frame["year"] - 2004))
    with pytest.warns(JaxdistWarning, match="transitory variance is estimated as negative.*trend"):
        found = table(mpx.estimate(mpx.prepare(frame)).estimates)
    assert found.loc["psi"].isna().all()
    assert found.loc["transitory_variance", "estimate"] < 0


def test_spending_equal_to_income_gives_ones_and_no_test(ragged):
    panel = mpx.prepare(ragged, consumption="income")
    with pytest.warns(JaxdistWarning, match="collinear"):
        result = mpx.estimate(panel)
    np.testing.assert_allclose(result.estimates["estimate"][:2], 1)
    with pytest.raises(InputError, match="collinear"):
        mpx.estimate(panel, weighting="optimal")
    with pytest.raises(InputError, match="collinear"):
        result.model()
    with pytest.raises(InputError, match="no variation"):
        mpx.estimate(mpx.prepare(ragged.assign(income=5e4)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizons": [3, 3]}, "different whole"),
        ({"horizons": [0, 3]}, "different whole"),
        ({"weighting": "best"}, "Unknown weighting"),
        ({"quantiles": 5}, "needs `by`"),
        ({"by": "region"}, "no columns named 'region'"),
        ({"by": "weight", "quantiles": 1}, "from 2 to 100"),
    ],
)
def test_bad_options(ragged, options, message):
    with pytest.raises(InputError, match=message):
        mpx.estimate(mpx.prepare(ragged), **options)
