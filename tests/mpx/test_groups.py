import numpy as np
import pandas as pd
import pytest

from jaxdist import InputError, JaxdistWarning, mpx


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(0)
    poor = mpx.simulate(5000, psi=0.9, seed=1).assign(kind="poor", liquid=1e3)
    rich = mpx.simulate(5000, psi=0.4, seed=2).assign(kind="rich", liquid=5e4)
    rich["household"] += 5000
    rich["income"] *= np.exp(0.02 * (rich["year"] - 2004))
    both = pd.concat([poor, rich], ignore_index=True)
    return both.assign(liquid=both["liquid"] * rng.uniform(0.5, 1.5, len(both)))


def estimates(frame, **options):
    result = mpx.estimate(mpx.prepare(frame), **options)
    return result.estimates.set_index(["group", "parameter"])


def test_groups_recover_their_own_responses_despite_different_trends(frame):
    found = estimates(frame, by="kind")
    for kind, psi in (("poor", 0.9), ("rich", 0.4)):
        assert (
            abs(found.loc[(kind, "psi"), "estimate"] - psi) < 3.5 * found.loc[(kind, "psi"), "se"]
        )
        alone = estimates(frame[frame["kind"] == kind]).loc["all"]
        np.testing.assert_allclose(found.loc[kind], alone, rtol=0.01)
    pd.testing.assert_frame_equal(found.loc[["all"]], estimates(frame))


def test_quantiles_rank_households_by_their_mean(frame):
    halves, kinds = estimates(frame, by="liquid", quantiles=2), estimates(frame, by="kind")
    pd.testing.assert_frame_equal(halves.loc["50-100"], kinds.loc["rich"])


def test_quantiles_are_weighted(frame):
    weighted = frame.assign(weight=np.where(frame["kind"] == "poor", 3.0, 1.0))
    result = mpx.estimate(mpx.prepare(weighted, weight="weight"), by="liquid", quantiles=4)
    counts = result.moments.query("horizon == 3").groupby("group")["households"].first()
    assert counts["75-100"] == 5000


def test_a_continuous_column_gives_quintiles_and_ties_stay_together(frame):
    with pytest.warns(JaxdistWarning, match="quintiles"):
        assert list(estimates(frame, by="liquid").index.unique("group"))[1:3] == ["0-20", "20-40"]
    with pytest.warns(JaxdistWarning, match="2 of the 5"):
        tied = estimates(frame.assign(liquid=frame["household"] % 4 == 0), by="liquid", quantiles=5)
    assert list(tied.index.unique("group")) == ["all", "0-75", "75-100"]


def test_age_groups_go_by_the_last_year(frame):
    aged = frame.assign(age=frame["year"] - np.where(frame["kind"] == "poor", 1975.0, 1960.0))
    with pytest.warns(JaxdistWarning, match="last value"):
        found = estimates(aged, by="age")
    assert list(found.index.unique("group")) == ["all", "40", "55"]
    pd.testing.assert_frame_equal(found.loc["55"], estimates(frame, by="kind").loc["rich"])


def test_small_groups_and_households_without_one_are_reported(frame):
    kind = frame["kind"].mask(frame["household"] < 3, "few").mask(frame["household"] == 7)
    with pytest.warns(JaxdistWarning) as caught:
        found = estimates(frame.assign(kind=kind), by="kind")
    assert "no value of 'kind'" in str(caught[0].message)
    assert "'few' has no estimates" in str(caught[1].message)
    assert found.loc["few"].isna().all(axis=None)
    pd.testing.assert_frame_equal(found.loc[["all"]], estimates(frame))


def test_unusable_groups(frame):
    with pytest.raises(InputError, match="10,000 groups"):
        estimates(frame.assign(kind=frame["household"].astype(str)), by="kind")
    with pytest.raises(InputError, match="names the whole panel"):
        estimates(frame.assign(kind="all"), by="kind")
