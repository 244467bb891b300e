"""The recovered model in the package's Kalman filter and smoother, with a diagonal R."""

from typing import NamedTuple

import jax
import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxdist import statespace
from jaxdist.dmd._checks import check_stable
from jaxdist.dmd._modes import eigenvalues, mode_index
from jaxdist.dmd._recover import StateSpaceModel
from jaxdist.statespace import Blocks, stationary_cov


class States(NamedTuple):
    """The states' `mean` and `sd` by period, the series they imply, and the data's likelihood."""

    mean: pd.DataFrame
    sd: pd.DataFrame
    fitted: pd.DataFrame
    log_likelihood: float


@jax.jit(static_argnums=2)
def _run(
    dynamics: statespace.Dynamics, measured: statespace.Information, smooth: bool
) -> tuple[statespace.Moments, jax.Array]:
    estimate = statespace.smooth if smooth else statespace.filter_states
    return estimate(dynamics, measured), statespace.log_likelihood(dynamics, measured)


def estimate_states(
    model: StateSpaceModel,
    precision: Float[np.ndarray, " series"],
    mean: Float[np.ndarray, " series"],
    panel: pd.DataFrame,
    smooth: bool,
) -> States:
    """Start from the stationary distribution. An empty cell carries no information."""
    a, q, design = model.transition, model.shock_cov, np.asarray(model.design)
    check_stable(np.asarray(eigenvalues(a)), "The Kalman filter")
    dynamics = statespace.Dynamics(a, np.zeros((len(panel), len(a))), q, stationary_cov(a, q))
    moments, likelihood = _run(
        dynamics, _information(design, precision, panel.to_numpy() - mean), smooth
    )
    states, modes = np.asarray(moments.mean), mode_index(len(a))
    return States(
        pd.DataFrame(states, panel.index, modes),
        pd.DataFrame(np.sqrt(np.diagonal(moments.cov, axis1=1, axis2=2)), panel.index, modes),
        pd.DataFrame(mean + states @ design.T, panel.index, panel.columns),
        float(likelihood),
    )


def _information(
    design: np.ndarray, precision: np.ndarray, centred: np.ndarray
) -> statespace.Information:
    seen = ~np.isnan(centred) & (precision > 0)
    centred, weights = np.where(seen, centred, 0), seen * precision
    gram = np.stack([weights @ (design * column[:, None]) for column in design.T], axis=1)
    weights *= centred
    log_density = seen.sum(axis=0) @ np.log(np.where(precision > 0, precision, 1) / (2 * np.pi))
    constant = np.asarray(0.5 * (log_density - np.vdot(weights, centred)))
    return statespace.Information((Blocks(gram),), weights @ design, constant)
