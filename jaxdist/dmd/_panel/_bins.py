"""From microdata to the means of percentile bins."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from jaxdist._errors import InputError, warn
from jaxdist.data import Survey
from jaxdist.dmd._checks import check_count, some
from jaxdist.dmd._panel._names import series_name
from jaxdist.inequality import bin_means

_MOST_BINS = 100_000


def percentile_bins(
    survey: Survey,
    bins: int = 100,
    *,
    trim: Sequence[float] = (2, 2),
    frequency: str = "quarterly",
) -> pd.DataFrame:
    """The weighted mean of each variable in bins of equal population, wave by wave.

    Each variable is ranked on its own, and a household astride two bins is split between them.
    A bin is named by its upper edge: `income_p3` runs from 2% to 3%. Bins that reach into the
    bottom or top `trim` percent are left out, so the defaults give 96 series for each variable.
    """
    if not isinstance(survey, Survey):
        raise InputError(
            "percentile_bins takes a Survey, such as "
            'Survey(frame, columns=["income"], date="quarter", weight="weight").'
        )
    edges = _edges(bins, trim)
    rows, thin, breaks, segment = {}, [], [], None
    for wave in survey.waves(frequency):
        rows[wave.period] = np.concatenate(
            [
                bin_means(wave.values[name], wave.weight, edges)
                if name in wave.values
                else np.full(len(edges) - 1, np.nan)
                for name in survey.variables
            ]
        )
        if wave.household.max() + 1 < bins:
            thin.append(wave.period)
        if segment not in (None, wave.segment):
            breaks.append(wave.period)
        segment = wave.segment
    if thin:
        warn(f"There are fewer households than the {bins} bins in {some(thin)}. Use fewer bins.")
    if breaks:
        warn(f"The survey has breaks at {some(breaks)}. Pass them to prepare() to splice there.")
    names = [series_name(name, 100 * edge) for name in survey.variables for edge in edges[1:]]
    dates = pd.PeriodIndex(list(rows), name="period")
    return pd.DataFrame(np.stack(list(rows.values())), dates, pd.Index(names, name="series"))


def _edges(bins: int, trim: Sequence[float]) -> np.ndarray:
    check_count("bins", bins, 1, _MOST_BINS)
    if np.shape(trim) != (2,) or not all(0 <= end < 100 for end in trim):
        raise InputError(f"trim must be two percentages, bottom and top, like (2, 2), not {trim}.")
    edges = np.arange(bins + 1) / bins
    kept = edges[(edges >= trim[0] / 100 - 1e-12) & (edges <= 1 - trim[1] / 100 + 1e-12)]
    if len(kept) < 2:
        raise InputError(f"A trim of {trim} leaves none of {bins} bins. Trim less, or add bins.")
    lost = 100 * kept[0], 100 * (1 - kept[-1])
    if not np.allclose(lost, trim):
        warn(
            f"Only whole bins are kept, so the trim drops the bottom {lost[0]:.3g}% and the top "
            f"{lost[1]:.3g}%. To keep more, use more bins or a trim of (0, 0)."
        )
    return kept
