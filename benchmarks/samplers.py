"""Effective draws per second of NUTS and DIME, beside dime_sampler on the statsmodels likelihood.

    python benchmarks/samplers.py

All three sample one posterior, with 2 states and with the paper's 8. Times include the search for
the mode and warm-up, and leave out compilation. The peer gets a process on every core. It would
need days to converge, so it is timed for one iteration, and credited with the effective draws per
evaluation that our DIME achieves.
"""

import multiprocessing
import os
import time
from functools import cache, partial

import _paper_size as paper
import emcee
import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from _timing import best_seconds, print_figures, print_table
from dime_sampler import DIMEMove
from scipy import stats
from statsmodels.tsa.statespace.kalman_filter import FILTER_COLLAPSED, FILTER_CONVENTIONAL

from jaxdist import statespace as ss
from jaxdist._runtime import usable_cores
from jaxdist.inference import SamplerSettings, diagnose, sample

SIZES = {"small": 2, "paper": 8}
PEER_WALKERS = 64


def priors(states, inputs, objects):
    """Normal means and deviations, the last two for logarithms."""
    return paper.Parameters(
        (0.9 * np.eye(states), 0.05),
        (np.zeros((states, inputs)), 0.1),
        (np.full(states, np.log(0.1)), 0.5),
        (np.zeros(objects), 0.5),
    )


def model(inputs, data):
    objects, _, states = data.score.shape
    a, b, q, s = (
        numpyro.sample(name, dist.Normal(*prior))
        for name, prior in priors(states, inputs.shape[1], objects)._asdict().items()
    )
    parameters = paper.Parameters(a, b, jnp.exp(q), jnp.exp(s))
    numpyro.factor("surveys", paper.log_likelihood(parameters, inputs, data))


@cache
def peer_setup(states):
    problem = paper.simulate(states)
    peer = paper.statsmodels_filter(problem, filter_method=FILTER_CONVENTIONAL | FILTER_COLLAPSED)
    return problem, peer, priors(states, problem.inputs.shape[1], len(problem.sets))


def peer_log_density(states, position):
    problem, peer, prior = peer_setup(states)
    parts = np.split(position, np.cumsum([mean.size for mean, _ in prior])[:-1])
    a, b, q, s = parts = [x.reshape(mean.shape) for x, (mean, _) in zip(parts, prior, strict=True)]
    intercept = problem.inputs @ b.T
    peer["transition"], peer["state_cov"] = a, np.diag(np.exp(q))
    peer["state_intercept"] = np.roll(intercept, -1, axis=0).T
    peer["obs_cov"] = np.diag(np.repeat(np.exp(s), [len(one.design) for one in problem.sets]))
    peer.initialize_known(intercept[0], np.eye(states))
    log_prior = sum(stats.norm(*p).logpdf(x).sum() for x, p in zip(parts, prior, strict=True))
    # statsmodels gives NaN at some explosive proposals, and emcee stops on a NaN.
    return np.nan_to_num(peer.loglike() + log_prior, nan=-np.inf)


def time_peer(states, tree):
    """Evaluations per second of dime_sampler, and the seconds of one statsmodels likelihood."""
    sites = [tree["posterior"][name].to_numpy()[0] for name in paper.Parameters._fields]
    start = np.hstack([x.reshape(len(x), -1) for x in sites])[:PEER_WALKERS]
    known = tree["sample_stats"]["lp"].to_numpy()[0, :PEER_WALKERS]
    log_density = partial(peer_log_density, states)
    np.testing.assert_allclose(log_density(start[0]), known[0], rtol=1e-8)
    one = best_seconds({"peer": peer_setup(states)[1].loglike})["peer"]

    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with multiprocessing.get_context("spawn").Pool(usable_cores(), peer_setup, [states]) as pool:
        pool.map(log_density, start[: 8 * usable_cores()], chunksize=1)
        move = DIMEMove(live_dangerously=True)
        peer = emcee.EnsembleSampler(*start.shape, log_density, moves=move, pool=pool)
        began = time.perf_counter()
        peer.run_mcmc(emcee.State(start, log_prob=known), 1, skip_initial_state_check=True)
        return PEER_WALKERS / (time.perf_counter() - began), one


def time_ours(args, sampler, settings):
    """The draws, their verdict, and the seconds taken once compiled."""
    run = partial(sample, model, *args, sampler=sampler, integrate=["input_effects"])
    run(settings=SamplerSettings(warmup=1, draws=1, thin=1))
    began = time.perf_counter()
    tree = run(settings=settings)
    seconds = time.perf_counter() - began
    return tree, diagnose(tree), seconds


def main():
    rows, figures = [], {}
    for size, states in SIZES.items():
        problem = paper.simulate(states)
        args = problem.inputs, ss.reduce_measurements(problem.sets)
        nuts, nuts_verdict, nuts_seconds = time_ours(args, "nuts", SamplerSettings())
        dime, dime_verdict, dime_seconds = time_ours(args, "dime", SamplerSettings())
        peer_rate, likelihood_seconds = time_peer(states, nuts)

        walkers, draws = dime["sample_stats"]["lp"].shape
        rate = walkers * (dime.attrs["warmup"] + draws * dime.attrs["thin"]) / dime_seconds
        label = f"{size}, {len(nuts_verdict.table)}"
        for name, verdict, seconds, evaluations in [
            ("NUTS", nuts_verdict, nuts_seconds, ""),
            ("DIME", dime_verdict, dime_seconds, rate),
        ]:
            quality = verdict.rhat, verdict.ess, "yes" if verdict.converged else "no"
            rows.append((label, name, seconds, evaluations, *quality, verdict.ess / seconds))
            figures[f"{size}_{name.lower()}_ess_per_second"] = verdict.ess / seconds
            figures[f"{size}_{name.lower()}_converged"] = verdict.converged
        ours, theirs = nuts_verdict.table, dime_verdict.table
        errors = np.sqrt(sum(table["sd"] ** 2 / table["ess"] for table in (ours, theirs)))
        figures[f"{size}_largest_gap_in_errors"] = (
            ((ours["mean"] - theirs["mean"]) / errors).abs().max()
        )
        figures[f"{size}_dime_over_nuts"] = dime_seconds / nuts_seconds
        projected = dime_verdict.ess / dime_seconds * peer_rate / rate
        rows.append((label, "dime_sampler", "", peer_rate, "", "", "projected", projected))
        figures[f"{size}_dime_evaluations_over_peer"] = rate / peer_rate
        figures[f"{size}_nuts_cost_in_statsmodels_likelihoods"] = nuts_seconds / likelihood_seconds

    header = ["Size, parameters", "Sampler", "Seconds", "Evaluations/s", "R-hat", "Least ESS"]
    print_table(f"Samplers on {jax.default_backend()}", [*header, "Converged", "ESS/s"], rows)
    print_figures(**figures)


if __name__ == "__main__":
    main()
