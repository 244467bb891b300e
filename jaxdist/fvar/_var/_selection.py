"""The choice of spline sizes K, lags p and prior precisions λ, by the marginal data density."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxdist._errors import InputError, warn
from jaxdist.fvar._cross_sections._compression import Block
from jaxdist.fvar._settings import Model
from jaxdist.fvar._var._completion import bridged
from jaxdist.fvar._var._evidence import search
from jaxdist.fvar._var._prior import Grid, Prior, block_slots

_MOST_MODELS = 2_000
_MOST_REGRESSORS = 400
_FEWEST_PERIODS = 8
_FEWEST_TO_CHOOSE = 30


class System(NamedTuple):
    """A VAR ready for sampling."""

    series: pd.DataFrame  # Wₜ, with NaN where it is not seen
    blocks: Sequence[Block]
    prior: Prior
    grid: Grid
    choice: np.ndarray  # the positions of λ₁ and of each λ₂ on the grid

    @property
    def precisions(self) -> list[str]:
        """The names of λ₁ and of each λ₂."""
        if not self.prior.direct:
            return ["tightness"] + ["spillover"] * len(self.grid.slots)
        names = ["aggregates", *(block.name for block in self.blocks)]
        pairs = np.argwhere(self.grid.slots)[:, 1:]
        return ["tightness", *(f"spillover.{names[j]}.to.{names[i]}" for i, j in pairs)]

    def values(self, choice: np.ndarray) -> np.ndarray:
        """The precisions at these positions on the grid."""
        first, rest = choice[..., :1], choice[..., 1:]
        return np.concatenate([self.grid.tightness[first], self.grid.spillover[rest]], axis=-1)


def system_of(table: pd.DataFrame, blocks: Sequence[Block], lags: int, model: Model) -> System:
    """The VAR of these aggregates and densities, before its precisions are chosen."""
    series = pd.concat([table, *(block.scores for block in blocks)], axis=1)
    if series.columns.has_duplicates:
        clash = series.columns[series.columns.duplicated()][0]
        raise InputError(f"{clash} is both an aggregate and a density's score. Rename one.")
    if series.shape[1] * lags > _MOST_REGRESSORS:
        raise InputError(
            f"{series.shape[1]} series with {lags} lags exceed the limit of {_MOST_REGRESSORS} "
            "regressors. Choose fewer `series`, `lags` or `components`."
        )
    widths = [table.shape[1], *(block.scores.shape[1] for block in blocks)]
    prior = Prior(
        scale=_scale(series, model),
        block=np.repeat(np.arange(len(widths)), widths),
        random_walk=series.columns.isin(model.random_walk),
        instruments=len(model.instruments),
        lags=lags,
        direct=model.prior == "block",
        by_equation=model.prior_scale == "equation",
        lag_decay=model.lag_decay,
        intercept_precision=model.intercept_precision,
    )
    slots, fixed = block_slots(len(widths), prior.direct, model.feedback)
    grid = Grid(np.unique(model.tightness), np.unique(model.spillover), slots, fixed)
    return System(series, blocks, prior, grid, np.zeros(0, int))


def _best(
    table: pd.DataFrame, blocks: Sequence[Block], lags: int, first: int, model: Model
) -> tuple[System, float]:
    """The best precisions for the periods from `first` on. Any gaps are bridged by lines."""
    system = system_of(table, blocks, lags, model)
    try:
        best = search(system.prior, system.grid, bridged(system.series)[first - lags :])
    except np.linalg.LinAlgError:
        raise InputError(
            "The series are too close to collinear, or too far from zero, for so loose a prior. "
            "Drop or rescale one, or raise the smallest `tightness`."
        ) from None
    return system._replace(choice=best.choice), best.log_evidence


def _scale(series: pd.DataFrame, model: Model) -> np.ndarray:
    """sᵢ: the standard deviation of each series, or of its errors in an AR(1)."""
    if model.prior_sd == "level":
        return series.std().to_numpy()
    persistence = series.apply(lambda own: own.dropna().autocorr())
    if len(exact := persistence.index[~(persistence.abs() < 1 - 1e-12)]):
        raise InputError(f"{exact[0]} has no innovations. Leave it out of the VAR.")
    return (series.std() * np.sqrt(1 - persistence**2)).to_numpy()


def select(
    table: pd.DataFrame, candidates: Sequence[Sequence[Block]], model: Model
) -> tuple[System, pd.DataFrame]:
    """The best system, and each K and p at its best λ. All are judged on the same periods."""
    options = sorted(set(model.lags))
    if len(table) - options[-1] < _FEWEST_PERIODS:
        raise InputError(f"{len(table)} periods are too few for {options[-1]} lags. Lower `lags`.")
    if (count := math.prod(map(len, [*candidates, options]))) > _MOST_MODELS:
        raise InputError(f"{count:,} models are too many to compare. List fewer sizes or `lags`.")
    systems, rows = [], []
    for blocks, lags in itertools.product(itertools.product(*candidates), options):
        system, evidence = _best(table, blocks, lags, options[-1], model)
        evidence += sum(np.nansum(block.log_evidence[options[-1] :]) for block in blocks)
        precisions = dict(zip(system.precisions, system.values(system.choice), strict=True))
        sizes = {f"{block.name}.size": block.basis.size for block in blocks}
        systems.append(system)
        rows.append(sizes | {"lags": lags} | precisions | {"log_evidence": evidence})
    ranking = pd.DataFrame(rows).sort_values("log_evidence", ascending=False, kind="stable")
    return systems[ranking.index[0]], ranking.reset_index(drop=True)


def select_with_gaps(
    table: pd.DataFrame, candidates: Sequence[Sequence[Block]], model: Model
) -> tuple[System, pd.DataFrame]:
    """With gaps there is no closed form: choose the lags on a complete stretch, and sample λ.

    Each K is the best for the observed cross-sections, taken as independent over time.
    """
    blocks = [max(fits, key=_static_evidence) if len(fits) > 1 else fits[0] for fits in candidates]
    lags = _lags_without_gaps(table, blocks, model) if len(set(model.lags)) > 1 else model.lags[0]
    system, ranking = select(
        table, [[b] for b in blocks], model.model_copy(update={"lags": [lags]})
    )
    return system, ranking.assign(log_evidence=np.nan)


def _lags_without_gaps(table: pd.DataFrame, blocks: Sequence[Block], model: Model) -> int:
    """The best lags in the longest complete stretch of all series, or else of the aggregates."""
    for judges, used in (("all series", blocks), ("the aggregates", [])):
        complete = pd.concat([table, *(b.scores for b in used)], axis=1).notna().all(axis=1)
        runs = (~complete).cumsum()[complete]
        rows = runs.index[runs.isin(runs.mode()[:1])]
        moving = table.loc[rows].nunique().min() > 1 and table.shape[1] > len(model.instruments)
        if len(rows) >= max(model.lags) + _FEWEST_TO_CHOOSE and moving:
            parts = [b._replace(scores=b.scores.loc[rows], log_evidence=np.zeros(0)) for b in used]
            lags = select(table.loc[rows], [[part] for part in parts], model)[0].prior.lags
            warn(
                f"Some series have gaps, so lags = {lags} was chosen on {judges} from {rows[0]} to "
                f"{rows[-1]}. The VAR itself uses every period, and draws the missing values."
            )
            return lags
    warn(f"No stretch without gaps is long enough to compare lags, so lags = {min(model.lags)}.")
    return min(model.lags)


def _static_evidence(block: Block) -> float:
    scores, model = block.scores.dropna(), Model(tightness=[1.0], prior_sd="level")
    return _best(scores, [], 0, 0, model)[1] + block.log_evidence.sum()
