"""Published tables as series of measurements.

Beside a survey, a row is a few linear functions of the survey's coefficients, and the table forms
a block of its own. Where no survey sees a variable, its fullest table stands in for one: each row
becomes the coefficients of a smooth curve that has the row's statistics.
"""

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.linalg import block_diag

from jaxdist._errors import warn
from jaxdist.bases import overlap
from jaxdist.data import Rows
from jaxdist.dynamics.measure._coordinates import coordinates, to_coefficients
from jaxdist.dynamics.measure._curves import SHAPES, curve
from jaxdist.dynamics.measure._gauge import Function, Gauge, slopes
from jaxdist.dynamics.measure._layout import CELLS, RANKS, Block, Layout
from jaxdist.dynamics.measure._pairs import INDEPENDENT, Pair, average_masses
from jaxdist.dynamics.measure._series import Published, Series, Tie

# The sample sizes of tables that give none. Their errors then count as their own.
_SIZE_BESIDE_SURVEY, _SIZE_ALONE = 1e5, 1e6
_REPLICATES = 300
_REDUNDANT = 0.01  # of the best measured direction
_CONCEPT_GAP = 0.3  # in sampling errors of a single household
_FILLED = 0.3  # the part of its prior uncertainty that an empty cell keeps, given its neighbours
_MISFIT = 0.02


def stand_ins(tables: Mapping[str, Rows], seen: set[str]) -> dict[str, str]:
    """For each variable that is not `seen` by a survey, the table with the most values."""
    own = [name for name, t in tables.items() if t.variable == t.by and t.variable not in seen]
    own.sort(key=lambda name: (len(tables[name].entries), np.isfinite(tables[name].values).sum()))
    return {tables[name].variable: name for name in own}


def with_tables(surveys: list[Series], tables: Mapping[str, Rows], layout: Layout) -> list[Series]:
    """The surveys' series, then those that stand in for surveys, then the other tables'."""
    alone = stand_ins(tables, {variable for one in surveys for variable in one.block}).values()
    bases = [*surveys, *(one for name in alone for one in _standing_in(name, tables[name], layout))]
    beside = (
        _tied(name, rows, bases, layout) for name, rows in tables.items() if name not in alone
    )
    return [*bases, *(one for own in beside for one in own)]


def _standing_in(name: str, rows: Rows, layout: Layout) -> list[Series]:
    gauge, basis = Gauge(rows.entries), layout.quantile_basis
    published, weights = gauge.published(rows), gauge.weights()
    seen = ~np.isnan(published)
    lowest = np.nanmin(published / gauge.unit(published, seen))
    debt = 0.0 if lowest > 0 else 0.05 - 3 * lowest
    points = gauge.solve_in_time(lambda x: curve(x, debt) @ weights, rows, np.zeros(SHAPES))
    terms, curves = basis.integrals(RANKS).T, curve(points, debt)
    coefficients = layout.transform(curves) @ terms
    detail = np.mean(layout.transform(curves) - coefficients @ basis.averages(RANKS), axis=0)
    detail = detail if layout.faithful else detail[:0]

    def projected(x: np.ndarray) -> np.ndarray:
        return layout.transform(curve(x, debt)) @ terms

    def raw(own: np.ndarray) -> np.ndarray:
        return _quantiles(own, detail, layout) @ weights

    def root(given: np.ndarray) -> np.ndarray:
        """The symmetric root of the curve's posterior covariance, given some statistics."""
        rises = gauge.jacobian(lambda x: raw(projected(x)), points, given)
        values, vectors = np.linalg.eigh(rises @ rises.mT)
        return vectors / np.sqrt(1 + values)[:, None] @ vectors.mT

    spread = (1 - _FILLED) * root(np.ones_like(seen)) + _FILLED * root(seen)
    table = Published(
        rows.variable, rows.by, rows.entries, (), rows.windows, spread @ slopes(projected, points)
    )
    deviations = _sampled(curves.mean(axis=0), layout)
    direct = _direct(gauge, rows, curves @ weights, raw, coefficients.mean(axis=0), deviations)
    sizes = np.nan_to_num(rows.households, nan=_SIZE_ALONE)
    whole = _series(name, (rows.variable,), rows, table, sizes, coefficients, deviations, direct)
    return _by_design(dataclasses.replace(whole, detail=detail, signed=debt > 0), rows.segments)


