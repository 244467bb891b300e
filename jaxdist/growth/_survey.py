"""Shares in the waves of a survey, with their sampling and imputation variance.

Cash on hand has no finite variance, so the few richest households decide a random sample's shares,
and usually understate the top. Unless a survey oversamples the rich, the shares are therefore
matched among all but those few.
"""

from collections.abc import Sequence

import numpy as np

from jaxdist import inequality
from jaxdist._errors import InputError, warn
from jaxdist.data import Survey, Wave
from jaxdist.growth._targets import Target

_RICHEST = 25  # households
_OVERSAMPLED = 2e-4  # if they stand for less of the population than this
_FEWEST_HOUSEHOLDS = 25


def from_survey(
    survey: Survey, variables: Sequence[str], frequency: str, ranks: np.ndarray, trim: bool
) -> dict[str, Target]:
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
            targets[str(wave.period)] = _target(
                wave, cash, ranks, trim, f"{survey.label}, {wave.period}"
            )
        else:
            skipped.append(str(wave.period))
    if not targets:
        raise InputError(f"{survey.label}: no wave has all of {list(variables)}. Name fewer.")
    if skipped:
        warn(
            f"{survey.label}: {', '.join(skipped)} left out, for lack of one of {list(variables)}."
        )
    return targets


def _target(wave: Wave, cash: np.ndarray, ranks: np.ndarray, trim: bool, where: str) -> Target:
    """Rubin's rules: the mean variance within implicates, plus that between them."""
    implicate = np.zeros(len(cash), dtype=int) if wave.implicate is None else wave.implicate
    copies = [implicate == one for one in np.unique(implicate)]
    richest = wave.weight[np.argsort(cash)[-_RICHEST * len(copies) :]].sum() / wave.weight.sum()
    cut = 1 - min(richest, (1 - ranks[:, 0].max()) / 2) if trim and richest > _OVERSAMPLED else 1.0
    points = np.append(np.minimum(ranks, cut).T, cut)

    def below_cut(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        lorenz = inequality.lorenz(values, weights, points)
        return np.diff(lorenz[:-1].reshape(2, -1), axis=0)[0] / lorenz[-1]

    whole, shares, within = [], [], []
    for rows in copies:
        values, weights, household = cash[rows], wave.weight[rows], wave.household[rows]
        held = inequality.lorenz(values, weights, points[-1:])[0] if values @ weights > 0 else 0
        if len(np.unique(household)) < _FEWEST_HOUSEHOLDS or held <= 0:
            raise InputError(
                f"{where}: shares need at least {_FEWEST_HOUSEHOLDS} households and a "
                "positive total. Check the columns, or leave the wave out with `keep`."
            )
        whole.append(np.diff(inequality.lorenz(values, weights, ranks.ravel()))[::2])
        shares.append(below_cut(values, weights))
        if wave.replicate_weights is None or wave.replicate_scale is None:
            distinct, index = np.unique(values, return_inverse=True)
            ranking = index, inequality.ordered(distinct, np.bincount(index, weights))[1]
            lorenz = inequality.lorenz_covariance(values, weights, household, ranking, points)
            slopes = np.c_[-np.eye(len(ranks)), np.eye(len(ranks)), -shares[-1]] / held
            within.append(slopes @ lorenz @ slopes.T)
        else:
            gaps = [below_cut(values, w) for w in wave.replicate_weights[rows].T] - shares[-1]
            within.append(wave.replicate_scale * gaps.T @ gaps)
    between = np.cov(shares, rowvar=False) * (1 + 1 / len(shares)) if len(shares) > 1 else 0
    covariance = np.mean(within, axis=0) + between
    return Target(np.mean(shares, axis=0), covariance, cut=cut, whole=np.mean(whole, axis=0))
