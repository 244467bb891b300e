"""From cross-sections to the summaries that the likelihood needs, and the knots that they share."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxdist._errors import InputError, warn
from jaxdist.bases import Asinh, LogSpline
from jaxdist.data import listed, suggestion
from jaxdist.fvar._cross_sections._likelihood import Summary
from jaxdist.fvar._settings import Spline
from jaxdist.inequality import percentiles

# A spline with m knots puts them at the first m. The paper's K = 4, 6, 8, 10 take 3, 5, 7, 9.
_KNOT_PERCENTILES = (50, 25, 75, 10, 90, 5, 95, 1, 2.5, 99, 97.5, 37.5, 62.5, 17.5, 82.5)
_ROOM_ABOVE_TOP_CODE = 0.15  # of the range of x
_NOTABLE_TOP_SHARE = 0.01
_NOTABLE_TIE = 0.03
_BINS = 40


class CrossSection(NamedTuple):
    """One period's observations. Rows with the same `household` count as one."""

    period: pd.Period
    values: np.ndarray
    weights: np.ndarray
    household: np.ndarray | None = None


class _Continuous(NamedTuple):
    x: np.ndarray
    weights: np.ndarray  # they sum to Kish's effective number of observations
    top_code: float  # infinite where there is none


class Microdata:
    """Cross-sections, split into their point masses and a transformed continuous part."""

    def __init__(
        self,
        sections: Iterable[CrossSection],
        settings: Spline,
        name: str,
        aggregates: pd.DataFrame,
    ) -> None:
        self.settings, self.name, self._aggregates = settings, name, aggregates
        self.transform = Asinh(settings.curvature, settings.stretch)
        self._parts: list[_Continuous] = []
        shares, scales, lowest = {}, [], []
        for section in sections:
            at = [section.values == value for value in settings.point_masses.values()]
            shares[section.period] = [100 * np.average(on, weights=section.weights) for on in at]
            rest = ~np.any([*at, np.zeros(len(section.values), dtype=bool)], axis=0)
            if not rest.any():
                raise InputError(
                    f"{name}: every observation in {section.period} is on a point mass. Leave the "
                    "period out."
                )
            values, weights = section.values[rest], section.weights[rest]
            lowest.append((values.min(), np.average(values == values.min(), weights=weights)))
            scales.append(self._scale(section, rest))
            self._parts.append(self._continuous(section, rest, scales[-1]))
        if not shares:
            raise InputError(f"{name}: there are no observations.")
        self.periods = pd.PeriodIndex(list(shares), name="period")
        self.shares = pd.DataFrame(list(shares.values()), self.periods, list(settings.point_masses))
        scale = float(np.mean(scales))
        self.point_masses = {key: value / scale for key, value in settings.point_masses.items()}
        self._warn_of_ties(np.array(lowest))

    def _warn_of_ties(self, lowest: np.ndarray) -> None:
        """`lowest` has each period's least value off the point masses, and its share."""
        values, shares = lowest.T
        if np.ptp(values) == 0 and shares.mean() > _NOTABLE_TIE:
            warn(
                f"{self.name}: {shares.mean():.0%} of observations are at the least value, "
                f"{values[0]:g}, which a density cannot fit. List that value in `point_masses`."
            )
        coded = np.mean([np.average(p.x >= p.top_code, weights=p.weights) for p in self._parts])
        if coded > _NOTABLE_TOP_SHARE and self.settings.support is None:
            warn(
                f"{self.name}: {coded:.1%} of observations are top-coded, so the mean, standard "
                "deviation and Gini depend on where the support ends. Set `support`, and compare "
                "the results for other ends."
            )

    def _scale(self, section: CrossSection, rest: np.ndarray) -> float:
        rule = self.settings.scale
        if not isinstance(rule, str):
            return rule
        values, weights = section.values[rest], section.weights[rest]
        if rule == "mean":
            scale = float(np.average(values, weights=weights))
        elif rule == "median":
            scale = float(percentiles(values, weights, np.array([0.5]))[0])
        elif rule in self._aggregates:
            series = self._aggregates[rule]
            scale = series[series.index.asfreq(section.period.freq) == section.period].mean()
        else:
            known = ["mean", "median", *self._aggregates]
            raise InputError(f"{self.name}: `scale` cannot be {rule!r}. {suggestion(rule, known)}")
        if not scale > 0:
            raise InputError(
                f"{self.name}: the {rule} in {section.period} is {scale:g}, so it cannot serve as "
                "`scale`. Give a positive number, or a series of levels with no gap."
            )
        return scale

    def _continuous(self, section: CrossSection, rest: np.ndarray, scale: float) -> _Continuous:
        x = np.asarray(self.transform(section.values[rest] / scale))
        weights = section.weights[rest] / section.weights[rest].max()
        units = np.arange(len(x)) if section.household is None else section.household[rest]
        totals = np.bincount(units, weights)
        tied = self.settings.top_coding and len(np.unique(units[x == x.max()])) > 1
        return _Continuous(
            x, weights * totals.sum() / (totals @ totals), x.max() if tied else np.inf
        )

    def histograms(self) -> pd.DataFrame:
        """The density of x in each period and bin, by the bins' middles. Top codes are left out."""
        ends = np.array([np.quantile(part.x, [0.001, 0.999]) for part in self._parts])
        edges = np.linspace(ends.min(), ends.max(), _BINS + 1)
        rows = [
            np.histogram(p.x, edges, weights=p.weights * (p.x < p.top_code))[0] / p.weights.sum()
            for p in self._parts
        ]
        return pd.DataFrame(rows / np.diff(edges), self.periods, (edges[1:] + edges[:-1]) / 2)

    def knot_sets(self) -> list[np.ndarray]:
        """The knots of each spline to try, at percentiles of all periods pooled unless given."""
        settings = self.settings
        if settings.knots is not None:
            return [np.array(settings.knots)]
        extra = 1 if settings.linear == "both" else -1
        wanted = [sorted(_KNOT_PERCENTILES[: size + extra]) for size in sorted(set(settings.size))]
        if settings.knot_percentiles is not None:
            wanted = [sorted(settings.knot_percentiles)]
        x = np.concatenate([part.x for part in self._parts])
        weights = np.concatenate([part.weights for part in self._parts])
        knots = np.asarray(percentiles(x, weights, np.concatenate(wanted) / 100))
        return np.split(knots, np.cumsum([len(ranks) for ranks in wanted])[:-1])

    def basis(self, knots: np.ndarray) -> LogSpline:
        """The spline with these knots, on the given support or else the data's own."""
        lows, highs = np.array([(part.x.min(), part.x.max()) for part in self._parts]).T
        reach = highs + _ROOM_ABOVE_TOP_CODE * (highs - lows) * [
            np.isfinite(part.top_code) for part in self._parts
        ]
        lower, upper = self.settings.support or (lows.min(), reach.max())
        if (outside := (lows < lower) | (highs > upper)).any():
            raise InputError(
                f"{self.name}: observations in {listed(self.periods[outside])} lie outside the "
                f"support [{lower:g}, {upper:g}]. After asinh the data run from {lows.min():.6g} "
                f"to {highs.max():.6g}; widen `support`."
            )
        breaks = np.r_[lower, knots, upper]
        if self.settings.knots is None and (same := np.diff(breaks) <= 0).any():
            value = self.transform.inverse(breaks)[same.argmax()]
            raise InputError(
                f"{self.name}: of {len(knots)} knots, two coincide (or one meets the end of the "
                f"support) at the value {value:.6g}, where many observations are tied. List that "
                "value in `point_masses`, or use fewer knots."
            )
        return LogSpline(tuple(knots), (lower, upper), self.settings.linear)

    def summary(self, basis: LogSpline) -> Summary:
        """The sufficient statistics. Every knot interval must hold data in every period."""
        rows, empty = [], []
        for part in self._parts:
            below, total = part.x < part.top_code, part.weights.sum()
            x, weights = part.x[below], part.weights[below]
            counts = np.diff([0, *(np.count_nonzero(x <= knot) for knot in basis.knots), len(x)])
            empty.append(counts == 0)
            if counts.all():
                means = weights @ basis(x) / weights.sum()
                top_share = part.weights[~below].sum() / total
                rows.append((means, total, min(part.top_code, basis.support[1]), top_share))
        if len(rows) < len(self._parts):
            k = np.sum(empty, axis=0).argmax()
            low, high = self.transform.inverse(np.array(basis.breaks[k : k + 2]))
            raise InputError(
                f"{self.name}, K = {basis.size}: the knot interval from {low:.4g} to {high:.4g} is "
                f"empty in {listed(self.periods[np.array(empty)[:, k]])}. Use fewer knots, move "
                "them inwards, or remove the data's trend with `scale`."
            )
        return Summary(*(np.array(column) for column in zip(*rows, strict=True)))
