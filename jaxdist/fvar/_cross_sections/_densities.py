"""A log-spline density for each period, from microdata, from moments or estimated elsewhere."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from jaxdist._errors import InputError, warn
from jaxdist.bases import Asinh, LogSpline
from jaxdist.data import listed, validated
from jaxdist.fvar._cross_sections._frames import by_period, cross_sections, dated, sample_columns
from jaxdist.fvar._cross_sections._likelihood import Family, Summary, maximise
from jaxdist.fvar._cross_sections._microdata import Microdata
from jaxdist.fvar._settings import Spline, Treatment

_MOST_EXCESS_TAIL = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Densities:
    """One variable's cross-sectional density over time. Build it with a `from_` method.

    Attributes:
        basis: The spline of x = asinh(θκz) / θ, where z is the variable over its `scale`.
        coefficients: α, with a row for each period.
        shares: The percentage on each point mass, where microdata gave it.
    """

    basis: LogSpline
    coefficients: pd.DataFrame
    shares: pd.DataFrame
    _summary: Summary  # `observations` is NaN where the sample sizes are unknown
    _treatment: Treatment
    _histograms: pd.DataFrame | None = None

    def __repr__(self) -> str:
        first, last = self.coefficients.index[[0, -1]]
        return (
            f"Densities(K={self.basis.size}, {len(self.coefficients)} periods, {first} to {last})"
        )

    @classmethod
    def from_microdata(
        cls,
        frame: pd.DataFrame,
        column: str,
        *,
        date: str = "period",
        weight: str | None = None,
        **options: Any,
    ) -> "Densities":
        """Maximum likelihood on repeated cross-sections, with one row for each observation.

        The options are the keys of `[fvar.densities.NAME]`. `size` is one number, by default 6.
        `scale` may also be a Series indexed by date, such as GDP per head.
        """
        if not options.keys() & {"size", "knots", "knot_percentiles"}:
            options["size"] = 6
        divisor = pd.DataFrame()
        if isinstance(options.get("scale"), pd.Series):
            divisor = by_period(options["scale"].to_frame("series"), "`scale`")
            options["scale"] = "series"
        settings = validated(Spline, options, column)
        if "size" in options and len(settings.size) > 1:
            raise InputError(f"{column}: give one `size`, and pass `estimate` a list of fits.")
        data = Microdata(cross_sections(frame, column, date, weight), settings, column, divisor)
        return fit_candidates(data)[0]

    @classmethod
    def from_moments(
        cls,
        means: pd.DataFrame,
        basis: LogSpline,
        *,
        observations: pd.Series,
        top_code: pd.Series | None = None,
        top_coded: pd.Series | None = None,
        **options: Any,
    ) -> Self:
        """Maximum likelihood from sufficient statistics, each indexed by date.

        `means` averages each basis function over the observations below the `top_code`, which is
        in units of x. `top_coded` counts the others, and `observations` counts all.
        """
        treatment = validated(Treatment, options, "the densities")
        means = dated(means, "the means", basis.size)
        sample = sample_columns(means.index, basis, observations, top_code, top_coded)
        summary = Summary(means.to_numpy(), *sample)
        return cls._fitted(basis, summary, means[[]], treatment, "the densities")

    @classmethod
    def from_coefficients(
        cls,
        coefficients: pd.DataFrame,
        basis: LogSpline,
        *,
        observations: pd.Series | None = None,
        top_code: pd.Series | None = None,
        top_coded: pd.Series | None = None,
        **options: Any,
    ) -> Self:
        """Maximum likelihood estimates made elsewhere, indexed by date.

        Without `observations` they count as exact, and splines of different sizes cannot be
        compared. The other arguments are those of `from_moments`.
        """
        treatment = validated(Treatment, options, "the densities")
        table = dated(coefficients, "the coefficients", basis.size)
        sample = sample_columns(table.index, basis, observations, top_code, top_coded)
        family = Family(basis, sample[1])
        means = family.moments(table.to_numpy() @ family.root.T)[0] @ family.root
        return cls(basis, table, table[[]], Summary(means, *sample), treatment)

    @classmethod
    def _fitted(
        cls, basis: LogSpline, summary: Summary, shares: pd.DataFrame, how: Treatment, name: str
    ) -> Self:
        periods = shares.index
        alpha, converged = maximise(basis, summary)
        if not converged.all():
            raise InputError(
                f"{name}, K = {basis.size}: the fit did not converge in "
                f"{listed(periods[~converged])}. The data there may sit on a few values; use "
                "fewer knots, `point_masses`, or a narrower `support`."
            )
        cut, whole = Family(basis, summary.top_code), Family(basis, np.full(1, basis.support[1]))
        theta = alpha @ cut.root.T
        above = -np.expm1(cut.masses(theta)[1] - whole.masses(theta)[1])
        if (heavy := above > summary.top_share + _MOST_EXCESS_TAIL).any():
            warn(
                f"{name}, K = {basis.size}: in {listed(periods[heavy])} the density puts far more "
                "mass above the top code than the sample has there. Lower the end of `support`."
            )
        columns = [f"alpha_{k + 1}" for k in range(basis.size)]
        return cls(basis, pd.DataFrame(alpha, periods, columns), shares, summary, how)

    @property
    def transform(self) -> Asinh:
        """The map from z to x."""
        return Asinh(self._treatment.curvature, self._treatment.stretch)

    @property
    def log_likelihood(self) -> pd.Series:
        """Each period's maximised log likelihood of x, with the top-coding terms."""
        family = Family(self.basis, self._summary.top_code)
        values = family.log_likelihood(self.coefficients.to_numpy() @ family.root.T, self._summary)
        return pd.Series(values, self.coefficients.index, name="log_likelihood")

    @property
    def hessian(self) -> xr.DataArray:
        """The Hessian of each period's log likelihood. Its negative inverse is α's covariance."""
        family = Family(self.basis, self._summary.top_code)
        information = family.information(
            self.coefficients.to_numpy() @ family.root.T, self._summary
        )
        periods, names = self.coefficients.index.astype(str), list(self.coefficients.columns)
        coords = [("period", list(periods)), ("row", names), ("column", names)]
        return xr.DataArray(-family.root.T @ information @ family.root, coords, name="hessian")

    def density(self, values: ArrayLike, *, transformed: bool = False) -> pd.DataFrame:
        """The continuous part's density at these values of z, or of x, in every period."""
        points = np.atleast_1d(np.asarray(values, dtype=float))
        x = points if transformed else self.transform(points)
        heights = self.basis.density(self.coefficients.to_numpy(), x)
        slope = 1.0 if transformed else self.transform.slope(points)
        return pd.DataFrame(heights * slope, self.coefficients.index, points)

    def histograms(self) -> pd.DataFrame:
        """By `period` and bin of x: its middle `value`, and the `observed` and `fitted` density.

        It is empty unless the densities come from microdata.
        """
        if self._histograms is None:
            return pd.DataFrame(columns=["period", "value", "observed", "fitted"])
        table = self._histograms.rename_axis(columns="value").stack().reset_index(name="observed")
        fitted = self.density(self._histograms.columns, transformed=True)
        return table.assign(fitted=fitted.to_numpy().ravel())


def fit_candidates(data: Microdata) -> list[Densities]:
    """A fit for each size. A size that fails is left out, with a warning, if another succeeds."""
    treatment = data.settings.model_copy(update={"point_masses": data.point_masses})
    fits, faults, histograms = [], [], data.histograms()
    for knots in data.knot_sets():
        try:
            basis = data.basis(knots)
            fit = Densities._fitted(basis, data.summary(basis), data.shares, treatment, data.name)
            fits.append(replace(fit, _histograms=histograms))
        except InputError as fault:
            faults.append(fault)
    if not fits:
        raise faults[0]
    for left_out in faults:
        warn(f"{left_out} That size is left out of the selection.")
    return fits
