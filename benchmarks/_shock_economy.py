"""Lognormal incomes whose spread answers to a known shock, seen by an annual survey."""

import numpy as np
import pandas as pd
from scipy import signal, stats

import jaxdist

QUARTERS = pd.period_range("1985Q1", periods=160, freq="Q")
HORIZONS = 13
_EFFECT, _LAGS = 0.012, [1, -1.3, 0.42]  # a hump that peaks after three quarters


def economy(seed, published=True, households=4000):
    """The study, the shock, an unrelated shock, and the top tenth's true response.

    The one aggregate shows the shock with noise if it is `published`, and is only noise if not.
    """
    rng = np.random.default_rng(seed)
    shock, unrelated, other, noise = rng.standard_normal((4, len(QUARTERS)))
    effect = signal.lfilter([_EFFECT], _LAGS, shock)
    spread = 0.8 + effect + signal.lfilter([0.006], [1, -0.85], other)
    scores = rng.standard_normal((len(QUARTERS) // 4, households))
    rows = {
        "date": QUARTERS[2::4].repeat(households),
        "income": np.exp(spread[2::4, None] * scores).ravel(),
    }
    macro = pd.DataFrame({"activity": published * shock + 0.3 * noise}, QUARTERS)
    study = jaxdist.Study(
        variables=["income"],
        frequency="quarterly",
        start=str(QUARTERS[0]),
        end=str(QUARTERS[-1]),
        surveys={"survey": jaxdist.Survey(pd.DataFrame(rows), date="date", columns=["income"])},
        aggregates={"macro": jaxdist.Aggregates(macro, lags=2)},
        model={"factors": 1, "order": 6, "replicates": 200, "paths": 60},
    )
    impulse = signal.lfilter([_EFFECT], _LAGS, np.eye(HORIZONS)[0])
    truth = impulse * stats.norm.pdf(stats.norm.ppf(0.9) - 0.8)
    return study, pd.Series(shock, QUARTERS), pd.Series(unrelated, QUARTERS), truth
