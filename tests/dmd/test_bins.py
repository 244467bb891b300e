import numpy as np
import pandas as pd
import pytest

from jaxdist import InputError, JaxdistWarning, dmd
from jaxdist.data import Survey


@pytest.fixture
def microdata():
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "date": np.repeat(["2000Q1", "2000Q2"], 150),
            "weight": np.tile([1, 2, 3], 100),
            "income": rng.lognormal(size=300),
            "wealth": rng.normal(size=300),
        }
    )


def survey(frame, **options):
    return Survey(frame, columns=["income", "wealth"], date="date", weight="weight", **options)


def test_weights_act_as_repeated_households(microdata):
    table = dmd.percentile_bins(survey(microdata))
    assert table.shape == (2, 2 * 96)
    assert list(table.columns[[0, 95, 96]]) == ["income_p3", "income_p98", "wealth_p3"]
    wave = microdata[150:]
    for name in ("income", "wealth"):
        means = np.sort(np.repeat(wave[name], wave["weight"])).reshape(100, 3).mean(axis=1)
        np.testing.assert_allclose(table.filter(like=name).loc["2000Q2"], means[2:98], atol=1e-12)


def test_bins_that_reach_into_the_trimmed_tails_are_left_out(microdata):
    table = dmd.percentile_bins(survey(microdata), 4, trim=(0, 1))
    assert list(table.columns[:4]) == ["income_p25", "income_p50", "income_p75", "wealth_p25"]


def test_a_variable_missing_from_a_wave_is_named_with_its_date(microdata):
    microdata.loc[150:, "wealth"] = np.nan
    with pytest.raises(InputError, match="'wealth_p3' has no value in 2000Q2"):
        dmd.prepare(dmd.percentile_bins(survey(microdata)))


def test_thin_waves_and_breaks_are_reported(microdata):
    with pytest.warns(JaxdistWarning, match="fewer households than the 200 bins in 2000Q1"):
        dmd.percentile_bins(survey(microdata), 200)
    with pytest.warns(JaxdistWarning, match="breaks at 2000Q2"):
        dmd.percentile_bins(survey(microdata, breaks=["2000Q2"]))


@pytest.mark.parametrize("settings", [{"bins": 10**9}, {"trim": (60, 60)}, {"trim": 2}])
def test_bad_settings(microdata, settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        dmd.percentile_bins(survey(microdata), **settings)


@pytest.mark.real_data
@pytest.mark.filterwarnings("ignore:The recovered measurement variance")
def test_cps_earnings(shared):
    cps = Survey(shared / "data/cps/earnings_sample.csv", columns=["earnings"], date="period")
    levels = dmd.percentile_bins(cps)
    fit = dmd.fit(dmd.prepare(levels, seasonal=True), 2)
    assert fit.panel.shape == (51, 96)
    # Differencing independent sampling errors gives an autocorrelation of −1/2.
    assert fit.eigenvalues["real"].between(-0.8, -0.2).all()
    states = fit.state_space().smooth().mean
    assert states.corrwith(fit.modes).min() > 0.8


def test_a_trim_that_costs_whole_bins_is_announced(microdata):
    with pytest.warns(JaxdistWarning, match="bottom 20% and the top 20%"):
        assert dmd.percentile_bins(survey(microdata), 5).shape == (2, 6)
