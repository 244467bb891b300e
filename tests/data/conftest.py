import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def households():
    """Three waves of 400 households."""
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "date": np.repeat(["2008Q3", "2011Q1", "2014Q4"], 400),
            "id": np.tile(np.arange(1, 401), 3),
            "weight": rng.uniform(500, 3000, 1200).round(2),
            "income": rng.lognormal(10, 1, 1200).astype(int),
            "wealth": rng.normal(1e5, 3e5, 1200).round(2),
        }
    )


@pytest.fixture
def quarters():
    return pd.period_range("2000Q1", "2019Q4", freq="Q")


@pytest.fixture
def macro(quarters):
    """Three stationary positive series."""
    rng = np.random.default_rng(1)
    series = {name: rng.uniform(1, 2, len(quarters)) for name in ("gdp", "prices", "rate")}
    return pd.DataFrame({"date": quarters.astype(str), **series})
