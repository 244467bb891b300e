"""Panels of households drawn from the stationary economy."""

import numpy as np
import pandas as pd

from jaxdist._errors import InputError
from jaxdist.growth._model import RandomGrowth, shock_law

_MOST_ROWS = 50_000_000


def simulate(
    model: RandomGrowth, households: int = 100_000, years: int = 6, *, seed: int = 0
) -> pd.DataFrame:
    """A panel with `households` rows in each year, stationary from the first.

    The columns are `household`, `year`, `age`, `cash_on_hand`, `consumption`, `income` and
    `labour_income`. A household that dies is replaced by one with a new number and age 0, whose
    incomes are missing in that year because it held no assets in the year before.
    """
    if min(households, years) < 1 or households * years > _MOST_ROWS:
        raise InputError(
            f"Cannot simulate {households:,} households for {years:,} years: both must be "
            f"positive, with at most {_MOST_ROWS:,} rows in all."
        )
    rng, law = np.random.default_rng(seed), shock_law(model)
    death, limit = float(model.death_probability), float(model.borrowing_limit)
    scale, elasticity = float(model.consumption_scale), float(model.consumption_elasticity)
    rate, newborn = float(model.aggregates()["interest_rate"]), float(model.endowment) + limit

    number = np.arange(households)
    age = rng.geometric(death, households) - 1
    resources = newborn * np.exp(law.draw_sums(rng, age))
    waves = []
    for year in range(years):
        saved = resources - limit - scale * resources**elasticity
        born = rng.random(households) < death
        growth = np.exp(law.draw_sums(rng, np.ones(households)))
        resources = np.where(born, newborn, resources * growth)
        age = np.where(born, 0, age + 1)
        number = np.where(born, number.max() + np.cumsum(born), number)
        income = np.where(born, np.nan, resources - limit - saved)
        wave = {
            "household": number,
            "year": year,
            "age": age,
            "cash_on_hand": resources - limit,
            "consumption": scale * resources**elasticity,
            "income": income,
            "labour_income": income - rate * saved,
        }
        waves.append(pd.DataFrame(wave))
    return pd.concat(waves, ignore_index=True)
