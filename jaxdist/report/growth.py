"""Figures of the random-growth economy."""

import numpy as np
from matplotlib.figure import Figure

from jaxdist import growth
from jaxdist.report._style import COLOURS, band, literal, panels

__all__ = ["income_dynamics", "path", "shares", "tails"]

_Z90 = 1.645
_MOST_TICKS = 5
_PATH = {
    "sigma": ("Scale of the shock, σ", 1),
    "pareto_exponent": ("Pareto exponent", 1),
    "interest_rate": ("Real interest rate, %", 100),
    "consumption_wealth_ratio": ("Consumption over wealth, %", 100),
}


def shares(calibration: growth.Calibration) -> Figure:
    """The target and fitted shares; of the first and last period if there are several."""
    names = list(calibration.models)
    shown = list(dict.fromkeys([names[0], names[-1]]))
    figure, axes = panels(len(shown), size=(4.6, 3.2))
    for axis, name in zip(axes, shown, strict=True):
        rows = calibration.shares[calibration.shares["group"] == name]
        x = np.arange(len(rows))
        axis.bar(x - 0.2, 100 * rows["target"], 0.4, color=COLOURS[6], label="Target")
        axis.bar(x + 0.2, 100 * rows["fitted"], 0.4, color=COLOURS[0], label="Model")
        axis.set_xticks(x, rows["percentiles"])
        when = "" if name == "all" else f", {literal(name)}"
        axis.set(title=f"Shares of cash on hand{when}", xlabel="Percentiles", ylabel="%")
        axis.legend(frameon=False)
    return figure


def path(calibration: growth.Calibration) -> Figure:
    """Risk, the tail and the aggregates over the periods, with 90% bands."""
    figure, axes = panels(len(_PATH), columns=2, size=(4.6, 2.8))
    for axis, (parameter, (title, scale)) in zip(axes, _PATH.items(), strict=True):
        rows = calibration.estimates[calibration.estimates["parameter"] == parameter]
        x, value, margin = np.arange(len(rows)), scale * rows["estimate"], scale * _Z90 * rows["se"]
        band(axis, x, value, value - margin, value + margin)
        ticks = x[:: -(-len(x) // _MOST_TICKS)]
        axis.set_xticks(ticks, [literal(name) for name in rows["group"].iloc[ticks]])
        axis.set_title(title)
    return figure


def tails(model: growth.RandomGrowth) -> Figure:
    """Figure OA.3: the upper tails on log scales, with their fitted Pareto exponents."""
    figure, (axis,) = panels(1, size=(5.5, 3.6))
    parts = growth.tails(model).groupby("variable", sort=False)
    for (variable, rows), colour in zip(parts, COLOURS, strict=False):
        label = f"{str(variable).replace('_', ' ').capitalize()}, {rows['exponent'].iloc[0]:.2f}"
        axis.loglog(rows["value"], rows["share_above"], color=colour, label=label)
    axis.set(title="Upper tails", ylabel="Share of households above")
    axis.set_xlabel("Value, relative to mean cash on hand")
    axis.legend(frameon=False, fontsize="small", title="Slope, P90 to P99.9")
    return figure


def income_dynamics(statistics: growth.PanelStatistics, oldest: int = 45) -> Figure:
    """Figures OA.1, OA.2 and OA.4: persistence, risk by income, and inequality by age."""
    figure, (mean, risk, cohort) = panels(3, size=(3.9, 3.2))
    x = np.linspace(-3.5, 0.5)
    for (horizon, row), colour in zip(
        statistics.conditional_mean.iterrows(), COLOURS, strict=False
    ):
        curve = row["intercept"] + row["linear"] * x + row["quadratic"] * x**2
        mean.plot(x, curve, "-" if horizon == 1 else "--", color=colour, label=f"h = {horizon}")
    mean.set(title="Mean of log income h years on", xlabel="Log income")
    risk.plot(statistics.heteroskedasticity, "o-", color=COLOURS[0])
    risk.set(
        title="Standard deviation of the residual", xlabel="Income quintile", xticks=range(1, 6)
    )
    for (name, values), colour in zip(statistics.cohort_variance.items(), COLOURS, strict=False):
        cohort.plot(values.loc[:oldest], color=colour, label=f"Log {name}")
    cohort.set(title="Variance within a cohort", xlabel="Years since entry")
    for axis in (mean, cohort):
        axis.legend(frameon=False)
    return figure
