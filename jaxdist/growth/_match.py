"""Least squares on one set of shares, with exact derivatives."""

import dataclasses
import functools
from typing import NamedTuple

import equinox as eqx
import jax
import numpy as np
import pandas as pd
from jaxtyping import Array, Float
from scipy.optimize import least_squares

from jaxdist._errors import InputError
from jaxdist.growth._distribution import stationary
from jaxdist.growth._model import RandomGrowth
from jaxdist.growth._targets import Target

# Within these, the grid resolves the shock and a Laplace shock's mean growth is finite.
_NAMES, _LOWER, _UPPER = ("sigma", "kappa"), np.array([0.02, 0.5]), np.array([0.6, 2.0])
_START = np.array([0.12, 1.0])


class Match(NamedTuple):
    model: RandomGrowth
    shares: Float[np.ndarray, " groups"]
    gaps: Float[np.ndarray, " groups"]
    estimates: pd.DataFrame
    at_limit: list[str]


def match(base: RandomGrowth, target: Target, ranks: Float[np.ndarray, "groups 2"]) -> Match:
    """The economy nearest the target. Standard errors follow from the Gauss-Newton step."""
    count = 2 if base.shock == "asymmetric-laplace" else 1
    # Each group's bounds, then those below the cut; then the cut.
    edges = np.r_[ranks.T.ravel(), np.minimum(ranks, target.cut).T.ravel(), target.cut]
    if len(np.setdiff1d(ranks, [0, 1])) < count:
        raise InputError(f"Too few groups to determine {count} parameters. Give quintile shares.")

    @functools.cache
    def evaluate(*free: float) -> tuple[dict, dict]:
        return jax.device_get(_evaluate(np.array(free), base, edges))

    lower, upper = _LOWER[:count], _UPPER[:count]
    found = least_squares(
        lambda free: evaluate(*free)[1]["shares"] - target.shares,
        _START[:count],
        lambda free: evaluate(*free)[0]["shares"],
        bounds=(lower, upper),
        gtol=1e-13,
        max_nfev=1000,
    )
    if not found.success:
        raise InputError(f"The shares {target.shares} could not be matched: {found.message}")
    model = dataclasses.replace(base, **dict(zip(_NAMES, found.x, strict=False)))

    slopes, values = evaluate(*found.x)
    inside = np.minimum(found.x - lower, upper - found.x) > 1e-5
    names = [*_NAMES[:count], "pareto_exponent"]
    names += [name for name in values if name not in (*_NAMES, *names, "shares", "whole")]
    response = np.array([slopes[name] for name in names])[:, inside]
    errors = target.errors(response @ np.linalg.pinv(slopes["shares"][:, inside]))
    errors[:count][~inside] = np.nan
    estimates = pd.DataFrame(
        {"estimate": [float(values[n]) for n in names], "se": errors if inside[0] else np.nan},
        pd.Index(names, name="parameter"),
    )
    stuck = [name for name, free in zip(_NAMES, inside, strict=False) if not free]
    return Match(model, values["whole"], values["shares"] - target.shares, estimates, stuck)


@jax.jit
@functools.partial(jax.jacfwd, has_aux=True)
def _evaluate(free: Array, base: RandomGrowth, edges: Array) -> tuple[dict, dict]:
    """Once decorated: the derivatives, then the values, of the shares and of all else reported."""
    model = eqx.tree_at(lambda m: [m.sigma, m.kappa][: len(free)], base, list(free))
    lorenz = stationary(model).shares(jax.numpy.append(0.0, edges)).cumsum()
    lower, upper, cut_lower, cut_upper = lorenz[:-1].reshape(4, -1)
    values = model.aggregates() | {
        "sigma": model.sigma,
        "kappa": model.kappa,
        "pareto_exponent": model.pareto_exponent(),
        "whole": upper - lower,
        "shares": (cut_upper - cut_lower) / lorenz[-1],
    }
    return values, values
