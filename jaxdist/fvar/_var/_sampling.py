"""Posterior draws for a chosen system: direct where the data are complete, by Gibbs otherwise."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import jax
import numpy as np
from scipy.linalg import block_diag

from jaxdist._errors import InputError
from jaxdist._runtime import usable_cores
from jaxdist.fvar._settings import Model
from jaxdist.fvar._var._completion import incomplete
from jaxdist.fvar._var._gibbs import chain
from jaxdist.fvar._var._posterior import ReducedForm, direct_draws
from jaxdist.fvar._var._selection import System


class Draws(NamedTuple):
    """The chains' draws, one chain after another along the first axis."""

    form: ReducedForm
    series: np.ndarray  # Wₜ; a single row of draws if it is observed
    precisions: np.ndarray | None = None  # λ, if it was sampled


def sample_directly(rng: np.random.Generator, system: System, model: Model) -> Draws:
    """Independent draws at the chosen precisions."""
    grid, data = system.grid, system.series.to_numpy()
    tightness = np.asarray(grid.tightness[system.choice[0]])
    variance = system.prior.variance(tightness, grid.relative(system.choice[1:]))
    count, shape = (
        model.chains * model.draws,
        system.prior.shape + (len(data) - system.prior.lags) / 2,
    )
    variates = rng.gamma(shape, size=(count, len(shape))), rng.normal(size=(count, *variance.shape))
    form = direct_draws(system.prior, variance, data, *variates)
    return Draws(jax.tree.map(np.asarray, form), data[None])


def sample_by_gibbs(rng: np.random.Generator, system: System, model: Model) -> Draws:
    """Chains that run side by side, and draw the precisions and the unobserved series too."""
    periods, n = system.series.shape
    exact = np.zeros((n - sum(block.scores.shape[1] for block in system.blocks),) * 2)
    precision = [
        block_diag(exact, *(block.precision[t] for block in system.blocks)) for t in range(periods)
    ]
    noisy = bool(model.measurement_error)
    data = incomplete(system.series, np.stack(precision) * noisy, system.prior.lags)
    if not len(data.latent):
        raise InputError("`measurement_error` needs a density with its numbers of `observations`.")
    sweeps = np.r_[model.warmup + model.thin, np.full(model.draws - 1, model.thin)]
    arguments = system.prior, system.grid, data, system.choice, sweeps
    keys = jax.random.split(jax.random.key(rng.integers(2**63)), model.chains)
    compiled = chain.lower(keys[0], *arguments).compile()  # type: ignore[attr-defined]
    with ThreadPoolExecutor(usable_cores()) as pool:
        chains = list(pool.map(lambda key: jax.device_get(compiled(key, *arguments)), keys))
    draws = jax.tree.map(lambda *parts: np.concatenate(parts), *chains)
    return Draws(draws.form, draws.series, system.values(draws.choice))


def largest_roots(slopes: np.ndarray) -> np.ndarray:
    """The largest modulus among the eigenvalues of each draw's companion matrix."""
    n, states = slopes.shape[1:]
    shift = np.eye(states - n, states)
    return np.array([abs(np.linalg.eigvals(np.vstack([top, shift]))).max() for top in slopes])
