"""Five surveys patterned on Table 1 of Bayer, Calderon and Kuhn."""

import dataclasses
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import special

from jaxdist.simulate._history import History
from jaxdist.simulate._law import TIED_LOADING, Marginal

_LIST_SHARE = 0.3
_LIST_POWER = 5.0
_IMPUTED_SHARE = 0.15


@dataclass(frozen=True)
class Design:
    """How a survey is taken.

    Attributes:
        first_years: The year from which each variable is asked.
        concepts: Factors on a variable's spread and tail: the survey misses some of the very
            rich, or defines the variable differently.
        oversampled: Whether part of the sample comes from a list of the wealthy.
        error: The standard deviation of the log of the power to which a wave raises a variable.
    """

    first_years: dict[str, int]
    years: tuple[int, ...]
    quarters: tuple[int, ...]
    households: int
    concepts: dict[str, tuple[float, float]] = field(default_factory=dict)
    oversampled: bool = False
    implicates: int = 1
    error: float = 0.0

    def law(self, history: History, variable: str) -> Marginal:
        """The variable's law as this survey defines it."""
        true, (spread, tail) = history.marginals[variable], self.concepts.get(variable, (1, 1))
        return dataclasses.replace(true, spread=true.spread * spread, tail=true.tail * tail)


DESIGNS = {
    "spending": Design(
        {"consumption": 1984, "income": 1984},
        tuple(range(1984, 2022)),
        (4,),
        4000,
        {"consumption": (1.05, 0.92), "income": (1.1, 0.8)},
    ),
    "labour": Design(
        {"income": 1967}, tuple(range(1967, 2023)), (4,), 10_000, {"income": (1.0, 0.88)}
    ),
    "finances": Design(
        {"income": 1962, "wealth": 1962},
        (1962, *range(1983, 2023, 3)),
        (3,),
        4000,
        oversampled=True,
        implicates=3,
    ),
    "panel": Design(
        {"consumption": 1999, "income": 1968, "wealth": 1983},
        (*range(1968, 1997), *range(1997, 2022, 2)),
        (2,),
        5000,
        {"income": (0.95, 0.9), "wealth": (1.05, 0.75)},
    ),
    "programs": Design(
        {"income": 1984, "wealth": 1984},
        tuple(range(1984, 2023)),
        (1, 2, 3, 4),
        2000,
        {"income": (1.05, 0.8), "wealth": (0.9, 0.68)},
    ),
}


def take_survey(
    design: Design, history: History, periods: pd.PeriodIndex, size: float, rng: np.random.Generator
) -> pd.DataFrame:
    """All of a survey's waves that fall within the periods."""
    waves = []
    for t in np.flatnonzero(
        periods.year.isin(design.years) & periods.quarter.isin(design.quarters)
    ):
        wave = _wave(design, history, int(t), round(design.households * size), rng)
        late = [v for v, year in design.first_years.items() if periods[t].year < year]
        wave.insert(0, "quarter", str(periods[t]))
        waves.append(wave.drop(columns=late))
    return pd.concat(waves, ignore_index=True)


def _wave(
    design: Design, history: History, t: int, count: int, rng: np.random.Generator
) -> pd.DataFrame:
    # Draw the wealth rank first, so that the wealthy can be oversampled.
    listed = _LIST_SHARE * design.oversampled
    above = np.maximum(
        rng.random(count) ** np.where(rng.random(count) < listed, _LIST_POWER, 1), 1e-12
    )
    density = 1 - listed + listed * above ** (1 / _LIST_POWER - 1) / _LIST_POWER
    weight = rng.lognormal(0, 0.3, count) / density
    weight *= history.anchors["households"][t] / weight.sum() / design.implicates

    # A stream of its own leaves the other draws as they are.
    aside = rng.spawn(1)[0]
    tied = aside.random(count) < history.tied
    powers = {v: np.exp(design.error * aside.standard_normal()) for v in design.first_years}

    def related(score: np.ndarray, variable: str) -> np.ndarray:
        loading = np.where(tied, TIED_LOADING, history.loadings[variable][t])
        return loading * score + np.sqrt(1 - loading**2) * rng.standard_normal(count)

    wealth = -special.ndtri(above)
    trait = related(wealth, "wealth")
    reported = {v: related(trait, v) for v in ("consumption", "income")} | {"wealth": wealth}
    imputed, copies = rng.random(count) < _IMPUTED_SHARE, []
    for implicate in range(design.implicates):
        scores = reported | {
            "income": np.where(imputed, related(trait, "income"), reported["income"])
        }
        rows = {
            "household": np.arange(count) + 1,
            "implicate": implicate + 1,
            "weight": weight,
        }
        for variable in design.first_years:
            ranks = np.minimum(special.ndtr(scores[variable]), 1 - 1e-12)
            relative = design.law(history, variable).at(t).quantile(ranks)
            relative = np.sign(relative) * np.abs(relative) ** powers[variable]
            rows[variable] = pd.array(np.round(relative * history.anchors[variable][t]), "Int64")
        copies.append(pd.DataFrame(rows))
    table = pd.concat(copies)
    return table if design.implicates > 1 else table.drop(columns=["household", "implicate"])
