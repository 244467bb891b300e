import numpy as np
import pytest

from jaxdist import dmd
from jaxdist.report import dmd as figures
from jaxdist.report._style import png


def test_loadings_are_drawn_against_percentiles_with_their_bands(panel):
    fit = dmd.fit(panel, 2)
    for result, bands in [(fit, 0), (fit.bootstrap(20), 2)]:
        axis = figures.loadings(result).axes[1]
        assert len(axis.collections) == bands
        np.testing.assert_allclose(axis.lines[1].get_xdata()[[0, -1]], [5, 95])
        np.testing.assert_allclose(axis.lines[1].get_ydata(), fit.loadings[2].filter(like="spend"))


def test_responses_have_a_row_for_each_shock(panel):
    fit = dmd.fit(panel, 2)
    axes = figures.impulse_responses(fit, 6, cumulative=True).axes
    expected = fit.impulse_responses(6, series=["spending_p95"]).query("shock == 2")["estimate"]
    assert len(axes) == 6
    np.testing.assert_allclose(axes[5].lines[2].get_ydata(), expected.cumsum())


def test_a_figure_says_when_it_leaves_modes_out(panel):
    assert "first 6 of 8 modes" in figures.modes(dmd.fit(panel.to_numpy(), 8)).get_suptitle()


@pytest.mark.slow
def test_every_figure_renders_whatever_the_names(panel):
    panel = panel.rename(columns=lambda name: name.replace("income", r"_$\x$"))
    fit = dmd.fit(panel, 2)
    drawn = [
        figures.ranks(dmd.compare_ranks(panel)),
        figures.decomposition(fit.state_space(semidefinite=True)),
        figures.regressions(fit, dmd.moments(panel, "level")),
    ]
    for name in set(figures.__all__) - {"ranks", "decomposition", "regressions"}:
        drawn.append(getattr(figures, name)(fit))
    assert all(png(figure, dpi=30).startswith(b"\x89PNG") for figure in drawn)
