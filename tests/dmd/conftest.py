import numpy as np
import pandas as pd
import pytest

from jaxdist import dmd

REAL = np.diag([0.9, 0.5])
CYCLICAL = np.array([[0.7, 0.5, 0.0], [-0.5, 0.7, 0.0], [0.0, 0.0, 0.5]])


def _simulate(transition=REAL, periods=120, per_variable=20, noise=0.3, seed=0):
    """A panel of two variables' percentiles, with its true states and loadings."""
    rng = np.random.default_rng(seed)
    rank = len(transition)
    ranks = np.linspace(5, 95, per_variable).round(1)
    names = [f"{variable}_p{p:g}" for variable in ("income", "spending") for p in ranks]
    design = rng.normal(size=(len(names), rank)) + np.eye(rank)[0]
    states = rng.normal(size=(periods + 50, rank))
    for t in range(1, len(states)):
        states[t] += transition @ states[t - 1]
    values = 3 + states[50:] @ design.T + noise * rng.normal(size=(periods, len(names)))
    dates = pd.period_range("1990Q1", periods=periods, freq="Q", name="period")
    return pd.DataFrame(values, dates, pd.Index(names, name="series")), states[50:], design


@pytest.fixture(scope="session")
def simulate():
    return _simulate


@pytest.fixture
def panel():
    return _simulate()[0]


@pytest.fixture(scope="session", params=[REAL, CYCLICAL], ids=["real", "complex"])
def fitted(request):
    """A fit with more series than periods."""
    return dmd.fit(_simulate(request.param, 100, 60)[0], len(request.param))
