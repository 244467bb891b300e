"""Choosing the shock so that the stationary shares of cash on hand match given ones."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Literal, Self

import numpy as np
import pandas as pd
import xarray as xr

from jaxdist._errors import InputError, warn
from jaxdist.data import Reportable, Survey, pack, staged_folder, unpack, write_csv
from jaxdist.growth import _targets
from jaxdist.growth._match import match
from jaxdist.growth._model import RandomGrowth
from jaxdist.growth._survey import from_survey

_POOR_FIT = 0.05
_SUMMARY = ["sigma", "pareto_exponent", "interest_rate", "consumption_wealth_ratio"]


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Reportable):
    """Calibrated economies, one for each `group`: a wave, a period, or "all".

    Attributes:
        estimates: `group`, `parameter`, `estimate` and `se`. The parameters are `sigma`, `kappa`
            if it is free, `pareto_exponent` and those of `RandomGrowth.aggregates`.
        shares: `group`, `percentiles`, and the `target` and `fitted` shares as fractions.
        models: The economies by group.
        target: What was matched, in words. Other targets give another σ.
    """

    estimates: pd.DataFrame
    shares: pd.DataFrame
    models: dict[str, RandomGrowth]
    target: str

    _kind = "calibration"

    def _headline(self) -> str:
        return f"The random-growth economy, matched to {self.target}:"

    def summary(self) -> pd.DataFrame:
        """Income risk, the tail and the main aggregates, with a row for each `group`."""
        wide = self.estimates.pivot(index="group", columns="parameter", values="estimate")
        return wide.loc[list(self.models), _SUMMARY].rename_axis(columns=None).reset_index()

    def _stored(self) -> xr.DataTree:
        names = [field.name for field in fields(RandomGrowth)]
        rows = [
            [np.asarray(getattr(m, name)).item() for name in names] for m in self.models.values()
        ]
        return pack(vars(self) | {"models": pd.DataFrame(rows, list(self.models), names)})

    @classmethod
    def _restored(cls, estimate: xr.DataTree, posterior: xr.DataTree, version: int) -> Self:
        parts = unpack(estimate)
        rows = parts.pop("models").to_dict("index")
        return cls(**parts, models={group: RandomGrowth(**row) for group, row in rows.items()})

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
    return _calibrate({"all": target}, _targets.QUINTILE_LABELS, model, "cash on hand")


def calibrate_survey(
    survey: Survey,
    model: RandomGrowth | None = None,
    *,
    variables: Sequence[str] = ("wealth", "income"),
    frequency: str = "annual",
    groups: Sequence[str] = _targets.QUINTILE_LABELS,
    tail: Literal["model", "sample"] = "model",
) -> Calibration:
    """Match each wave's shares of the sum of `variables`, which stands for cash on hand.

    `se` reflects sampling, by replicate weights if the survey has them, and imputation. Unless the
    rich are oversampled, the `tail` beyond the 25th richest household is left to the "model".
    With "sample" it is matched too, and `se` is too small.
    """
    names = [variables] if isinstance(variables, str) else variables
    if tail not in ("model", "sample"):
        raise InputError(f'`tail` must be "model" or "sample", not {tail!r}.')
    targets = from_survey(survey, names, frequency, _targets.ranks(groups), tail == "model")
    return _calibrate(targets, groups, model, " + ".join(names))


def calibrate_path(
    series: pd.DataFrame,
    model: RandomGrowth | None = None,
    *,
    variable: str = "wealth",
    source: str | None = None,
    groups: Sequence[str] | None = None,
) -> Calibration:
    """Match the shares in each period of a fitted model: `fit.shares(...)` or series.csv.

    Without `groups`, the quintiles are used if the table has them, and otherwise all it has.
    `source` is by default the only one, or "consensus".
    The bands do not say how the shares covary, so `se`
    is the largest that they allow.
    """
    return _calibrate(*_targets.from_series(series, variable, source, groups), model, variable)


def _calibrate(
    targets: Mapping[str, _targets.Target],
    labels: Sequence[str],
    model: RandomGrowth | None,
    variable: str,
) -> Calibration:
    base, ranks = RandomGrowth() if model is None else model, _targets.ranks(labels)
    matches = {group: match(base, target, ranks) for group, target in targets.items()}
    index = pd.Index(labels, name="percentiles")
    tables = {
        group: pd.DataFrame(
            {
                "target": own.shares if own.whole is None else own.whole,
                "fitted": matches[group].shares,
            },
            index,
        )
        for group, own in targets.items()
    }
    shares = pd.concat(tables, names=["group"])
    for name in ("sigma", "kappa"):
        if stuck := [group for group, found in matches.items() if name in found.at_limit]:
            warn(
                f"{name} stops at the limit of its range{_place(stuck, len(targets))}, so the "
                "shares do not determine it. Try a symmetric shock, or another borrowing limit."
            )
    gaps = pd.Series({group: np.abs(found.gaps).max() for group, found in matches.items()})
    if poor := list(gaps.index[gaps > _POOR_FIT]):
        warn(
            f"The model misses a share by up to {100 * gaps.max():.1f} points"
            f"{_place(poor, len(targets))}. Another endowment or borrowing limit may fit better."
        )
    estimates = pd.concat({g: found.estimates for g, found in matches.items()}, names=["group"])
    models = {group: found.model for group, found in matches.items()}
    words = f"the shares of {variable} in {', '.join(labels)}"
    if (cut := min(target.cut for target in targets.values())) < 1:
        words += f", leaving at most the top {100 * (1 - cut):.2g}% to the model's tail"
    return Calibration(estimates.reset_index(), shares.reset_index(), models, words)


def _place(groups: Sequence[str], total: int) -> str:
    return "" if total == 1 else f" in {len(groups)} of {total} periods, first in {groups[0]}"
