"""Quintile shares in the waves of a survey, with their sampling and imputation variance."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Float

from jaxdist import inequality
from jaxdist._errors import InputError, warn
from jaxdist.data import Survey, Wave
from jaxdist.growth._distribution import QUINTILES
from jaxdist.growth._targets import Target

_EDGES = np.array(QUINTILES)
_FEWEST_HOUSEHOLDS = 25


def from_survey(survey: Survey, variables: Sequence[str], frequency: str) -> dict[str, Target]:
    """The shares of the sum of the variables, in each wave that has them all."""
    if not variables or not set(variables) <= set(survey.variables):
        raise InputError(
            f"{survey.label}: cash on hand is to be the sum of {list(variables)}, but the survey's "
            f"variables are {list(survey.variables)}. Name one or more of those."
        )
    targets, skipped = {}, []
    for wave in survey.waves(frequency):
        if set(variables) <= set(wave.values):
            cash = np.sum([wave.values[name] for name in set(variables)], axis=0)
            targets[str(wave.period)] = _target(wave, cash, f"{survey.label}, {wave.period}")
        else:
            skipped.append(str(wave.period))
    if not targets:
        raise InputError(f"{survey.label}: no wave has all of {list(variables)}. Name fewer.")
    if skipped:
        warn(
            f"{survey.label}: {', '.join(skipped)} left out, for lack of one of {list(variables)}."
        )
    return targets


def _target(wave: Wave, cash: np.ndarray, where: str) -> Target:
    """Rubin's rules: the mean variance within implicates, plus that between them."""
    implicate = np.zeros(len(cash), dtype=int) if wave.implicate is None else wave.implicate
    shares, within = [], []
    for rows in (implicate == one for one in np.unique(implicate)):
        values, weights, household = cash[rows], wave.weight[rows], wave.household[rows]
        if len(np.unique(household)) < _FEWEST_HOUSEHOLDS or values @ weights <= 0:
            raise InputError(
                f"{where}: quintile shares need at least {_FEWEST_HOUSEHOLDS} households and a "
                "positive total. Check the columns, or leave the wave out with `keep`."
            )
        shares.append(inequality.shares(values, weights, _EDGES))
        if wave.replicate_weights is None or wave.replicate_scale is None:
            within.append(_linearised(values, weights, household))
        else:
            replicates = [
                inequality.shares(values, w, _EDGES) for w in wave.replicate_weights[rows].T
            ]
            gaps = np.array(replicates) - shares[-1]
            within.append(wave.replicate_scale * gaps.T @ gaps)
    between = np.cov(shares, rowvar=False) * (1 + 1 / len(shares)) if len(shares) > 1 else 0
    return Target(np.mean(shares, axis=0), np.mean(within, axis=0) + between)


def _linearised(
    values: np.ndarray, weights: np.ndarray, household: np.ndarray
) -> Float[np.ndarray, "5 5"]:
    """The influence of x on the Lorenz ordinate L(u) is (min(x − Q, 0) + uQ − L x) / total."""
    inner = _EDGES[1:-1]
    cuts, lorenz = (f(values, weights, inner) for f in (inequality.percentiles, inequality.lorenz))
    x = values[:, None]
    influence = (np.minimum(x - cuts, 0) + inner * cuts - lorenz * x) / (values @ weights)
    per_share = np.diff(influence, axis=1, prepend=0, append=0) * weights[:, None]
    sums = np.array([np.bincount(household, column) for column in per_share.T])
    return sums @ sums.T
