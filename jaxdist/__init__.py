"""The joint distribution of consumption, income and wealth over the business cycle."""

from jaxdist import _runtime

_runtime.configure()

from jaxdist._errors import InputError, JaxdistWarning  # noqa: E402

__version__ = "0.1.0"
__all__ = ["InputError", "JaxdistWarning"]
