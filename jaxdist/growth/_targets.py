"""The shares to be matched: given directly, measured in a survey, or taken from a fitted model."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import pandas as pd
from jaxtyping import Float
from scipy import stats

from jaxdist._errors import InputError
from jaxdist.data import numbers

QUINTILE_LABELS = ("0-20", "20-40", "40-60", "60-80", "80-100")
_GROUP = re.compile(r"(\d+(?:\.\d+)?)-(\d+(?:\.\d+)?)")
_BAND_IN_SDS = 2 * stats.norm.ppf(0.95)
_FINEST_ROUNDING = 0.005


@dataclass(frozen=True)
class Target:
    """Shares as fractions, with their covariance if it is known, or else their own spread.

    They are shares among the households below the rank `cut`, and `whole` those among all.
    """

    shares: Float[np.ndarray, " groups"]
    covariance: Float[np.ndarray, "groups groups"] | None = None
    spread: Float[np.ndarray, " groups"] | None = None
    cut: float = 1.0
    whole: Float[np.ndarray, " groups"] | None = None

    def errors(self, slopes: Float[np.ndarray, "k groups"]) -> Float[np.ndarray, " k"]:
        """Standard errors of functions of the shares; from spreads alone, the largest possible."""
        if self.covariance is not None:
            return np.sqrt(np.maximum(np.einsum("ki,ij,kj->k", slopes, self.covariance, slopes), 0))
        return np.full(len(slopes), np.nan) if self.spread is None else np.abs(slopes) @ self.spread


def ranks(labels: Sequence[str]) -> Float[np.ndarray, "groups 2"]:
    """The ranks, from 0 to 1, between which each group lies."""
    found = []
    for label in labels:
        match = _GROUP.fullmatch(label)
        if match is None or not float(match[1]) < float(match[2]) <= 100:
            raise InputError(f"The group {label!r} is not a range of percentiles like '80-100'.")
        found.append([float(match[1]), float(match[2])])
    return np.array(found) / 100


def quintiles(shares: Sequence[float]) -> Float[np.ndarray, " 5"]:
    """Five shares, in per cent or as fractions, as fractions that sum to exactly 1."""
    try:
        given = np.asarray(shares, dtype=float)
    except (TypeError, ValueError):
        given = np.empty(0)
    if given.shape != (5,) or not np.isfinite(given).all():
        raise InputError(
            f"The quintile shares must be five numbers, poorest first, such as "
            f"3, 6, 9, 15, 67; they are {shares}."
        )
    percent = np.round(given * 100 if 0.5 < given.sum() < 1.5 else given, 9)
    decimals = [max(-int(Decimal(str(p)).normalize().as_tuple().exponent), 0) for p in percent]
    rounding = np.maximum(0.5 / 10.0 ** np.array(decimals), _FINEST_ROUNDING)
    if abs(percent.sum() - 100) > rounding.sum():
        raise InputError(
            f"The quintile shares sum to {percent.sum():.6g}%, and rounding explains at "
            f"most {rounding.sum():.2g} points. They must sum to 100."
        )
    if (np.diff(percent) < -rounding[1:] - rounding[:-1]).any():
        raise InputError(
            "The quintile shares fall from one quintile to the next, which no ranking "
            "allows. List them from the poorest quintile to the richest."
        )
    return percent / percent.sum()


def from_series(
    series: pd.DataFrame, variable: str, source: str | None, groups: Sequence[str] | None
) -> tuple[dict[str, Target], list[str]]:
    """Each period's target, and the groups' labels: `groups`, the quintiles, or else all."""
    needed = ["period", "source", "statistic", "variable", "by", "group", "estimate"]
    series = series.rename(columns=lambda name: str(name).strip().casefold())
    if absent := [name for name in needed if name not in series]:
        raise InputError(f"The table of shares has no column {absent[0]!r}. It needs {needed}.")
    rows = series[(series["statistic"] == "share") & (series["by"] == series["variable"])]
    rows = _choose(rows, "variable", variable)
    sources = list(rows["source"].unique())
    rows = _choose(rows, "source", source or (sources[0] if len(sources) == 1 else "consensus"))
    rows = rows.assign(period=rows["period"].astype(str), group=rows["group"].astype(str))
    labels = list(rows["group"].unique())
    if absent := [group for group in groups or () if group not in labels]:
        raise InputError(f"The table has no group {absent[0]!r}. Choose from {labels}.")
    labels = list(groups or (QUINTILE_LABELS if set(QUINTILE_LABELS) <= set(labels) else labels))
    by_quintile = labels == list(QUINTILE_LABELS)
    if (twice := rows.duplicated(["period", "group"])).any():
        period, group = rows.loc[twice, ["period", "group"]].iloc[0]
        raise InputError(f"The share of group {group} in {period} is given twice. Keep one.")

    banded = {"lower", "upper"} <= set(rows)
    index = pd.MultiIndex.from_frame(rows[["period", "group"]])
    periods = list(rows["period"].unique())

    def table(name: str) -> np.ndarray:
        values = pd.Series(numbers(rows[name], "the table of shares"), index)
        return values.unstack().loc[periods, labels].to_numpy()

    spreads = (table("upper") - table("lower")) / _BAND_IN_SDS if banded else [None] * len(periods)
    targets = {}
    for period, shares, spread in zip(periods, table("estimate"), spreads, strict=True):
        if not (np.abs(shares) < 3).all():
            raise InputError(
                f"In {period} a share is missing or is not a fraction: {shares} for {labels}."
            )
        shares = _balanced(shares, period) if by_quintile else shares
        targets[period] = Target(shares, spread=spread)
    return targets, labels


def _balanced(shares: np.ndarray, period: str) -> np.ndarray:
    """Posterior medians need not add up exactly, so they get the leeway of whole percentages."""
    if abs(shares.sum() - 1) > 0.025:
        raise InputError(f"The quintile shares in {period} sum to {shares.sum():.4g}, not to 1.")
    return shares / shares.sum()


def _choose(rows: pd.DataFrame, column: str, value: str) -> pd.DataFrame:
    if not (chosen := rows[column] == value).any():
        raise InputError(
            f"The table has no shares with {column} {value!r}, ranked by the variable itself. "
            f"Choose {column} from {list(rows[column].unique())}."
        )
    return rows[chosen]
