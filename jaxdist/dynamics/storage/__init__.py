"""Step 5. An estimate in; one netCDF file out, and back."""

from jaxdist.dynamics.storage._saving import load_fit, save_fit

__all__ = ["load_fit", "save_fit"]
