"""Draws in ArviZ's layout."""

from collections.abc import Mapping, Sized

import numpy as np
import xarray as xr

from jaxdist.fvar._settings import Model
from jaxdist.fvar._var._sampling import Draws
from jaxdist.fvar._var._selection import System


def as_tree(
    system: System,
    model: Model,
    draws: Draws,
    responses: Mapping[str, np.ndarray],
    statistics: Mapping[str, np.ndarray],
) -> xr.DataTree:
    """The groups posterior, sample_stats and predictions. Instruments' zeros are left out."""
    names, first, n = list(system.series), system.prior.instruments, system.series.shape[1]
    response = np.stack(list(responses.values()), axis=2, dtype=np.float32)
    coords: dict[str, Sized] = {
        "chain": np.arange(model.chains),
        "draw": np.arange(model.draws),
        "equation": names[first:],
        "lag": np.arange(1, system.prior.lags + 1),
        "series": names,
        "other_series": names,
        "precision": system.precisions,
        "shock": list(model.shocks),
        "response": list(responses),
        "horizon": np.arange(response.shape[-1]),
    }

    def group(variables: Mapping[str, tuple[list[str], np.ndarray]]) -> xr.Dataset:
        arrays = {}
        for name, (own, values) in variables.items():
            axes = {dim: coords[dim] for dim in ["chain", "draw", *own]}
            arrays[name] = xr.DataArray(values.reshape([len(a) for a in axes.values()]), axes)
        return xr.Dataset(arrays)

    intercept, slopes, chol = (np.asarray(part) for part in draws.form)
    posterior = {
        "intercept": (["equation"], intercept[:, first:]),
        "coefficient": (["equation", "lag", "series"], slopes[:, first:n]),
        "covariance": (["series", "other_series"], chol @ chol.mT),
    }
    if draws.precisions is not None:
        posterior["log_precision"] = (["precision"], np.log(draws.precisions))
    groups = {
        "posterior": group(posterior),
        "sample_stats": group({name: ([], values) for name, values in statistics.items()}),
        "predictions": group({"irf": (["shock", "response", "horizon"], response)}),
    }
    return xr.DataTree.from_dict(groups)
