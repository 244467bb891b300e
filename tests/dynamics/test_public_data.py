"""The two studies of the Survey of Consumer Finances."""

import numpy as np
import pandas as pd
import pytest

import jaxdist

pytestmark = [
    pytest.mark.real_data,
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::jaxdist.JaxdistWarning"),
]


def direct_shares(wave, variable):
    wave = wave.sort_values(variable)
    ranks, held = (
        np.append(0, x.cumsum()) for x in (wave["weight"], wave.eval(f"weight * {variable}"))
    )
    half, ninety, top = np.interp([0.5, 0.9, 0.99], ranks / ranks[-1], held / held[-1])
    return [half, ninety - half, 1 - ninety, 1 - top]


@pytest.mark.parametrize("name", ["us_income_wealth", "us_balance_sheet"])
def test_results_follow_the_waves_and_are_distributions(shared, name):
    study = jaxdist.Study.from_toml(shared / "studies" / f"{name}.toml")
    fit, waves = jaxdist.fit(study), pd.read_csv(shared / "data/scf/scf_1989_2022.csv.gz")
    assert fit.convergence.converged
    households, anchors, gaps = fit.households(100), study.anchors.table(fit.periods), []
    assert households["weight"].min() >= 0
    for variable in fit.variables:
        shares = fit.shares(variable).pivot(index="period", columns="group", values="estimate")
        for year, wave in waves.groupby("year"):
            gaps.append(shares.loc[f"{year}Q3"].to_numpy() - direct_shares(wave, variable))
        cells = households.groupby(["period", f"{variable}_bin"])
        means, weights = cells[variable].first().unstack(), cells["weight"].sum().unstack()
        assert np.diff(means).min() >= 0
        np.testing.assert_allclose(means.mean(axis=1), anchors[variable], rtol=1e-10)
        np.testing.assert_allclose(weights.div(anchors["households"], axis=0), 0.01, rtol=1e-8)
    top = fit.shares("wealth", "income", groups=["99-100"])
    top = top.merge(fit.survey_estimates(), on=["period", "variable", "by", "group"])
    assert top["estimate_x"].mean() == pytest.approx(top["estimate_y"].mean(), abs=0.005)
    assert np.abs(gaps).mean() < 0.01 and np.abs(gaps).max() < 0.03
