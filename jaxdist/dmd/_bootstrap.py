"""Percentile bands from the recursive bootstrap, as labelled tables."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxdist._errors import InputError, warn
from jaxdist.dmd._checks import check_count, check_size, check_stable, is_definite
from jaxdist.dmd._modes import describe_roots, eigenvalues, mode_index
from jaxdist.dmd._resample import Draws, resample, without_bias
from jaxdist.dmd._responses import Responses, Targets, mode_paths
from jaxdist.dmd._var import ReducedRankVAR

_BLOCK = 4_000_000
_OFTEN = 0.1


@dataclass(frozen=True, repr=False, eq=False)
class Bootstrap(Responses):
    """Estimates with the `lower` and `upper` ends of a band that holds `level` of the draws."""

    level: float
    _panel: pd.DataFrame
    _model: ReducedRankVAR
    _basis: Float[np.ndarray, "series axis"]
    _draws: Draws

    def __repr__(self) -> str:
        return f"Bootstrap({len(self._draws.roots):,} draws, {self.level:.0%} bands)"

    @property
    def series(self) -> pd.Index:
        """The names of the series."""
        return self._panel.columns

    @property
    def rank(self) -> int:
        """The number of modes."""
        return len(self._model.transition)

    @property
    def switched(self) -> float:
        """The share of draws in which a real mode became complex, or a complex one real."""
        is_complex = eigenvalues(self._model.transition).imag != 0
        return float(((self._draws.roots.imag != 0) != is_complex).any(axis=1).mean())

    @property
    def eigenvalues(self) -> pd.DataFrame:
        """Bands for the real part, the size of the imaginary part and the modulus of each mode."""
        roots = describe_roots(np.asarray(eigenvalues(self._model.transition)))
        estimate = roots[["real", "imag", "modulus"]].assign(imag=roots["imag"].abs())
        drawn = self._draws.roots
        bounds = self._bounds(np.stack([drawn.real, abs(drawn.imag), abs(drawn)], axis=-1))
        return _tidy(estimate.to_numpy(), bounds, estimate.index, estimate.columns.rename("part"))

    @property
    def loadings(self) -> pd.DataFrame:
        """Bands for each series' loading on each mode."""
        bounds = self._in_blocks(self._drawn_loadings, self._basis, self.rank)
        return _tidy(np.asarray(self._model.loadings), bounds, self.series, mode_index(self.rank))

    @property
    def modes(self) -> pd.DataFrame:
        """Bands for the modes: each draw's Φ⁺ applied to the observed data."""
        estimate = np.asarray(self._model.modes(self._panel.to_numpy()))
        bounds = self._bounds(self._draws.modes)
        return _tidy(estimate, bounds, self._panel.index, mode_index(self.rank))

    def _respond(
        self, targets: Targets | None, horizon: int, cumulative: bool
    ) -> dict[str, np.ndarray]:
        model, draws = self._model, self._draws
        numbers = draws.transition.size * (horizon + 1)
        check_size("The drawn responses", numbers, "Take fewer draws, or shorten the horizon.")
        shock_cov = np.asarray(model.mode_shock_cov())
        estimate = mode_paths(np.asarray(model.transition), shock_cov, horizon, cumulative)
        paths = mode_paths(draws.transition, draws.shock_cov, horizon, cumulative).swapaxes(0, 1)
        if targets is None:
            lower, upper = self._bounds(paths)
        else:
            estimate = targets.rows(np.asarray(model.loadings)) @ estimate
            lower, upper = self._in_blocks(
                lambda rows: self._drawn_loadings(rows)[:, None] @ paths,
                targets.rows(self._basis),
                self.rank * (horizon + 1),
            )
        return {"estimate": estimate, "lower": lower, "upper": upper}

    def _bounds(self, drawn: np.ndarray) -> np.ndarray:
        """`np.quantile` over the first axis, several times faster for sorting adjacent numbers."""
        rising = np.moveaxis(drawn, 0, -1).copy()
        rising.sort()
        places = (len(drawn) - 1) * (1 + np.array([-self.level, self.level])) / 2
        below, above = rising[..., places.astype(int)], rising[..., np.ceil(places).astype(int)]
        return np.moveaxis(below + (above - below) * (places % 1), -1, 0)

    def _drawn_loadings(self, rows: np.ndarray) -> Float[np.ndarray, "draw row mode"]:
        return np.tensordot(rows, self._draws.coordinates, axes=(1, 1)).swapaxes(0, 1)

    def _in_blocks(
        self, draw: Callable[[np.ndarray], np.ndarray], rows: np.ndarray, width: int
    ) -> np.ndarray:
        """Bounds for a few series at a time, so that the draws of all are never held at once."""
        step = max(1, _BLOCK // (len(self._draws.roots) * width))
        blocks = [self._bounds(draw(rows[at : at + step])) for at in range(0, len(rows), step)]
        return np.concatenate(blocks, axis=-2)


def _tidy(estimate: np.ndarray, bounds: np.ndarray, *labels: pd.Index) -> pd.DataFrame:
    columns = {"estimate": estimate.ravel(), "lower": bounds[0].ravel(), "upper": bounds[1].ravel()}
    return pd.DataFrame(columns, pd.MultiIndex.from_product(labels)).reset_index()


def bootstrap(
    panel: pd.DataFrame,
    model: ReducedRankVAR,
    draws: int,
    seed: int,
    level: float,
    correct_bias: bool,
) -> Bootstrap:
    """Check the settings, draw, and say so if the draws cannot be trusted."""
    check_count("draws", draws, 2)
    check_count("seed", seed, 0)
    if not 0 < level < 1:
        raise InputError(f"level must be between 0 and 1, such as 0.9, not {level!r}.")
    check_stable(np.asarray(eigenvalues(model.transition)), "The bootstrap")
    periods, rank = len(panel), len(model.transition)
    check_size(f"{draws:,} draws", draws * periods * (4 * rank + 1), "Take fewer.")
    picks = np.random.default_rng(seed).integers(periods - 1, size=(draws, periods - 1))
    basis, drawn = resample(model, panel.to_numpy(), picks)
    drawn = without_bias(drawn, np.asarray(model.transition)) if correct_bias else drawn
    result = Bootstrap(level, panel, model, basis, drawn)
    if not all(is_definite(cov) for cov in result._draws.shock_cov):
        raise InputError(
            f"Some bootstrap samples of {periods} periods are too short to identify {rank} modes "
            "and their shocks. Lower the rank."
        )
    if result.switched > _OFTEN:
        warn(
            f"In {result.switched:.0%} of the bootstrap draws a real mode became complex, or the "
            "reverse. The data barely tell those modes apart: read them together, and do not rely "
            "on their separate loadings, paths or shocks."
        )
    return result
