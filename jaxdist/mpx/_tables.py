"""One group's estimates, test and checks, from its moments."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from jaxdist._errors import warn
from jaxdist.mpx import _distance, _moments, _naive
from jaxdist.mpx._distance import PARAMETERS, Weighting
from jaxdist.mpx._horizons import FEWEST_HOUSEHOLDS

_NO_VARIATION = 1e-18
_COMMON = ', in common windows unless `windows` is "all"'
_CAUSES = {
    "permanent": "income growth varies no more over long horizons than over short ones. Either "
    "income reverts to its mean, or the sample is too small to tell",
    "transitory": "the variance of income growth rises faster than a random walk allows. Either "
    "households differ in trend growth, which controls or groups may remove, or transitory shocks "
    "are too small to detect in this sample",
}


def obstacle(moments: _moments.Moments, chosen: list[int], weighting: Weighting) -> str | None:
    """Why the moments cannot be fitted, if they cannot."""
    if moments.households[chosen].min() < FEWEST_HOUSEHOLDS:
        return f"has under {FEWEST_HOUSEHOLDS} households at one of the horizons{_COMMON}"
    values, covariance = moments.select(chosen)
    if values[::2].min() < _NO_VARIATION or np.diag(covariance).min() < _NO_VARIATION**2:
        return "shows no variation in income growth or in spending growth beyond the controls"
    if weighting == "optimal" and not _distance.invertible(covariance):
        return "has collinear moments, which rules out optimal weights; use diagonal ones"
    return None


def tabulate(
    label: str,
    moments: _moments.Moments,
    measured: list[int],
    used: list[int],
    weighting: Weighting,
    rhythm: int,
) -> tuple[pd.DataFrame, ...]:
    """One group's part of each table in `Result`."""

    def solve(horizons: Sequence[int], weighting: Weighting) -> tuple[np.ndarray, np.ndarray]:
        chosen = moments.select([measured.index(n) for n in horizons])
        return _distance.minimise(*chosen, horizons, weighting)

    b, covariance = solve(used, weighting)
    for kind, variance, name in zip(_CAUSES, b[::2], PARAMETERS, strict=False):
        if variance <= 0:
            warn(
                f"In group {label!r} the {kind} variance is estimated as negative "
                f"({variance:.2g}), so {name} is left empty: {_CAUSES[kind]}."
            )
    test = _distance.overidentification(*moments.select([measured.index(n) for n in used]), used)
    if test[1] and np.isnan(test[0]):
        warn(f"Group {label!r} has collinear moments, so it has no overidentification test.")

    seen = [k for k in range(len(measured)) if moments.households[k] >= FEWEST_HOUSEHOLDS]
    horizons = [measured[k] for k in seen]
    values, spread = moments.select(seen)
    growth = {
        "estimate": values,
        "se": np.sqrt(np.maximum(np.diag(spread), 0)),
        "fitted": _distance.design(horizons) @ b,
        "households": np.repeat(moments.households[seen], 2),
    }
    index = pd.MultiIndex.from_product(
        [horizons, ["variance", "covariance"]], names=["horizon", "moment"]
    )
    pairs = [
        (*pair, *row)
        for pair in itertools.combinations(horizons, 2)
        for row in zip(PARAMETERS, *_distance.parameters(*solve(pair, "identity")), strict=True)
    ]
    keys = ["n1", "n2", "parameter"]
    return (
        _table(*_distance.parameters(b, covariance)),
        _table(*_naive.naive(moments, step=rhythm)),
        pd.DataFrame([test], columns=["statistic", "degrees_of_freedom", "p_value"]),
        pd.DataFrame(growth, index),
        pd.DataFrame(pairs, columns=[*keys, "estimate", "se"]).set_index(keys),
    )


def _table(estimates: np.ndarray, errors: np.ndarray) -> pd.DataFrame:
    index = pd.Index(PARAMETERS, name="parameter")
    return pd.DataFrame({"estimate": estimates, "se": errors}, index)
