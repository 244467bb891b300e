"""The simulation smoother for a VAR whose series have gaps or measurement error.

Only the series that are ever uncertain are states: dₜ = (Wₜ − guessₜ) / s. The VAR's errors are
linear in p + 1 neighbouring states, so their precision is a band of that width. An entry that is
known exactly is cut loose from the others, and its draw is discarded.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxdist._arrays import AnyArray
from jaxdist.fvar._var._posterior import ReducedForm
from jaxdist.fvar._var._prior import regressors
from jaxdist.statespace import Blocks, Dynamics, Information, draw_paths


class Incomplete(NamedTuple):
    """What is known of the series before the VAR is brought to bear."""

    guess: Float[AnyArray, "time n"]  # the measurement, wherever there is one
    latent: Int[AnyArray, " m"]  # the series that are states
    scale: Float[AnyArray, " m"]
    free: Bool[AnyArray, "time m"]
    precision: Float[AnyArray, "time m m"]


def bridged(series: pd.DataFrame) -> np.ndarray:
    """The series with straight lines across their gaps: a place for a sampler to start."""
    return series.interpolate(limit_direction="both").to_numpy()


def incomplete(
    series: pd.DataFrame, precision: Float[np.ndarray, "time n n"], lags: int
) -> Incomplete:
    """Series with NaN in their gaps, and their measurements' precision: zero if they are exact.

    The VAR says nothing of its first p periods. A gap there has the prior N(guess, s²), where s is
    the series' standard deviation.
    """
    missing = series.isna().to_numpy()
    free = missing | (precision.diagonal(axis1=1, axis2=2) > 0)
    latent = np.flatnonzero(free.any(axis=0))
    scale = series.std().to_numpy()[latent]
    known = precision[:, latent[:, None], latent] * scale[:, None] * scale
    known[:lags] += missing[:lags, latent, None] * np.eye(len(latent))
    return Incomplete(bridged(series), latent, scale, free[:, latent], known)


def complete(key: PRNGKeyArray, form: ReducedForm, data: Incomplete) -> Float[Array, "time n"]:
    """A draw of all series in all periods, given the parameters."""
    (periods, n), m = data.guess.shape, len(data.latent)
    lags = form.slopes.shape[1] // n
    system = jnp.hstack([jnp.eye(n), -form.slopes, -form.intercept[:, None]])
    whitened = solve_triangular(form.chol, system, lower=True)
    errors = regressors(data.guess, lags) @ whitened.T
    effects = whitened[:, :-1].reshape(n, lags + 1, n).swapaxes(0, 1)[..., data.latent] * data.scale
    score = -sum(jnp.pad(errors @ effects[j], ((lags - j, j), (0, 0))) for j in range(lags + 1))

    later = np.arange(periods)[:, None] + np.arange(lags + 1)
    enters = 1.0 * ((later >= lags) & (later < periods))  # dₜ is lag j in an error of the sample
    bands = []
    for gap in range(lags + 1):
        band = jnp.tensordot(enters[:, gap:], effects[: lags + 1 - gap].mT @ effects[gap:], axes=1)
        bands.append(band * jnp.roll(data.free, -gap, axis=0)[:, :, None] * data.free[:, None])
    # The smoother adds a prior. White noise suits the known entries, and is taken off the others.
    white = Dynamics(jnp.zeros((m, m)), jnp.zeros((periods, m)), jnp.eye(m), jnp.eye(m))
    bands[0] += data.precision - data.free[:, None] * jnp.eye(m)
    measured = Information(tuple(map(Blocks, bands)), data.free * score, jnp.zeros(()))
    change = draw_paths(key, white, measured)[0] * data.free * data.scale
    return jnp.asarray(data.guess).at[:, data.latent].add(change)
