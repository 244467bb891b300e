"""Choosing the shock so that the stationary shares of cash on hand match given ones."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from jaxdist._errors import warn
from jaxdist.data import Survey, staged_folder, write_csv
from jaxdist.growth import _targets
from jaxdist.growth._match import match
from jaxdist.growth._model import RandomGrowth
from jaxdist.growth._survey import from_survey

_POOR_FIT = 0.05


@dataclass(frozen=True, eq=False)
class Calibration:
    """Calibrated economies, one for each `group`: a wave, a period, or "all".

    Attributes:
        estimates: `group`, `parameter`, `estimate` and `se`. The parameters are `sigma`, `kappa`
            if it is free, `pareto_exponent` and those of `RandomGrowth.aggregates`.
        shares: `group`, `percentiles`, and the `target` and `fitted` shares as fractions.
        models: The economies by group.
    """

    estimates: pd.DataFrame
    shares: pd.DataFrame = field(repr=False)
    models: dict[str, RandomGrowth] = field(repr=False)

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write estimates.csv and shares.csv."""
        with staged_folder(folder) as stage:
            write_csv(self.estimates, stage / "estimates.csv")
            write_csv(self.shares, stage / "shares.csv")


def calibrate(shares: Sequence[float], model: RandomGrowth | None = None) -> Calibration:
    """Match five quintile shares, poorest first, in per cent or as fractions.

    σ is chosen by least squares, and so is κ if the shock is asymmetric. `model` gives the kind of
    shock and all other parameters. Shares alone carry no sampling error, so `se` is empty.
    """
    target = _targets.Target(_targets.quintiles(shares))
    return _calibrate({"all": target}, _targets.QUINTILE_LABELS, model)


def calibrate_survey(
    survey: Survey,
    model: RandomGrowth | None = None,
    *,
    variables: Sequence[str] = ("wealth", "income"),
    frequency: str = "annual",
) -> Calibration:
    """Match each wave's quintile shares of the sum of `variables`, which stands for cash on hand.

    `se` reflects sampling, by replicate weights if the survey has them, and imputation.
    """
    names = [variables] if isinstance(variables, str) else variables
    return _calibrate(from_survey(survey, names, frequency), _targets.QUINTILE_LABELS, model)


def calibrate_path(
    series: pd.DataFrame,
    model: RandomGrowth | None = None,
    *,
    variable: str = "wealth",
    source: str | None = None,
) -> Calibration:
    """Match the shares in each period of a fitted model: `fit.shares(...)` or series.csv.

    The quintiles are used if the table has them, and otherwise whatever groups it has. `source` is
    by default the only one, or "consensus". The bands do not say how the shares covary, so `se`
    is the largest that they allow.
    """
    return _calibrate(*_targets.from_series(series, variable, source), model)


def _calibrate(
    targets: Mapping[str, _targets.Target], labels: Sequence[str], model: RandomGrowth | None
) -> Calibration:
    base, ranks = RandomGrowth() if model is None else model, _targets.ranks(labels)
    matches = {group: match(base, target, ranks) for group, target in targets.items()}
    index = pd.Index(labels, name="percentiles")
    tables = {
        group: pd.DataFrame({"target": targets[group].shares, "fitted": found.shares}, index)
        for group, found in matches.items()
    }
    shares = pd.concat(tables, names=["group"])
    for name in ("sigma", "kappa"):
        if stuck := [group for group, found in matches.items() if name in found.at_limit]:
            warn(
                f"{name} stops at the limit of its range{_place(stuck, len(targets))}, so the "
                "shares do not determine it. Try a symmetric shock, or another borrowing limit."
            )
    gaps = (shares["target"] - shares["fitted"]).abs().groupby("group", sort=False).max()
    if poor := list(gaps.index[gaps > _POOR_FIT]):
        warn(
            f"The model misses a share by up to {100 * gaps.max():.1f} points"
            f"{_place(poor, len(targets))}. Another endowment or borrowing limit may fit better."
        )
    estimates = pd.concat({g: found.estimates for g, found in matches.items()}, names=["group"])
    models = {group: found.model for group, found in matches.items()}
    return Calibration(estimates.reset_index(), shares.reset_index(), models)


def _place(groups: Sequence[str], total: int) -> str:
    return "" if total == 1 else f" in {len(groups)} of {total} periods, first in {groups[0]}"
