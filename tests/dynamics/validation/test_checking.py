"""What ArviZ gets, and the paper's remaining results."""

import arviz
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxdist
from jaxdist.dynamics.model import Offsets, law_of_motion, wave_densities
from jaxdist.report import dynamics as figures
from tests.fvar import economy as var_economy


@pytest.fixture(scope="module")
def sampled(lognormal):
    return jaxdist.fit(lognormal.study(sampler={"warmup": 150, "draws": 200}))


@pytest.mark.parametrize("name", ["persistence", "intercept"])
def test_arviz_takes_each_sampled_result(sampled, name):
    draws = (
        sampled.to_arviz(checks=False) if name == "persistence" else var_economy.fitted().to_arviz()
    )
    values = draws["posterior"][name]
    table = arviz.summary(draws, var_names=[name], round_to=6)
    np.testing.assert_allclose(
        table["mean"].astype(float), values.mean(["chain", "draw"]), atol=1e-3
    )
    assert arviz.rhat(draws, var_names=[name])[name].max() < 1.1
    assert arviz.ess(draws, var_names=[name])[name].min() > 20
    plt.switch_backend("agg")
    arviz.plot_trace(draws, var_names=[name])
    assert any(axis.lines for axis in plt.gcf().axes)
    plt.close("all")


def test_predictive_draws_surround_the_waves(sampled, lognormal):
    draws = sampled.to_arviz()
    observed, (after, before) = (
        draws["observed_data"]["shares"],
        (
            draws[f"{when}_predictive"]["shares"].stack(sample=["chain", "draw"])
            for when in ("posterior", "prior")
        ),
    )
    top = observed.sel(share="one 2004Q3: income by income, 90-100")
    assert top == pytest.approx(lognormal.top_share()[18], abs=0.02)
    for own in (after, before):
        assert (np.abs(own.mean("sample") - observed) < 2.5 * own.std("sample")).mean() > 0.95
    assert (before.std("sample") > after.std("sample")).all()
    assert draws["log_likelihood"]["waves"].shape == (2, 50, 12)
    assert np.isfinite(arviz.loo(draws, pointwise=True).pareto_k).all()


def test_a_waves_density_is_that_of_a_dense_gaussian_given_the_others(sampled):
    estimate = sampled._estimate
    data, given = estimate.structure.data, {k: v[0] for k, v in estimate.parameters.items()}
    law, length = law_of_motion(given, data.inputs), len(data.inputs)
    powers = [np.linalg.matrix_power(law.transition, k) for k in range(length)]
    reach = np.block([[powers[t - s] * (t >= s) for s in range(length)] for t in range(length)])
    shocks = np.kron(np.eye(length), law.shock_cov)
    shocks[:2, :2] = law.initial_cov
    seen = np.kron(np.eye(length)[2::4], data.readings.design) @ reach
    gaps = (
        data.residuals(Offsets(*(own[0] for own in estimate.offsets)))
        - seen @ law.intercept.ravel()
    )
    precision = np.linalg.inv(seen @ shocks @ seen.T + np.diag(data.variances(given)))
    spread = np.diag(precision) ** -0.5
    expected = stats.norm.logpdf(precision @ gaps * spread**2, scale=spread)
    np.testing.assert_allclose(wave_densities(estimate)[1][0], expected, atol=1e-7)


@pytest.mark.slow
def test_the_consensus_can_weigh_sources_by_their_precision(lognormal):
    small = lognormal.rows(size=150, seed=1, spread=0.5 * lognormal.spread)
    surveys = {
        "large": lognormal.survey(rows=lognormal.rows(size=2400)),
        "small": lognormal.survey(rows=small),
    }
    fit = jaxdist.fit(lognormal.study(surveys, consensus="precision"), sampler="mode")
    both, large, small = (fit.gini("income", source=s)["estimate"].mean() for s in fit.sources)
    # Standard errors fall with the root of the size, and rise with the spread.
    assert 0.6 < (both - small) / (large - small) < 0.85


def drawn(figure, panel=0, line=0):
    return figure.axes[panel].lines[line].get_ydata()


@pytest.mark.slow
def test_the_papers_figures_draw_their_tables(sparse_study):
    validation = jaxdist.Validation(sparse_study)
    fit, waves = validation.fit, validation.drop_window("2007Q1", "2011Q4", refit=False)
    terms = fit.coefficients()
    assert terms.query("variable == 'income+wealth' and term == 1")["estimate"].tolist() == (
        fit.survey_estimates().query("statistic == 'rank_correlation'")["estimate"].tolist()
    )
    np.testing.assert_array_equal(drawn(figures.coefficients(terms)), terms["estimate"][:9])

    deciles = validation.deciles()
    np.testing.assert_allclose(deciles["factors"], deciles["direct"], atol=0.25)
    np.testing.assert_array_equal(drawn(figures.deciles(deciles)), deciles["direct"][:80:10])
    distances = figures.divergences(validation.approximation(by_wave=True))
    assert drawn(distances).mean() < drawn(distances, line=1).mean()

    reduced = validation.without(waves, refit=False)
    assert len(reduced.survey_estimates()) < len(fit.survey_estimates())
    figure = figures.less_data(fit.shares("wealth"), reduced.shares("wealth"), waves)
    np.testing.assert_array_equal(drawn(figure), reduced.shares("wealth")["estimate"][:97])
    table = validation.correlations(waves, refit=False)
    assert table["whole"].between(0.5, 1).all() and len(figures.correlations(table).axes) == 2

    outside = fit.shares("wealth").pivot(index="period", columns="group", values="estimate")
    cycles = figures.cycles(fit.cycles(outside, "wealth", holds="shares"))
    np.testing.assert_allclose(drawn(cycles), drawn(cycles, line=1), atol=1e-9)
    evidence = pd.DataFrame(
        {"factors": [1, 2], "method": "bridge", "log_evidence": [-9, -4], "se": 1}
    )
    np.testing.assert_array_equal(drawn(figures.evidence(evidence)), [-5, 0])


def test_the_spectrum_is_that_of_the_correlation_matrix(sparse_study):
    macro, periods = sparse_study.aggregates["macro"], sparse_study.periods
    expected = np.linalg.eigvalsh(macro.table(periods).corr())[::-1]
    np.testing.assert_allclose(drawn(figures.spectrum(macro.spectrum(periods))), expected)
