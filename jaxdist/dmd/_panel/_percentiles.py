"""A fitted model's percentiles, from the tidy layout of series.csv to a wide table."""

import pandas as pd

from jaxdist._errors import InputError
from jaxdist.dmd._checks import some
from jaxdist.dmd._panel._names import series_name

_COLUMNS = ("period", "statistic", "variable", "group", "estimate")


def is_tidy(frame: pd.DataFrame) -> bool:
    """Whether the frame has the columns of series.csv."""
    return len(frame.columns) < 100 and set(_COLUMNS) <= set(frame.columns)


def widen(frame: pd.DataFrame, source: str | None) -> pd.DataFrame:
    """One column for each variable and percentile, indexed by the periods as they are written."""
    rows = frame[frame["statistic"] == "percentile"]
    if rows.empty:
        raise InputError(
            f"No row has the statistic 'percentile', only {some(frame['statistic'].unique())}."
        )
    rows = _of_source(rows, source)
    ranks = pd.to_numeric(rows["group"], errors="coerce")
    if len(bad := rows[~ranks.between(0, 100) | rows["variable"].isna()]):
        period, variable, group = bad.iloc[0][["period", "variable", "group"]]
        raise InputError(
            f"In {period}, '{variable}' has the group '{group}'. A percentile needs a variable, "
            "and a number from 0 to 100."
        )
    rows = rows.assign(group=ranks)
    if len(twice := rows[rows.duplicated(["period", "variable", "group"])]):
        period, variable, group = twice.iloc[0][["period", "variable", "group"]]
        raise InputError(f"'{series_name(variable, group)}' has two rows in {period}. Keep one.")
    wide = rows.pivot(index="period", columns=["variable", "group"], values="estimate")
    order = {variable: k for k, variable in enumerate(rows["variable"].unique())}
    columns = sorted(wide.columns, key=lambda column: (order[column[0]], column[1]))
    return wide[columns].set_axis([series_name(*column) for column in columns], axis=1)


def _of_source(rows: pd.DataFrame, source: str | None) -> pd.DataFrame:
    sources = list(rows["source"].unique()) if "source" in rows else []
    if source is None and len(sources) < 2:
        return rows
    source = "consensus" if source is None else source
    if source not in sources:
        raise InputError(
            f"No percentiles have the source '{source}'. Choose from: {some(sources)}."
        )
    return rows[rows["source"] == source]
