"""Spending responses to permanent and transitory income shocks, from a household panel.

The method is that of Crawley and Kuchler, Income Uncertainty and Consumption Dynamics:
`estimate(prepare(frame))`.
"""

from jaxdist.mpx._estimate import estimate
from jaxdist.mpx._panel import Panel
from jaxdist.mpx._prepare import prepare
from jaxdist.mpx._result import Result
from jaxdist.mpx._simulate import simulate

__all__ = ["Panel", "Result", "estimate", "prepare", "simulate"]