def _sampled(quantiles: np.ndarray, layout: Layout) -> np.ndarray:
    """Deviations of the coefficients in a sample of one from these cells, to first order."""
    widths, nudge = np.diff(RANKS), 1e-5
    found: list[np.ndarray] = []
    for noise in np.random.default_rng(0).standard_normal((_REPLICATES, len(widths))):
        masses = widths + nudge * np.sqrt(widths) * noise * bool(found)
        masses /= masses.sum()
        edges = np.append(0, masses.cumsum()).clip(0, 1)
        relative = layout.transform(quantiles / (quantiles @ masses))
        found.append(layout.quantile_basis.project(relative, edges))
    return (np.array(found[1:]) - found[0]) / (nudge * np.sqrt(_REPLICATES - 1))


def _quantiles(coefficients: np.ndarray, detail: np.ndarray, layout: Layout) -> np.ndarray:
    values = layout.cell_means(coefficients, detail)
    return values / (values @ np.diff(RANKS))[..., None]


def _tied(name: str, rows: Rows, series: list[Series], layout: Layout) -> list[Series]:
    gauge, widest = Gauge(rows.entries), layout.block((rows.variable, rows.by))
    largest = max((one for one in series if one.block == widest), key=lambda one: one.sizes.sum())
    own = {one.block: one for one in series if one.source == largest.source}
    bases = [own[block] for block in dict.fromkeys([(rows.variable,), widest])]
    root = block_diag(*(_smooth_changes(base, series, layout) for base in bases))
    average = np.concatenate([base.average for base in bases])
    of_coefficients = _statistics(gauge, rows, bases, layout)

    def raw(x: np.ndarray) -> np.ndarray:
        return of_coefficients(average + x @ root)

    # Each row is solved exactly, so the table may lie far from the survey and move far itself.
    centre = gauge.solve_in_time(raw, rows, np.zeros(len(root))).mean(axis=0)
    points, seen = gauge.solve_in_time(raw, rows, centre), ~np.isnan(rows.values)
    rises = gauge.jacobian(raw, centre[None], np.ones_like(seen[:1]))[0]
    directions, strengths, _ = np.linalg.svd(rises, full_matrices=False)
    directions = directions[:, strengths > _REDUNDANT * strengths[0]]
    directions *= np.sign([column[np.abs(column).argmax()] for column in directions.T])
    reference, reading = average + centre @ root, np.linalg.solve(root, directions)
    cuts = np.cumsum([len(base.average) for base in bases])[:-1]
    parts = (np.split(own, cuts) for own in (reference, reading, root.T @ directions))
    table = Published(rows.variable, rows.by, rows.entries, tuple(map(Tie, bases, *parts)))
    values, deviations = (points - centre) @ directions, block_diag(*(b.deviations for b in bases))
    direct = _direct(gauge, rows, raw(points), of_coefficients, reference, deviations)
    deviations = deviations @ reading
    # What was filled in for empty cells is as uncertain as the table's typical change.
    change = (np.diff(values, axis=0) ** 2).sum() / max(len(values) - 1, 1) / (deviations**2).sum()
    filled = (1 - seen.sum(axis=1) / seen.sum(axis=1).max()) * change
    sizes = 1 / (1 / np.nan_to_num(rows.households, nan=_SIZE_BESIDE_SURVEY) + filled)
    whole = _series(name, (f"table+{name}",), rows, table, sizes, values, deviations, direct)
    return _by_design(whole, rows.segments)


