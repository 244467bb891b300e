import numpy as np
import pandas as pd
import pytest
from scipy import stats

from jaxdist import Aggregates, Study, Survey

QUARTERS = pd.period_range("2000Q1", "2011Q4", freq="Q")


class Lognormal:
    """Lognormal variables whose spread follows a published cycle, so shares have a closed form."""

    cycle = pd.Series(np.sin(np.arange(len(QUARTERS)) / 1.7), QUARTERS)
    spread = 0.7 * np.exp(0.15 * cycle)

    @classmethod
    def top_share(cls):
        return stats.norm.sf(stats.norm.ppf(0.9) - cls.spread)

    @classmethod
    def rows(cls, dates=QUARTERS[2::4], size=1500, seed=0, spread=None):
        """Income, and two variables that are independent given income."""
        rng, waves = np.random.default_rng(seed), []
        for date in dates:
            scores = rng.standard_normal((3, size))
            scores[1:] = 0.7 * scores[0] + 0.51**0.5 * scores[1:]
            amounts = np.exp((cls.spread if spread is None else spread)[date] * scores.T)
            wave = pd.DataFrame(amounts, columns=["income", "wealth", "spending"])
            waves.append(wave.assign(date=str(date), weight=rng.uniform(1, 2, size)))
        return pd.concat(waves, ignore_index=True)

    @classmethod
    def survey(cls, columns=("income",), rows=None, **keys):
        rows = cls.rows() if rows is None else rows
        return Survey(rows, date="date", weight="weight", columns=list(columns), **keys)

    @classmethod
    def aggregates(cls, cycle=None):
        changes = (cls.cycle if cycle is None else cycle).diff().fillna(0)
        return {"macro": Aggregates(changes.to_frame("growth"))}

    @classmethod
    def study(cls, surveys=None, end="2011Q4", sampler=None, **model):
        surveys = surveys or {"one": cls.survey()}
        return Study(
            variables=list(dict.fromkeys(v for s in surveys.values() for v in s.variables)),
            frequency="quarterly",
            start="2000Q1",
            end=end,
            surveys=surveys,
            aggregates=cls.aggregates(),
            model={"factors": 1, "order": 6, "replicates": 100, "paths": 100} | model,
            sampler=sampler or {},
        )


@pytest.fixture(scope="session")
def lognormal():
    return Lognormal
