"""NUTS, DIME, the mode and the evidence, for any NumPyro model and on any device."""

from jaxdist.inference._devices import select_devices
from jaxdist.inference._diagnostics import Convergence, diagnose
from jaxdist.inference._sample import sample
from jaxdist.inference._settings import SamplerSettings

__all__ = ["Convergence", "SamplerSettings", "diagnose", "sample", "select_devices"]
