import gc
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from threadpoolctl import threadpool_limits

import jaxdist
from jaxdist.simulate import Economy

SHARED = Path(os.environ.get("JAXDIST_SHARED", Path(__file__).resolve().parents[2] / "shared"))
gc.set_threshold(200_000)  # as the command line does


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """Test workers already fill the cores."""
    with threadpool_limits(1, user_api="blas"):
        yield


def pytest_runtest_setup(item):
    if item.get_closest_marker("real_data") and not SHARED.is_dir():
        pytest.skip(f"the public data files are not in {SHARED}")


@pytest.fixture(scope="session")
def shared():
    """The folder of public data and study files, for tests marked `real_data`."""
    return SHARED


@pytest.fixture(scope="session")
def economy():
    """Three variables, seen by one complete survey and two partial ones."""
    return Economy(1, surveys=["spending", "finances", "panel"], start="1999Q1", size=0.4)


@pytest.fixture(scope="session")
def small_study(economy):
    return economy.study(model={"factors": 3, "order": 6, "replicates": 150, "paths": 100})


@pytest.fixture(scope="session")
def small_fit(small_study):
    return jaxdist.fit(small_study, sampler="mode")


@pytest.fixture(scope="session")
def small_series(small_fit):
    return small_fit.series()


@pytest.fixture(scope="session")
def sparse_economy():
    """Income and wealth in eight waves of one survey."""
    return Economy(2, surveys=["finances"], start="2000Q1", size=0.25)


@pytest.fixture(scope="session")
def sparse_study(sparse_economy):
    return sparse_economy.study(model={"factors": 2, "order": 5, "replicates": 100, "paths": 60})


@pytest.fixture(scope="session")
def sparse_fit(sparse_study):
    return jaxdist.fit(sparse_study, sampler="mode")


@pytest.fixture
def world_bank_file(tmp_path):
    """Lognormal deciles, laid out as the World Bank's `pip.csv`."""
    years = np.setdiff1d(np.arange(1981, 2021), [1991, 1994, 2000, 2010])
    spread = 1 + 0.01 * np.random.default_rng(0).normal(size=len(years)).cumsum()
    shares = np.diff(stats.norm.cdf(stats.norm.ppf(np.linspace(0, 1, 11)) - spread[:, None]))
    rows = pd.DataFrame(shares, columns=[f"decile{k + 1}" for k in range(10)])
    gini = 2 * stats.norm.cdf(spread / 2**0.5) - 1
    rows = rows.assign(country_code="BRA", reporting_year=years, gini=gini)
    rows.to_csv(tmp_path / "pip.csv", index=False)
