"""The results of a fitted joint distribution, and what its report shows."""

import re
from pathlib import Path

import pandas as pd

from jaxdist._runtime import release_memory
from jaxdist.data import SAVED_NAME, save_tree, write_csv
from jaxdist.dynamics import CONSENSUS, STANDARD, Fit, Progress
from jaxdist.report import dynamics, samplers
from jaxdist.report._folders._page import Listing, Page, Picture, figures_of, write_page
from jaxdist.report._folders._painter import painter

OPTIONAL_FILES = ["figures/*.png"]
_POSTERIOR_VERSION = 1
_WORST_PARAMETERS = 8
_MOST_PANELS, _TRACES = 16, 6
_KEYS = ["statistic", "variable", "by", "group"]


def write(fit: Fit, folder: Path, bins: int, progress: Progress) -> None:
    release_memory()
    with painter() as paint:
        series, households = fit._series_and_households(bins, progress)
        release_memory()
        progress("report", 0, 1)
        pictures = paint(figures_of(page := page_of(fit, series)))
        households.astype({"period": str}).to_parquet(folder / "households.parquet", index=False)
        write_csv(series, folder / "series.csv")
        write_csv(fit.survey_estimates(), folder / "surveys.csv")
        save_tree(fit.posterior, folder / "posterior.nc", "posterior", _POSTERIOR_VERSION)
        fit.save(folder / SAVED_NAME)
        write_page(page, folder, pictures())
    progress("report", 1, 1)


def page_of(fit: Fit, series: pd.DataFrame) -> Page:
    """`series` is the fit's own table of that name."""
    points, verdict = fit.survey_estimates(), fit.convergence
    shares = series.query("source == 'consensus' and statistic == 'share' and variable == by")
    latest = Listing("In percent, with 90% bands.", fit._latest(shares))
    sections: dict[str, list[Picture | Listing]] = {f"Shares in {fit.periods[-1]}": [latest]}
    for variable in fit.variables:
        sections[f"The distribution of {variable}"] = _variable(fit, variable, series, points)
    sections["Dependence"] = _dependence(fit, series, points)
    sections["Sampling"] = _sampling(fit)
    sections["Data and model"] = _data(fit, points)
    assumed = [
        f"No survey sees all variables together. Their joint distribution assumes {assumption}. "
        "The copula below rests on that, as does every panel marked “assumed”."
        for assumption in sorted(set(series.get("assumption", [])) - {"none"})
    ]
    good = verdict.converged and bool(sections["Sampling"])
    return Page(
        title=f"The distribution of {', '.join(fit.variables)}",
        lead=f"{fit.periods[0]} to {fit.periods[-1]}, from {', '.join(fit.sources[1:])}. Lines are "
        "posterior means. Bands and bars hold 90%. A group such as 90-100 is a range of ranks in "
        "percent.",
        sections=sections,
        notices=[*[verdict.message] * (not good), *assumed, *fit.notices],
        passed=[verdict.message] * good,
    )


def _variable(
    fit: Fit, variable: str, series: pd.DataFrame, points: pd.DataFrame
) -> list[Picture | Listing]:
    # The name is safe for a file, whatever the variable is called.
    stem = f"figures/{fit.variables.index(variable) + 1}-" + re.sub(r"\W+", "-", variable)[:40]
    series, points = (table[table["variable"] == variable] for table in (series, points))
    found: list[Picture | Listing] = []

    def add(name: str, caption: str, rows: pd.Series) -> None:
        if rows.any():
            found.append(
                Picture(f"{stem}-{name}", caption, dynamics.fan_chart(series[rows], points))
            )

    statistic, own_rank = series["statistic"], series["by"] == variable
    consensus = series["source"] == CONSENSUS
    surveys = ~consensus & ~series["source"].isin(fit._tables)
    shares = (statistic == "share") & series["group"].isin(STANDARD)
    if len(fit.sources) > 2 or fit._tables:
        add("consensus", "Shares in the consensus.", shares & own_rank & consensus)
    caption = "Shares as each survey defines them. Points are the waves' own estimates."
    if (points["design"] > 1).any():
        caption += (
            " Hollow points come before a break. The line follows the survey's latest design,"
            " so it need not pass through them."
        )
    add("shares", caption, shares & own_rank & surveys)
    add("joint", "Shares in groups ranked by another variable.", shares & ~own_rank & surveys)
    for number, name in enumerate(fit._tables, start=1):
        published = points.loc[points["source"] == name, _KEYS].drop_duplicates()
        shown = pd.MultiIndex.from_frame(published[-_MOST_PANELS:])
        rows = (series["source"] == name) & pd.MultiIndex.from_frame(series[_KEYS]).isin(shown)
        caption = f"The table {name}, under its own concept. Points are its rows."
        add(f"table-{number}", caption, rows)
    spread = (statistic == "gini") | (statistic == "percentile") & (series["group"] != "25")
    add("percentiles", "Percentiles and the Gini.", consensus & spread)
    passed = fit.pass_through()
    if len(passed := passed[passed["variable"] == variable]):
        figure = dynamics.components(fit.components(variable))
        found.append(Picture(f"{stem}-components", "What each group holds, on average.", figure))
        caption = "How far each component's series passes through. One is full revaluation."
        found.append(Listing(caption, passed.drop(columns="variable").round(2)))
    return found


