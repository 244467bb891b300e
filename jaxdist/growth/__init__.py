"""A random-growth economy: its stationary distribution, aggregates and calibration to shares.

The model is that of the online appendix to Lee, Wealth Inequality, Aggregate Consumption, and
Macroeconomic Trends under Incomplete Markets.
"""

from jaxdist.growth._calibrate import Calibration, calibrate, calibrate_path, calibrate_survey
from jaxdist.growth._distribution import Distribution, stationary
from jaxdist.growth._model import RandomGrowth
from jaxdist.growth._simulate import simulate
from jaxdist.growth._statistics import PanelStatistics, panel_statistics, tails

__all__ = [
    "Calibration",
    "Distribution",
    "PanelStatistics",
    "RandomGrowth",
    "calibrate",
    "calibrate_path",
    "calibrate_survey",
    "panel_statistics",
    "simulate",
    "stationary",
    "tails",
]
