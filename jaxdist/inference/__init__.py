"""NUTS, DIME, the mode and the evidence, for any NumPyro model and on any device."""

from jaxdist.inference._devices import select_devices
from jaxdist.inference._diagnostics import Convergence, diagnose
from jaxdist.inference._dime import DimeState, dime_init, dime_step
from jaxdist.inference._estimators import Evidence
from jaxdist.inference._evidence import evidence
from jaxdist.inference._processes import connect, is_main_process
from jaxdist.inference._sample import sample
from jaxdist.inference._settings import SamplerSettings

__all__ = [
    "Convergence",
    "DimeState",
    "Evidence",
    "SamplerSettings",
    "connect",
    "diagnose",
    "dime_init",
    "dime_step",
    "evidence",
    "is_main_process",
    "sample",
    "select_devices",
]
