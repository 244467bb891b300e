"""A table's shares and Ginis as fractions, and the checks that a distribution could have them."""

from collections.abc import Callable, Sequence
from itertools import permutations

import numpy as np

from jaxdist._errors import InputError, warn
from jaxdist.data.series._table_options import Entry

# Names the table, and a row and some of its columns.
Where = Callable[[int, Sequence[int]], str]

_LEAST_SLACK = 0.005
_TOTALS_FROM = 500  # "shares" that add up to more in every row are totals


def partition(entries: Sequence[Entry], usable: Sequence[int]) -> list[int]:
    """The most of the `usable` groups that cover all ranks once; none if none do."""
    best: dict[float, list[int]] = {0.0: []}
    for k in sorted(usable, key=lambda k: entries[k].lower):
        lower, upper = entries[k][1:]
        if lower in best and len(best[lower]) >= len(best.get(upper, [])):
            best[upper] = [*best[lower], k]
    return best.get(1.0, [])


def in_fractions(
    values: np.ndarray, entries: Sequence[Entry], own_rank: bool, where: Where
) -> np.ndarray:
    """The values, a row for each date, with percent and totals turned into fractions."""
    values, rounding = values.copy(), _rounding(values)
    shares, gini = ([k for k, e in enumerate(entries) if e.kind == n] for n in ("share", "gini"))
    for columns in (shares, gini):
        if not np.isnan(values[:, columns]).all():
            units = _units(values, rounding, entries, columns, own_rank, where)[:, None]
            values[:, columns] /= units
            rounding[:, columns] /= units
    for row, k in np.argwhere((values[:, gini] <= 0) | (values[:, gini] >= 1.5)):
        raise InputError(f"{where(row, [gini[k]])} is not a Gini coefficient. Correct or empty it.")
    if own_rank:
        _check_rising(values, rounding, entries, where)
    return values


def _rounding(values: np.ndarray) -> np.ndarray:
    """Half a unit in the last decimal that each column uses."""
    half = np.zeros(values.shape[1])
    for decimals in range(8, -1, -1):
        exact = ~(np.abs(values - values.round(decimals)) > 1e-11 * np.abs(values)).any(axis=0)
        half[exact] = 0.5 * 10.0**-decimals
    return np.tile(half, (len(values), 1))


def _units(
    values: np.ndarray,
    rounding: np.ndarray,
    entries: Sequence[Entry],
    columns: list[int],
    own_rank: bool,
    where: Where,
) -> np.ndarray:
    """What each row's values in these columns must be divided by."""
    shares = [k for k in columns if entries[k].kind == "share"]
    covers = [partition(entries, [k for k in shares if not np.isnan(row[k])]) for row in values]
    sums = np.array([row[c].sum() if c else np.nan for row, c in zip(values, covers, strict=True)])
    if np.isnan(sums).all():
        # A group cannot hold more than its part of what those from it upwards hold.
        most = [entries[k].width / (1 - entries[k].lower) if own_rank else 1 for k in columns]
        unit = 100.0 if (values[:, columns] > 1.5 * np.array(most)).any() else 1.0
    elif np.nanmin(sums) > _TOTALS_FROM:
        return _totals(sums, values, columns, where)
    else:
        unit = 100.0 if np.nanmedian(sums) > 10 else 1.0
    for row, cover in enumerate(covers):
        slack = max(min(rounding[row, cover].sum(), 0.05 * unit), _LEAST_SLACK * unit)
        if abs(sums[row] - unit) > slack * (1 + 1e-9):
            raise InputError(
                f"{where(row, cover)} add up to {sums[row]:.6g}, and shares must add up to 1 or to "
                "100, alike in every row. Correct them, or leave the row out with `keep`. If they "
                "are averages, list them under `means`."
            )
    units = np.where(np.isnan(sums), unit, sums)
    _check_possible(values / units[:, None], entries, shares, where)
    return units


def _totals(sums: np.ndarray, values: np.ndarray, columns: list[int], where: Where) -> np.ndarray:
    for row in np.flatnonzero(np.isnan(sums) & ~np.isnan(values[:, columns]).all(axis=1)).tolist():
        empty = [k for k in columns if np.isnan(values[row, k])]
        raise InputError(
            f"{where(row, empty)} is empty, so the other groups' totals give no shares. Fill it "
            "in, or leave the row out with `keep`."
        )
    warn(
        f"{where(-1, columns)} add up to far more than 100, so they are read as the groups' "
        "totals. If they are averages, list them under `means`."
    )
    return sums


def _check_possible(
    fractions: np.ndarray, entries: Sequence[Entry], shares: list[int], where: Where
) -> None:
    for row, k in np.argwhere(np.abs(fractions[:, shares]) > 1.5):
        raise InputError(
            f"{where(row, [shares[k]])} is too large for a share. If it is an amount, list it "
            "under `means`; if it marks a missing value, under `missing`."
        )


def _check_rising(
    values: np.ndarray, rounding: np.ndarray, entries: Sequence[Entry], where: Where
) -> None:
    """A group that starts and ends no lower than another cannot have a lower mean."""
    widths = np.array([entry.width if entry.kind == "share" else 1 for entry in entries])
    means, slack = values / widths, rounding / widths + 1e-6 * np.abs(values / widths)
    for (i, low), (j, high) in permutations(enumerate(entries), 2):
        kinds = {low.kind, high.kind}
        alike = kinds == {"share"} or kinds <= {"mean", "percentile"}
        if alike and low.lower <= high.lower and low.upper <= high.upper:
            for row in np.flatnonzero(
                means[:, i] - means[:, j] > slack[:, i] + slack[:, j]
            ).tolist():
                raise InputError(
                    f"{where(row, [i, j])} make {low.group} richer than {high.group}, but means "
                    "cannot fall with the variable's own rank. Check the order of the columns, "
                    "set `by` if another variable ranks the groups, or drop the row with `keep`."
                )
    shares = [k for k, entry in enumerate(entries) if entry.kind == "share"]
    for k in shares:
        side = (entries[k].upper == 1) - (entries[k].lower == 0)
        for row in np.flatnonzero(side * (1 - means[:, k]) > slack[:, k]).tolist():
            raise InputError(
                f"{where(row, [k])} puts the mean of {entries[k].group} on the wrong side of the "
                "overall mean. Check the column and its units, which must be alike in every row."
            )
