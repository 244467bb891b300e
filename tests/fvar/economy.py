"""A quarterly economy whose responses and policy rule are known.

A W_t = B W_{t-1} + shocks, where W holds a surprise, the rate, output, unemployment and three
factors that move the log density of earnings. The rate's own shock is partly the surprise.
"""

import functools

import numpy as np
import pandas as pd

from jaxdist import inequality
from jaxdist.bases import LogSpline
from jaxdist.fvar import Densities, estimate

NAMES = ["surprise", "rate", "output", "jobless"]
BASIS = LogSpline((0.6, 1.2), (0, 3))
CENTRE = np.array([-4.0, -2.0, 2.5])
LOADINGS = np.array([[-2.0, 0.5, 0.0], [0.0, 0.35, -0.3], [3.0, -0.3, 0.15]])
JOBLESS = 6.0
CURRENT = np.array(
    [
        [0, 0, 0, 0, 0, 0, 0],
        [0, 0, 0.5, -0.2, 0.2, 0, 0],
        [0, -0.4, 0, 0, 0, 0, 0],
        [0, 0, -0.3, 0, 0, 0, 0],
        [0, 0, 0.3, 0, 0, 0, 0],
        [0, 0.3, 0, 0, 0, 0, 0],
        [0, 0, 0, 0.2, 0, 0, 0],
    ]
)
LAGGED = np.diag([0, 0.6, 0.6, 0.6, 0.6, 0.6, 0.6])
SHOCKS = np.diag([0.25, 0.2, 0.5, 0.3, 0.5, 0.5, 0.5])
SHOCKS[1, 0] = 0.4
TRANSITION, IMPACT = (np.linalg.solve(np.eye(7) - CURRENT, m) for m in (LAGGED, SHOCKS))
SHOCK = {"policy": {"cholesky": "surprise", "impact": {"surprise": -0.25}}}
X = np.linspace(0, 3, 2001)
MIDDLES = (X[1:] + X[:-1]) / 2


def simulate(seed, periods=200):
    """The aggregates, and the true states."""
    states = [np.zeros(7)]
    for shock in np.random.default_rng(seed).normal(size=(periods + 50, 7)):
        states.append(TRANSITION @ states[-1] + IMPACT @ shock)
    states = pd.DataFrame(states[-periods:], pd.period_range("1900Q1", periods=periods, freq="Q"))
    return states.iloc[:, :4].set_axis(NAMES, axis=1) + np.array([0, 3, 0, JOBLESS]), states


def _masses(states):
    mass = BASIS.density(CENTRE + np.asarray(states)[..., 4:] @ LOADINGS, MIDDLES)
    return mass / mass.sum(axis=-1, keepdims=True)


def microdata(states, households, seed=0):
    """Earnings of the employed, in each period of `states`."""
    rng = np.random.default_rng(seed)
    x = [np.interp(rng.random(households), np.r_[0, p.cumsum()], X) for p in _masses(states)]
    return pd.DataFrame({"period": states.index.repeat(households), "earnings": np.sinh(x).ravel()})


def densities(states, seed=0, households=14_000, **options):
    """Fits to samples of the paper's size, drawn as counts on a fine grid to save time."""
    counts = np.random.default_rng(seed).multinomial(households, _masses(states))
    means = pd.DataFrame(counts @ BASIS(MIDDLES) / households, states.index)
    sizes = pd.Series(households, states.index)
    options = {"point_masses": {"jobless": 0}} | options
    return Densities.from_moments(means, BASIS, observations=sizes, **options)


def statistics(state):
    """Earnings statistics from a fine discrete distribution, with the jobless at zero."""
    jobless = (JOBLESS + state[3]) / 100
    z, weights = np.r_[0, np.sinh(MIDDLES)], np.r_[jobless, (1 - jobless) * _masses(state)]
    found = np.interp([0.1, 0.5, 0.9], weights.cumsum(), np.sinh(X))
    return dict(zip(["p10", "p50", "p90"], found, strict=True)) | {
        "gini": inequality.gini(z, weights)
    }


def responses(steady, horizons):
    """The true responses to SHOCK, starting from the state `steady`."""
    truth, before = {}, statistics(steady)
    for h in horizons:
        change = np.linalg.matrix_power(TRANSITION, h) @ -IMPACT[:, 0]
        truth |= {(name, h): change[k] for k, name in enumerate(NAMES) if k}
        after = statistics(steady + change)
        truth |= {(f"earnings.{key}", h): after[key] - before[key] for key in after}
    return pd.Series(truth)


RULE = pd.Series(
    {
        ("output", 0): 0.5,
        ("jobless", 0): -0.2,
        ("rate", 1): 0.6,
        ("output", 1): 0,
        ("jobless", 1): 0,
    }
)


SETTINGS = {"instruments": "surprise", "shocks": SHOCK, "lags": [1, 2], "draws": 50, "horizon": 4}


@functools.cache
def fitted():
    """One fit that many tests share."""
    aggregates, states = simulate(0)
    rule = {"shock": "policy", "rate": "rate", "hold": ["earnings", "output"], "base": "1940Q1"}
    return estimate(aggregates, {"earnings": densities(states)}, rule=rule, **SETTINGS)
