"""The repair of cell masses, against a Gaussian copula."""

import numpy as np
import pytest
from scipy import stats

from jaxdist.dynamics.measure import CELLS, RANKS
from jaxdist.dynamics.results._masses import _held, held, independent
from jaxdist.dynamics.results._quantiles import _PROGRAMS
from jaxdist.dynamics.results._rows import block_program

EDGES = {"amount": np.linspace(0, 1, 26), "rank": np.array([0, 0.5, 0.9, 0.99, 1])}


@pytest.fixture(scope="module")
def masses():
    return gaussian(EDGES)


def gaussian(edges):
    scores = [stats.norm.ppf(np.clip(own, 1e-15, 1 - 1e-15)) for own in edges.values()]
    corners = np.stack(np.meshgrid(*scores, indexing="ij"), axis=-1)
    below = stats.multivariate_normal(cov=[[1, 0.7], [0.7, 1]]).cdf(corners)
    return np.diff(np.diff(below, axis=0), axis=1)


def mended(masses, edges):
    flat = np.ones((*masses.shape[:2], len(RANKS) - 1))
    return held([masses - independent(edges)], flat, edges, np.eye(masses.shape[2]))[0]


def test_a_copula_is_left_as_it_is(masses):
    np.testing.assert_allclose(mended(masses[None, None], EDGES)[0, 0], masses, atol=1e-7)


def test_what_groups_hold_allows_for_dependence_within_cells():
    """A lognormal amount, whose shares by the other variable have a closed form."""
    masses = gaussian(edges := EDGES | {"amount": CELLS})
    lorenz = stats.norm.cdf(stats.norm.ppf(RANKS) - 1.2)
    quantiles = (np.diff(lorenz) / np.diff(RANKS))[None, None]
    totals = held([masses[None, None] - independent(edges)], quantiles, edges, np.eye(len(masses)))[
        1
    ]
    truth = np.diff(stats.norm.cdf(stats.norm.ppf(EDGES["rank"]) - 0.7 * 1.2))
    means = np.diff(np.interp(CELLS, RANKS, lorenz)) / np.diff(CELLS)
    assert (
        np.abs(totals[0, 0].sum(axis=0) - truth).max() < 0.5 * np.abs(means @ masses - truth).max()
    )
    np.testing.assert_allclose(totals[0, 0].sum(axis=1), means * np.diff(CELLS), rtol=1e-3)


def test_a_negative_mass_is_taken_from_its_neighbours():
    left = np.array([0.1, 0.3, -0.2, 0.3, 0.5]) / 10
    edges = {"amount": np.linspace(0, 1, 6), "rank": np.array([0, 0.1, 1])}
    found = mended(np.column_stack([left, 0.2 - left])[None, None], edges)[0, 0]
    assert found[2, 0] < 1e-5 and found[1, 0] == pytest.approx(found[3, 0], rel=0.01)
    # A floor alone would give the neighbours three times the first cell's mass, and not twice.
    assert found[1, 0] / found[0, 0] == pytest.approx(2, rel=0.1)


def test_noise_in_empty_cells_barely_lowers_the_top_groups_mean(masses):
    widths = np.diff(EDGES["rank"])
    noise = np.random.default_rng(0).normal(size=(2000, 1, *masses.shape)) * 1e-3 * widths**0.5
    noise -= noise.mean(axis=2, keepdims=True)
    noise -= noise.sum(axis=3, keepdims=True) * widths
    repaired = mended(masses + noise, EDGES)
    assert repaired.min() > 0
    np.testing.assert_allclose(repaired.sum(axis=3), 1 / 25)

    def top_mean(cells):
        top = cells[..., -1]
        return np.mean(top @ np.exp(stats.norm.ppf(np.arange(0.02, 1, 0.04))) / top.sum(axis=-1))

    bias_of_a_floor = top_mean(np.maximum(masses + noise, 0)) - top_mean(masses)
    assert abs(top_mean(repaired) - top_mean(masses)) < 0.4 * abs(bias_of_a_floor)


def test_the_programs_for_results_lower_for_cuda():
    rows, cells = 8, len(RANKS) - 1
    margins = [np.diff(own) for own in EDGES.values()]
    of_quantiles = np.ones((cells, 5)), np.ones(cells), np.ones((2, cells)), np.array(0.0)
    programs = [
        (_held, (margins, np.eye(25)), *np.ones((2, rows, 25)), np.ones((rows, 25, 4))),
        (_PROGRAMS[True], of_quantiles, np.ones((rows, 5))),
    ]
    for function, *arguments in programs:
        traced = block_program.trace(function, *arguments)
        text = traced.lower(lowering_platforms=("cuda",)).as_text()
        assert "stablehlo" in text and "lapack" not in text and "callback" not in text
