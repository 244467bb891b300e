"""Posterior draws for a chosen system: direct where the data are complete, by Gibbs otherwise."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import jax
import numpy as np
from scipy.linalg import block_diag

from jaxdist._runtime import usable_cores
from jaxdist.fvar._gibbs import Measurements, chain
from jaxdist.fvar._posterior import ReducedForm, direct_draws
from jaxdist.fvar._selection import System, bridged
from jaxdist.fvar._settings import Model


class Draws(NamedTuple):
    """The chains' draws, one chain after another along the first axis."""

    form: ReducedForm
    series: np.ndarray  # Wₜ; a single row of draws if it is observed
    precisions: np.ndarray | None = None  # λ, if it was sampled


def sample_directly(key: jax.Array, system: System, model: Model) -> Draws:
    """Independent draws at the chosen precisions."""
    grid, data = system.grid, system.series.to_numpy()
    tightness = np.asarray(grid.tightness[system.choice[0]])
    variance = system.prior.variance(tightness, grid.relative(system.choice[1:]))
    form = direct_draws(key, system.prior, variance, data, model.chains * model.draws)
    return Draws(jax.tree.map(np.asarray, form), data[None])


def sample_by_gibbs(key: jax.Array, system: System, model: Model) -> Draws:
    """Chains that run side by side, and draw the precisions and the unobserved series too."""
    periods, n = system.series.shape
    exact = np.zeros((n - sum(block.scores.shape[1] for block in system.blocks),) * 2)
    noise = [
        block_diag(exact, *(block.noise_loading[t] for block in system.blocks))
        for t in range(periods)
    ]
    data = Measurements(system.series.to_numpy(), np.stack(noise), bridged(system.series))
    sweeps = np.r_[model.warmup + model.thin, np.full(model.draws - 1, model.thin)]
    arguments = system.prior, system.grid, data, system.choice, sweeps
    compiled = chain.lower(key, *arguments).compile()  # type: ignore[attr-defined]
    with ThreadPoolExecutor(usable_cores()) as pool:
        keys = jax.random.split(key, model.chains)
        chains = list(pool.map(lambda key: jax.device_get(compiled(key, *arguments)), keys))
    draws = jax.tree.map(lambda *parts: np.concatenate(parts), *chains)
    return Draws(draws.form, draws.series, system.values(draws.choice))


def largest_roots(slopes: np.ndarray) -> np.ndarray:
    """The largest modulus among the eigenvalues of each draw's companion matrix."""
    n, states = slopes.shape[1:]
    shift = np.eye(states - n, states)
    return np.array([abs(np.linalg.eigvals(np.vstack([top, shift]))).max() for top in slopes])
