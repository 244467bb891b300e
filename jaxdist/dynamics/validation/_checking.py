"""The groups with which ArviZ checks a model."""

import numpy as np
import pandas as pd
import xarray as xr

from jaxdist._runtime import one_blas_thread
from jaxdist.dynamics.measure import STANDARD
from jaxdist.dynamics.model import Estimate, from_prior, wave_densities
from jaxdist.dynamics.results import at_waves, direct_labels, wave_batches


@one_blas_thread()
def checking_groups(estimate: Estimate, posterior: xr.DataTree) -> dict[str, xr.Dataset]:
    """`log_likelihood`, `observed_data`, and the prior and posterior predictive draws."""
    sizes, count = posterior["posterior"].sizes, len(estimate.states)
    chains = 1 if count % sizes["chain"] else sizes["chain"]

    def drawn(name: str, values: np.ndarray, dim: str, labels: object) -> xr.Dataset:
        values = values.reshape(chains, count // chains, values.shape[1])
        coords = {"chain": range(chains), "draw": range(values.shape[1]), dim: labels}
        return xr.Dataset({name: (tuple(coords), values)}, coords)

    waves, densities = wave_densities(estimate)
    dates = estimate.structure.layout.dated(np.array([date for _, date in waves]))
    names = [f"{source} {date}" for (source, _), date in zip(waves, dates, strict=True)]
    observed, predicted = _shares(estimate)
    labels = observed.index.to_numpy(str)
    return {
        "log_likelihood": drawn("waves", densities, "wave", names),
        "observed_data": xr.Dataset({"shares": ("share", observed.to_numpy())}, {"share": labels}),
        "posterior_predictive": drawn("shares", predicted, "share", labels),
        "prior_predictive": drawn("shares", _shares(from_prior(estimate))[1], "share", labels),
    }


def _shares(estimate: Estimate) -> tuple[pd.Series, np.ndarray]:
    """The waves' shares, and draws of what new waves at the same dates would show."""
    structure, rng = estimate.structure, np.random.default_rng(estimate.seed)
    series = [one for one in structure.series if len(one.block) <= 2]
    parts = [
        [at_waves(paths, one, one.windows, True) for one in series]
        for paths in wave_batches(estimate, [one.windows for one in series])
    ]
    observed, predicted = [], []
    for one, *own in zip(series, *parts, strict=True):
        draws = np.concatenate(own)
        for k, (statistic, variable, by, group) in enumerate(direct_labels(one)):
            if statistic == "share" and (one.table or group in STANDARD):
                seen = ~np.isnan(one.direct[:, k])
                dates = structure.layout.dated(one.dates[seen]).astype(str)
                names = f"{one.source} " + dates + f": {variable} by {by}, {group}"
                observed.append(pd.Series(one.direct[seen, k], names))
                predicted.append(rng.normal(draws[:, seen, k], one.direct_sd[seen, k]))
    if not observed:
        return pd.Series(dtype=float), np.zeros((len(estimate.states), 0))
    return pd.concat(observed), np.hstack(predicted)
