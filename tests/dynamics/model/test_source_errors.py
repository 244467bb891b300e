"""Errors beyond sampling, and aggregates that explain nothing."""

import numpy as np
import pandas as pd
import pytest

import jaxdist
from jaxdist import Aggregates, JaxdistWarning, report


def beside(lognormal, jitter, seed=0):
    """A clean survey, and one whose spread is off by a random factor in each wave."""
    dates = lognormal.spread.index
    off = np.exp(jitter * np.random.default_rng(seed).standard_normal(len(dates)))
    surveys = {
        "clean": lognormal.survey(rows=lognormal.rows(dates[::2], 4000, 2 * seed)),
        "other": lognormal.survey(
            rows=lognormal.rows(dates, 8000, 2 * seed + 1, lognormal.spread * off)
        ),
    }
    return lognormal.study(surveys, factors=None, replicates=400)


@pytest.mark.slow
def test_a_shaky_survey_is_named_and_does_not_corrupt_a_clean_one(lognormal, tmp_path):
    truth, errors, covered = pd.Series(lognormal.top_share()), [], []
    for seed in range(4):
        study = beside(lognormal, 0.1, seed)
        alone = jaxdist.fit(
            study.replace(surveys={"clean": study.surveys["clean"]}), sampler="mode"
        )
        with pytest.warns(JaxdistWarning, match="survey other is shaky"):
            both = jaxdist.fit(study, sampler="mode")
        tables = [fit.shares("income", groups=["90-100"], source="clean") for fit in (alone, both)]
        errors.append([np.mean((table["estimate"] - truth) ** 2) for table in tables])
        covered.append(truth.between(tables[1]["lower"], tables[1]["upper"]))
    before, after = np.sqrt(np.mean(errors, axis=0))
    assert after < 1.15 * before and np.mean(covered) > 0.85
    found = both.source_errors().query("group == '90-100'").set_index("source")
    assert list(found["shaky"]) == [False, True]
    # The share is Φ(σ − 1.28), whose slope in ln σ is 0.236 at σ = 0.7.
    assert found.loc["other", "own_se"] == pytest.approx(0.0236, rel=0.3)
    report.write_results(both, tmp_path / "out")
    assert "survey other is shaky" in (tmp_path / "out" / "report.html").read_text()


def test_clean_surveys_have_their_true_noise_scale_and_no_flag(lognormal):
    fit = jaxdist.fit(beside(lognormal, 0), sampler="mode")
    assert not fit.source_errors()["shaky"].any() and not fit.notices
    scales = fit.posterior["posterior"]["measurement_scale"].mean(["chain", "draw"])
    np.testing.assert_allclose(scales, 1, atol=0.25)


@pytest.mark.slow
def test_noise_gets_no_credit(lognormal):
    dates, credits = lognormal.spread.index, []
    study = lognormal.study({"one": lognormal.survey(rows=lognormal.rows(dates[::2]))})
    for seed in range(5):
        noise = pd.DataFrame(np.random.default_rng(seed).normal(size=(48, 4)), dates, list("abcd"))
        fit = jaxdist.fit(study.replace(aggregates={"noise": Aggregates(noise)}), sampler="mode")
        table = fit.decompose("share", "income", kind="variance", groups=["90-100"])
        credits.append(table.query("part == 'aggregate'")["estimate"].mean())
    assert np.mean(credits) < 0.1