def _dependence(fit: Fit, series: pd.DataFrame, points: pd.DataFrame) -> list[Picture | Listing]:
    if len(fit.variables) < 2:
        return []
    place = {variable: k for k, variable in enumerate(fit.variables)}
    rows = series[series["statistic"] == "rank_correlation"]
    rows = rows[rows["variable"].map(place) < rows["by"].map(place)]
    rows = rows[(rows["source"] == CONSENSUS) == (len(fit.sources) > 2)]
    caption = "The copula: red cells hold more households than independence would put there."
    return [
        Picture(
            "figures/rank-correlations", "Rank correlations.", dynamics.fan_chart(rows, points)
        ),
        Picture("figures/copula", caption, dynamics.copula(fit)),
    ]


def _sampling(fit: Fit) -> list[Picture | Listing]:
    sampler = fit.posterior["posterior"].attrs["sampler"]
    if sampler == "mode":
        return []
    slowest = list(fit.convergence.table.nsmallest(_TRACES, "ess").index)
    trace = (
        samplers.log_density_trace(fit.posterior)
        if sampler == "dime"
        else samplers.chain_traces(fit.posterior, slowest)
    )
    worst = fit.convergence.table.dropna().nlargest(_WORST_PARAMETERS, "rhat").reset_index()
    caption = (
        "The parameters on which the chains agree least. R-hat should be at most 1.01, and the "
        "effective size at least 400."
    )
    return [
        Picture("figures/traces", "Traces of the run.", trace),
        Listing(caption, worst.rename(columns={"rhat": "R-hat", "ess": "effective size"})),
    ]


def _data(fit: Fit, points: pd.DataFrame) -> list[Picture | Listing]:
    dates = points.groupby(["source", "variable"], sort=False)["period"]
    errors = fit.source_errors().query("statistic == 'share'")
    alike = errors.groupby(["source", "design", "variable"])["sampling_se"]
    # Each source shows its top group, and a survey also those that are shaky.
    top = errors["group"].str.endswith("-100") & ~errors["source"].isin(fit._tables)
    largest = errors.index.isin(alike.idxmax()) & errors["source"].isin(fit._tables)
    errors = errors[largest | top | errors["shaky"] & ~errors["source"].isin(fit._tables)]
    errors = errors[["source", "design", "variable", "group"]].assign(
        sampling=(100 * errors["sampling_se"]).round(2),
        own=(100 * errors["own_se"]).round(2),
        verdict=errors["shaky"].map({True: "shaky", False: ""}),
    )
    factors = ", ".join(fit.posterior["posterior"]["factor"].to_numpy())
    return [
        Listing(
            f"The dates at which each source sees each variable. The factors are: {factors}.",
            dates.agg(dates="nunique", first="min", last="max").reset_index(),
        ),
        Listing(
            "The standard error of a typical share, in points: from sampling, and the source's own "
            "beyond that. A shaky source counts for less. With one survey alone, its own error "
            "cannot be told from fast true movement.",
            errors,
        ),
        Listing(
            "A result must be a distribution, with rising quantiles and no negative mass. Repair "
            "moved this percentage of each total, and of the households in the copula.",
            fit.repairs().set_index("object").mul(100).round(3).reset_index(),
        ),
    ]