def _smooth_changes(base: Series, series: Sequence[Series], layout: Layout) -> np.ndarray:
    """Rows whose Gram matrix is the prior covariance of a change in a block's coefficients."""
    root = coordinates([one for one in series if one.block == base.block], layout).root
    return to_coefficients(root, np.diag(_CONCEPT_GAP / (1 + layout.degrees(base.block) / 3)))


def _statistics(gauge: Gauge, rows: Rows, bases: Sequence[Series], layout: Layout) -> Function:
    """The raw statistics, from the coefficients of the quantile function and then of any copula."""
    margin, size = bases[0], len(bases[0].average)
    if len(bases) == 1:
        weights = gauge.weights()
        return lambda own: _quantiles(own, margin.detail, layout) @ weights
    pair, basis = bases[1], layout.copula_basis(bases[1].block)
    terms = np.kron(*[basis.integrals(CELLS)] * 2).reshape(-1, *INDEPENDENT.shape)
    masses = average_masses(basis, [pair])
    if pair.detail.size:
        terms = terms + Pair(basis, masses).tilt
    else:
        masses = masses + np.tensordot(pair.average, terms, 1)
    terms = np.concatenate([masses[None], terms])
    terms = terms if pair.block[0] == rows.variable else terms.mT
    terms = terms @ (gauge.weights(CELLS) / np.diff(CELLS)[:, None])
    to_cells = overlap(RANKS, CELLS) * np.diff(RANKS)[:, None] / np.diff(CELLS)

    def raw(own: np.ndarray) -> np.ndarray:
        means = _quantiles(own[..., :size], margin.detail, layout) @ to_cells
        chances = terms[0] + np.tensordot(own[..., size:] - pair.average, terms[1:], 1)
        return (means[..., None] * chances).sum(axis=-2)

    return raw


def _direct(
    gauge: Gauge,
    rows: Rows,
    implied: np.ndarray,
    raw: Function,
    reference: np.ndarray,
    deviations: np.ndarray,
) -> np.ndarray:
    """The published values as shares or relative to the mean, and their standard errors.

    The mean, in the table's units, is the one that each row's `implied` statistics give.
    """
    published, seen = gauge.published(rows), ~np.isnan(rows.values)
    gaps = np.abs(gauge.free(published, seen) - gauge.free(implied, seen))
    if gaps.max() > _MISFIT:
        row, k = np.unravel_index(gaps.argmax(), gaps.shape)
        warn(
            f"{rows.label}: no smooth distribution has all the statistics of "
            f"{(gaps.max(axis=1) > _MISFIT).sum()} row(s); the {rows.entries[k].kind} of "
            f"{rows.entries[k].group} in row {row + 1} within the study is missed most. The "
            "nearest one is used. Check that all columns describe the same households."
        )
    values = published * gauge.unit(implied, seen) / gauge.unit(published, seen)
    errors = np.linalg.norm(deviations @ slopes(raw, reference[None])[0], axis=0)
    errors = errors / np.sqrt(np.nan_to_num(rows.households, nan=np.inf))[:, None]
    return (np.stack([values, errors]) * gauge.widths)[..., Published.shown(rows.entries)]


def _series(
    name: str,
    block: Block,
    rows: Rows,
    table: Published,
    sizes: np.ndarray,
    coefficients: np.ndarray,
    deviations: np.ndarray,
    direct: np.ndarray,
) -> Series:
    measured = rows.windows[:, 1], rows.windows, sizes, coefficients, deviations
    return Series(
        name, 0, block, *measured, np.zeros(0), direct[0], direct[1], False, (0, 0), table
    )


def _by_design(whole: Series, segments: np.ndarray) -> list[Series]:
    by_row = ("dates", "windows", "sizes", "coefficients", "direct", "direct_sd")
    return [
        dataclasses.replace(
            whole, segment=int(k), **{key: getattr(whole, key)[segments == k] for key in by_row}
        )
        for k in np.unique(segments)
    ]
