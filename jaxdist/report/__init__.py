"""Figures and the HTML report. Each method has a module of figures, named after its package."""

from typing import TYPE_CHECKING

from jaxdist._lazy import on_demand

if TYPE_CHECKING:
    from jaxdist.report import dmd, dynamics, fvar, growth, mpx, samplers
    from jaxdist.report._folders._writing import write_results

__getattr__, __dir__ = on_demand(__name__, {"_folders._writing": ["write_results"]})

__all__ = ["dmd", "dynamics", "fvar", "growth", "mpx", "samplers", "write_results"]
