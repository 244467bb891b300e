"""NUTS, DIME, the mode and the evidence, for any NumPyro model and on any device.

docs/api.md lists the names that are public. The rest serve the project's other packages.
"""

from jaxdist.inference._arviz import to_arviz
from jaxdist.inference._checkpoint import saved_settings
from jaxdist.inference._devices import RowMap, select_devices
from jaxdist.inference._diagnostics import (
    Convergence,
    diagnose,
    run_attributes,
    scalar_draws,
)
from jaxdist.inference._estimators import Evidence
from jaxdist.inference._evidence import evidence
from jaxdist.inference._mixing import rhat
from jaxdist.inference._processes import connect, is_main_process
from jaxdist.inference._sample import sample
from jaxdist.inference._samplers._dime import DimeState, dime_init, dime_step
from jaxdist.inference._settings import SamplerSettings

__all__ = [
    "Convergence",
    "DimeState",
    "Evidence",
    "RowMap",
    "SamplerSettings",
    "connect",
    "diagnose",
    "dime_init",
    "dime_step",
    "evidence",
    "is_main_process",
    "rhat",
    "run_attributes",
    "sample",
    "saved_settings",
    "scalar_draws",
    "select_devices",
    "to_arviz",
]
