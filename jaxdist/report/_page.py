"""report.html: one page that needs no other file."""

import base64
import re
from typing import NamedTuple

import jinja2
import pandas as pd

from jaxdist.dynamics import Fit
from jaxdist.report import dynamics, samplers
from jaxdist.report._style import png

_CONSENSUS = "consensus"
_WORST_PARAMETERS = 8


class Picture(NamedTuple):
    section: str
    name: str
    caption: str
    data: bytes

    @property
    def address(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.data).decode()


def pictures(fit: Fit, series: pd.DataFrame) -> list[Picture]:
    """The page's figures. `name` is safe as a file name, whatever the variables are called."""
    surveys, found = fit.survey_estimates(), []
    consensus, several = series["source"] == _CONSENSUS, len(fit.sources) > 2
    statistic, own_rank = series["statistic"], series["variable"] == series["by"]

    def add(section: str, name: str, caption: str, rows: pd.Series) -> None:
        found.append(
            Picture(section, name, caption, png(dynamics.fan_chart(series[rows], surveys)))
        )

    for number, variable in enumerate(fit.variables, start=1):
        stem = f"{number}-" + re.sub(r"\W+", "-", variable)[:40]
        mine = (series["variable"] == variable) & own_rank
        shares = mine & (statistic == "share")
        if several:
            add(variable, f"{stem}-consensus", "Shares in the consensus.", shares & consensus)
        caption = "Shares as each survey defines them. Points are the waves' own estimates."
        if (surveys.loc[surveys["variable"] == variable, "design"] > 1).any():
            caption += (
                " Hollow points come before a break. The line follows the survey's latest design,"
                " so it need not pass through them."
            )
        add(variable, f"{stem}-shares", caption, shares & ~consensus)
        others = [other for other in fit.variables if other != variable]
        crossed = (series["variable"] == variable) & series["by"].isin(others)
        crossed &= (statistic == "share") & ~consensus
        if crossed.any():
            add(variable, f"{stem}-joint", "Shares in groups ranked by another variable.", crossed)
        spread = (statistic == "gini") | (statistic == "percentile") & (series["group"] != "25")
        add(variable, f"{stem}-percentiles", "Percentiles and the Gini.", mine & consensus & spread)
    if len(fit.variables) > 1:
        place = {variable: k for k, variable in enumerate(fit.variables)}
        pairs = series["variable"].map(place) < series["by"].map(place)
        rows = pairs & (statistic == "rank_correlation") & (consensus if several else ~consensus)
        add("Dependence", "rank-correlations", "Rank correlations.", rows)
        caption = "The copula: red cells hold more households than independence would put there."
        found.append(Picture("Dependence", "copula", caption, png(dynamics.copula(fit))))
    sampler = fit.posterior["posterior"].attrs["sampler"]
    if sampler != "mode":
        trace = samplers.log_density_trace if sampler == "dime" else samplers.chain_traces
        found.append(Picture("Sampling", "traces", "Traces of the run.", png(trace(fit.posterior))))
    return found


def page(fit: Fit, series: pd.DataFrame, figures: list[Picture]) -> str:
    """Every name and message is escaped, so that it stays text."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("jaxdist.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    sections: dict[str, list[Picture]] = {}
    for figure in figures:
        sections.setdefault(figure.section, []).append(figure)
    points = fit.survey_estimates().query("statistic == 'share' and variable == by")
    waves = points.groupby(["source", "variable"], sort=False)["period"].agg(
        ["nunique", "min", "max"]
    )
    latest = series.query("source == 'consensus' and statistic == 'share' and variable == by")
    parameters = fit.convergence.table.dropna().nlargest(_WORST_PARAMETERS, "rhat")
    return environment.get_template("report.html").render(
        fit=fit,
        sections=sections,
        assumptions=sorted(set(series.get("assumption", [])) - {"none"}),
        waves=list(waves.reset_index().itertuples(index=False, name=None)),
        latest=latest[latest["period"] == fit.periods[-1]].groupby("variable", sort=False),
        parameters=list(parameters.itertuples()),
        errors=list(fit.source_errors().query("group == '90-100' or shaky").itertuples()),
        repairs=list(fit.repairs().itertuples()),
        factors=list(fit.posterior["posterior"]["factor"].to_numpy()),
    )
