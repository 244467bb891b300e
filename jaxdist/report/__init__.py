"""Figures and the HTML report. Each method has a module of figures, named after its package."""

from jaxdist.report import dmd, dynamics, fvar, growth, mpx, samplers
from jaxdist.report._results import write_results

__all__ = ["dmd", "dynamics", "fvar", "growth", "mpx", "samplers", "write_results"]
