"""Whether a run has converged, and what to change if it has not."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from jaxdist._errors import InputError
from jaxdist.inference import _mixing
from jaxdist.inference._mixing import bulk_ess, mean_ess

_HIGHEST_RHAT = 1.01
_LEAST_ESS = 400
_LEAST_ESS_PER_WALKER = 10
_FEWEST_DRAWS = 8


@dataclass(frozen=True)
class Convergence:
    """The verdict on a run.

    Attributes:
        converged: Whether every check passed.
        rhat: The largest R-hat. NaN for the mode, and for a run too short to judge.
        ess: The smallest bulk effective sample size. NaN in the same cases.
        divergences: The divergent transitions of NUTS after warm-up.
        message: The verdict in words, with the [sampler] keys to change.
        table: `mean`, `sd`, `rhat` and `ess` for each parameter. Constants have no R-hat or
            effective size, and are left out.
    """

    converged: bool
    rhat: float
    ess: float
    divergences: int
    message: str
    table: pd.DataFrame = field(repr=False)


def diagnose(tree: xr.DataTree) -> Convergence:
    """Judge the result of `sample`.

    NUTS passes with R-hat at most 1.01, a bulk effective size of at least 400 and no divergence.
    DIME's walkers are not independent chains: its R-hat compares the whole ensemble across
    quarters of the run, and its effective size allows for correlation between walkers.
    """
    attrs = run_attributes(tree)
    names, draws = scalar_draws(tree)
    table = pd.DataFrame(
        {"mean": draws.mean(axis=(0, 1)), "sd": draws.std(axis=(0, 1))},
        index=pd.Index(names, name="parameter"),
    ).assign(rhat=np.nan, ess=np.nan)
    stats = tree["sample_stats"].to_dataset()
    divergences = int(stats["diverging"].sum()) if "diverging" in stats else 0
    if attrs["sampler"] == "mode":
        settled = bool(attrs["settled"])
        return Convergence(settled, np.nan, np.nan, 0, _mode_message(settled), table)
    if draws.shape[1] < _FEWEST_DRAWS or not names:
        message = "The run has too few distinct draws to judge. Raise `warmup` and `draws` "
        return Convergence(False, np.nan, np.nan, divergences, message + "under [sampler].", table)

    if attrs["sampler"] == "dime":
        table["rhat"], table["ess"], faults = _judge_ensemble(draws, stats["lp"].to_numpy())
    else:
        table["rhat"], table["ess"], faults = _judge_chains(draws, stats, attrs, divergences)
    rhat, ess = float(table["rhat"].max()), float(table["ess"].min())
    if not rhat <= _HIGHEST_RHAT:
        faults.append(
            f"R-hat is {rhat:.3f} for {table['rhat'].idxmax()}, above {_HIGHEST_RHAT}: raise "
            "`warmup` and `draws` under [sampler]."
        )
    if not ess >= _LEAST_ESS:
        faults.append(
            f"The effective sample size is {ess:.0f} for {table['ess'].idxmin()}, below "
            f"{_LEAST_ESS}: raise `draws` under [sampler]."
        )
    name = attrs["sampler"].upper()
    passed = (
        f"{name} converged: the largest R-hat is {rhat:.3f} and the smallest effective sample size "
        f"is {ess:.0f}{', with no divergences' if name == 'NUTS' else ''}."
    )
    message = " ".join([f"{name} has not converged.", *faults]) if faults else passed
    return Convergence(not faults, rhat, ess, divergences, message, table)


def mixed(posterior: xr.Dataset) -> bool:
    """Whether independent chains pass the limits on R-hat and the effective size."""
    names, draws = scalar_draws(xr.DataTree.from_dict({"posterior": posterior}))
    if not names or draws.shape[1] < _FEWEST_DRAWS:
        return False
    return bool(_rhat(draws).max() <= _HIGHEST_RHAT and bulk_ess(draws).min() >= _LEAST_ESS)


def run_attributes(tree: xr.DataTree) -> dict[Any, Any]:
    """What `sample` noted about the run."""
    if "posterior" not in tree.children or "sampler" not in tree["posterior"].attrs:
        raise InputError("These draws name no sampler. Pass the whole result of `sample`.")
    return tree["posterior"].attrs


def scalar_draws(tree: xr.DataTree) -> tuple[list[str], np.ndarray]:
    """The name of every entry that varies, and their draws with axes (chain, draw, entry)."""
    names, columns = [], []
    for name, site in tree["posterior"].to_dataset().items():
        values = site.to_numpy().reshape(*site.shape[:2], -1).astype(float, copy=False)
        axes = [site[dim].to_numpy() for dim in site.dims[2:]]
        # Rounding makes some constants, such as the diagonal of a correlation matrix, flicker.
        varies = np.ptp(values, axis=(0, 1)) > 1e-13 * np.abs(values).max(axis=(0, 1))
        for flat in np.flatnonzero(varies):
            index = np.unravel_index(flat, site.shape[2:])
            labels = ", ".join(str(axis[k]) for axis, k in zip(axes, index, strict=True))
            names.append(f"{name}[{labels}]" if labels else str(name))
        columns.append(values[..., varies])
    return names, np.concatenate(columns, axis=2)


def _rhat(draws: np.ndarray) -> np.ndarray:
    if len(draws) == 1:
        half = draws.shape[1] // 2
        draws = draws[0, -2 * half :].reshape(2, half, -1)
    return np.nan_to_num(_mixing.rhat(draws), nan=np.inf, posinf=np.inf)


def _judge_chains(
    draws: np.ndarray, stats: xr.Dataset, attrs: dict[Any, Any], divergences: int
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    rhat, ess, faults = _rhat(draws), bulk_ess(draws), []
    if divergences:
        faults.append(
            f"{divergences} of {stats['lp'].size} transitions diverged: raise `target_accept` "
            "under [sampler] towards 1."
        )
    cut_short = float((stats["tree_depth"] >= attrs["max_tree_depth"]).mean())
    if cut_short > 0.1 and (rhat.max() > _HIGHEST_RHAT or ess.min() < _LEAST_ESS):
        faults.append(
            f"{cut_short:.0%} of the trajectories reached the limit on their length: raise "
            "`max_tree_depth` under [sampler]."
        )
    return rhat, ess, faults


def ensemble_ess(draws: np.ndarray) -> np.ndarray:
    """The effective size of an ensemble's draws, with axes (walker, draw, entry).

    The ensemble as a whole is one Markov chain, so the error of an estimate follows from the
    series of ensemble means (Goodman and Weare). That series is short, and cannot show a walker
    that never moves, so the size for independent walkers serves as a ceiling.
    """
    means = draws.mean(axis=0, keepdims=True)
    worth = draws.var(axis=(0, 1)) / np.maximum(means.var(axis=(0, 1)), np.finfo(float).eps ** 4)
    together = worth * mean_ess(means)
    return np.fmin(together, bulk_ess(draws))


def _judge_ensemble(draws: np.ndarray, lp: np.ndarray) -> tuple[np.ndarray, np.ndarray, list[str]]:
    def across_time(values: np.ndarray) -> np.ndarray:
        return _rhat(values.swapaxes(0, 1).reshape(1, -1, values.shape[2]))

    ess, faults = ensemble_ess(draws), []
    if across_time(lp[..., None])[0] > _HIGHEST_RHAT:
        faults.append(
            "The ensemble's log density is still drifting: raise `warmup` under [sampler]."
        )
    each = np.median(ess) / len(draws)
    if each < _LEAST_ESS_PER_WALKER:
        faults.append(
            f"A walker makes only {each:.1f} independent draws, too few to show that the ensemble "
            f"has forgotten its start ({_LEAST_ESS_PER_WALKER} are needed): raise `thin` under "
            "[sampler], or use NUTS."
        )
    return across_time(draws), ess, faults


def _mode_message(settled: bool) -> str:
    found = "The search found a mode." if settled else "The search for the mode did not settle."
    return (
        f"{found} This is not the full posterior: the parameters that were not integrated out are "
        "held at one value, so bands leave out their uncertainty. Use NUTS for final results."
    )
