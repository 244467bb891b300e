"""One wave of a survey, ready for estimation."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class Wave:
    """The usable rows that a survey has in one period.

    Attributes:
        period: When the households were interviewed.
        values: Finite float64 values of the variables that this wave sees.
        weight: Positive weights.
        household: Codes from 0 to the number of households less one.
        implicate: Codes from 0, or None without multiple imputation.
        replicate_weights: Rows by replicates, or None.
        replicate_scale: A statistic's variance over its sum of squared deviations in replicates.
        windows: The first and last period to which each variable refers.
        segment: How many of the survey's breaks fall at or before the wave.
        dropped: How many rows were left out, by reason.
        divisor: What the recorded values were divided by: deflator times equivalence scale.
        prices: What each variable was further divided by: a price index over its window.
        components: For some variables, the parts of each row's value, in the same units.
    """

    period: pd.Period
    values: dict[str, np.ndarray]
    weight: np.ndarray
    household: np.ndarray
    implicate: np.ndarray | None = None
    replicate_weights: np.ndarray | None = None
    replicate_scale: float | None = None
    windows: dict[str, tuple[pd.Period, pd.Period]] = field(default_factory=dict)
    segment: int = 0
    dropped: dict[str, int] = field(default_factory=dict)
    divisor: np.ndarray | float = 1.0
    prices: dict[str, float] = field(default_factory=dict)
    components: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)
