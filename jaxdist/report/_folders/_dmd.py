"""Every table and figure of a dynamic mode decomposition, by the name of its file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from jaxdist._errors import InputError, warn
from jaxdist.data import write_csv
from jaxdist.dmd import Bootstrap, Fit, StateSpace, compare_ranks
from jaxdist.dmd._panel._names import layout
from jaxdist.report import dmd as figures
from jaxdist.report._dmd_axes import spaced
from jaxdist.report._folders._page import Picture, Sections, write_report

_MOST_RESPONSES = 1000


OPTIONAL_FILES = [
    f"{stem}.*"
    for stem in (
        *(
            "eigenvalue_bands",
            "responses",
            "spreads",
            "betas",
            "ranks",
            "regressions",
            "inequality",
        ),
        *("state_space", "measurement", "variance", "spectrum", "decomposition", "states"),
    )
]
_CAPTIONS = {
    "eigenvalues": "The eigenvalues, within the unit circle.",
    "modes": "The modes over time.",
    "loadings": "How each series moves with each mode.",
    "responses": "Responses to orthogonalised shocks of one standard deviation.",
    "spreads": "Responses of the gap between a high and a low percentile.",
    "betas": "Each series' slope on its variable's average.",
    "decomposition": "The modes' share of each series' variance and spectrum.",
    "regressions": "Moments of the distribution on the modes.",
    "ranks": "The evidence on the number of modes.",
}


def write(
    fit: Fit,
    folder: Path,
    draws: int = 1000,
    seed: int = 0,
    horizon: int = 20,
    cumulative: bool = False,
    truncation: int | None = None,
    semidefinite: bool = True,
    correct_bias: bool = True,
    moments: Callable[[], pd.DataFrame] | None = None,
    ranks: pd.DataFrame | None = None,
) -> None:
    results = Results(fit)
    # A truncation that the user chose must work.
    with optional("the state-space model") if truncation is None else nullcontext():
        results.add_state_space(fit.state_space(truncation, semidefinite=semidefinite))
    results.add_estimates(draws, seed, horizon, cumulative, correct_bias)
    if moments:
        results.add_regressions(moments)
    with optional("the comparison of ranks"):
        results.add_ranks(compare_ranks(fit.panel) if ranks is None else ranks)
    for name, table in results.files.items():
        if isinstance(table, pd.DataFrame):
            write_csv(table, folder / name)
    drawn = {name: results.files.get(f"{name}.png") for name in _CAPTIONS}
    sections: Sections = {
        "Figures": [Picture(k, _CAPTIONS[k], own) for k, own in drawn.items() if own is not None]
    }
    write_report(fit, "A dynamic mode decomposition", sections, folder)


@dataclass
class Results:
    """Collects the parts that the data support, and warns of each that they do not."""

    fit: Fit
    files: dict[str, pd.DataFrame | Figure] = field(default_factory=dict)

    def add_estimates(
        self, draws: int, seed: int, horizon: int, cumulative: bool, correct_bias: bool
    ) -> None:
        """Modes, loadings, forecasts and responses, with bands unless `draws` is zero."""
        fit = self.fit
        result: Fit | Bootstrap = fit
        if draws:
            with optional("the bands"):
                result = fit.bootstrap(draws, seed=seed, correct_bias=correct_bias)
                self.files["eigenvalue_bands.csv"] = result.eigenvalues
        self.files |= {
            "eigenvalues.csv": fit.eigenvalues[["real", "imag"]].reset_index(),
            "persistence.csv": fit.eigenvalues.drop(columns=["real", "imag"]).reset_index(),
            "modes.csv": _long(result.modes),
            "loadings.csv": _long(result.loadings),
            "forecasts.csv": fit.forecast(horizon),
            "eigenvalues.png": figures.eigenvalues(fit),
            "modes.png": figures.modes(result),
            "loadings.png": figures.loadings(result),
        }
        with optional("the impulse responses"):
            self._add_responses(result, horizon, cumulative)
        with optional("the variance of inequality"):
            self.files["inequality.csv"] = fit.inequality_variance(seed=seed).reset_index()
        with optional("the betas"):
            self.files |= {"betas.csv": fit.betas().reset_index(), "betas.png": figures.betas(fit)}

    def _add_responses(self, result: Fit | Bootstrap, horizon: int, cumulative: bool) -> None:
        series = list(spaced(result.series.to_series(), _MOST_RESPONSES))
        if len(series) < len(result.series):
            warn(
                f"responses.csv holds {len(series):,} evenly spaced series of "
                f"{len(result.series):,}. The library's impulse_responses() gives any other."
            )
        tables = [
            result.mode_responses(horizon, cumulative=cumulative),
            result.impulse_responses(horizon, series=series, cumulative=cumulative),
        ]
        self.files["responses.png"] = figures.impulse_responses(
            result, horizon, cumulative=cumulative
        )
        if layout(result.series).dropna()["variable"].duplicated().any():
            tables.append(result.spread_responses(horizon, cumulative=cumulative))
            spreads = figures.spread_responses(result, horizon, cumulative=cumulative)
            self.files["spreads.png"] = spreads
        self.files["responses.csv"] = pd.concat(tables, ignore_index=True)

    def add_state_space(self, space: StateSpace) -> None:
        """The recovered matrices, the decompositions and the smoothed states."""
        matrices = {
            name: getattr(space, name).rename_axis(index="row", columns="column").stack()
            for name in ("transition", "shock_cov", "prediction_cov")
        }
        stacked = pd.concat(matrices, names=["matrix"])
        self.files["state_space.csv"] = stacked.rename("estimate").reset_index()
        columns = [space.measurement_variance, space.gain.T.add_prefix("gain_")]
        self.files["measurement.csv"] = pd.concat(columns, axis=1).reset_index()
        with optional("the decompositions"):
            self.files["variance.csv"] = space.variance_decomposition().reset_index()
            self.files["spectrum.csv"] = space.spectral_decomposition().reset_index()
            self.files["decomposition.png"] = figures.decomposition(space)
        with optional("the smoothed states"):
            states = space.smooth()
            self.files["states.csv"] = _long(states.mean).assign(sd=states.sd.to_numpy().ravel())

    def add_regressions(self, outcomes: Callable[[], pd.DataFrame]) -> None:
        """Regressions of these outcomes on the modes."""
        with optional("the regressions of moments on modes"):
            table = outcomes()
            self.files["regressions.csv"] = self.fit.regress(table)
            self.files["regressions.png"] = figures.regressions(self.fit, table)

    def add_ranks(self, table: pd.DataFrame) -> None:
        """The evidence on the rank."""
        self.files |= {"ranks.csv": table.reset_index(), "ranks.png": figures.ranks(table)}


@contextmanager
def optional(part: str) -> Iterator[None]:
    """Go on without a part that these data do not support, and say why."""
    try:
        yield
    except InputError as error:
        warn(f"Left out {part}. {error}")


def _long(table: pd.DataFrame) -> pd.DataFrame:
    return table if "mode" in table else table.stack().rename("estimate").reset_index()
