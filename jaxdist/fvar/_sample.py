"""The estimation sample: aggregates and densities on one calendar, and nothing filled in."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from jaxdist._errors import InputError, warn
from jaxdist.data import listed, spans, suggestion
from jaxdist.fvar._cross_sections._compression import Block, compress
from jaxdist.fvar._cross_sections._densities import Densities
from jaxdist.fvar._settings import Model

_FEWEST_OBSERVATIONS = 8


def require(names: Sequence[str], known: Sequence[str], key: str) -> None:
    """Refuse a name under this key that is unknown or repeated."""
    for place, name in enumerate(names):
        if name not in known:
            raise InputError(f"`{key}` names {name!r}, which is unknown. {suggestion(name, known)}")
        if name in names[:place]:
            raise InputError(f"`{key}` names {name!r} twice. Remove one.")


def assemble(
    aggregates: pd.DataFrame, candidates: Mapping[str, Sequence[Densities]], model: Model
) -> tuple[pd.DataFrame, list[list[Block]]]:
    """Yₜ, from the instruments to the microdata's point masses, and each density's blocks."""
    require(model.series or [], list(aggregates), "series")
    require(model.instruments, list(aggregates), "instruments")
    masses = [key for fits in candidates.values() for key in fits[0]._treatment.point_masses]
    wanted = [*model.instruments, *(model.series or aggregates), *masses]
    table = aggregates[[name for name in dict.fromkeys(wanted) if name in aggregates]]
    table = table.reindex(pd.period_range(table.index[0], table.index[-1], name="period"))
    dates = {name: _dates(name, fits, table.index) for name, fits in candidates.items()}
    table = table.loc[_common_span(table.drop(columns=model.instruments), dates)]

    for name in model.instruments:
        if (gaps := table[name].isna()).any():
            warn(f"{name} is missing in {listed(spans(table.index[gaps]))}, and counts as zero.")
    table = table.fillna(dict.fromkeys(model.instruments, 0.0))
    blocks = []
    for name, fits in candidates.items():
        places = table.index.get_indexer(dates[name])
        if (places < 0).any():
            outside = listed(spans(dates[name][places < 0]))
            warn(f"{name}: {outside} lies outside the VAR's sample, and is left out.")
        _require_enough(name, int((places >= 0).sum()), table.index)
        blocks.append([compress(name, fit, places, table.index) for fit in fits])
        table = _with_masses(table, blocks[-1][0], list(aggregates))
    for name, series in table.items():
        _require_enough(name, series.count(), table.index)
        if series.nunique() == 1:
            raise InputError(f"{name} is constant over the sample. Leave it out of the VAR.")
    return table, blocks


def _dates(name: str, fits: Sequence[Densities], periods: pd.PeriodIndex) -> pd.PeriodIndex:
    """The VAR's period for each density: the last of those that it covers."""
    own = fits[0].coefficients.index
    for fit in fits[1:]:
        alike = fit.transform == fits[0].transform and fit.coefficients.index.equals(own)
        if not alike or fit._treatment.point_masses != fits[0]._treatment.point_masses:
            raise InputError(
                f"{name}: fits to compare must share their periods, transform and point masses."
            )
        if fit.log_likelihood.isna().any() or fits[0].log_likelihood.isna().any():
            raise InputError(f"{name}: to compare several fits, give each its `observations`.")
    dates = own.asfreq(periods.freq, how="end")
    if dates.has_duplicates:
        raise InputError(
            f"{name} has several cross-sections in {dates[dates.duplicated()][0]}. Date the "
            "observations at the aggregates' frequency, so that they are pooled."
        )
    return dates


def _common_span(table: pd.DataFrame, dates: Mapping[str, pd.PeriodIndex]) -> pd.PeriodIndex:
    """The periods that every series spans. One seen every m periods covers the m − 1 before it."""
    seen = {name: series.dropna().index for name, series in table.items()} | dict(dates)
    ordinals, inside, short = table.index.asi8, np.ones(len(table), dtype=bool), []
    for name, own in seen.items():
        _require_enough(name, len(own), table.index)
        lead = np.diff(own.asi8).min() - 1
        covered = (ordinals >= own.asi8[0] - lead) & (ordinals <= own.asi8[-1] + lead)
        inside &= covered
        short += [] if covered.all() else [f"{name} ({own[0]} to {own[-1]})"]
    if not inside.any():
        raise InputError(f"No period is common to all series. Check the dates of {listed(short)}.")
    periods = table.index[inside]
    if short:
        warn(f"The sample is cut to {periods[0]} to {periods[-1]}, to fit {listed(short)}.")
    return periods


def _require_enough(name: str, count: int, periods: pd.Index) -> None:
    if count < _FEWEST_OBSERVATIONS:
        raise InputError(
            f"{name} is seen in {count} periods from {periods[0]} to {periods[-1]}, and the VAR "
            f"needs at least {_FEWEST_OBSERVATIONS}. Lengthen the sample, or leave it out."
        )


def _with_masses(table: pd.DataFrame, block: Block, aggregates: list[str]) -> pd.DataFrame:
    """Add each point mass's share from the microdata, unless an aggregate of its name gives it."""
    masses = block.treatment.point_masses
    if len(set(masses.values())) < len(masses):
        raise InputError(f"{block.name}: two `point_masses` have the same value. Keep one.")
    for key in masses:
        if key in aggregates:
            if table[key].min() < 0 or table[key].max() >= 100:
                raise InputError(
                    f"{key} is a point mass of {block.name}, so it must be a percentage. Check "
                    'that its `transform` is "none".'
                )
            if table[key].max() <= 1:
                warn(f"{key} never exceeds 1, but is read as a percentage of {block.name}.")
        elif key in table:
            raise InputError(f"Two densities have a point mass called {key!r}. Rename one.")
        elif key in block.shares and block.shares[key].max() > 0:
            table = table.assign(**{key: block.shares[key]})
        else:
            raise InputError(
                f"{block.name}: no observation is on the point mass {key!r}, and no aggregate of "
                f"that name gives its share. {suggestion(key, aggregates)}"
            )
    return table
