import numpy as np

from jaxdist.report import fvar as report
from tests.fvar import economy


def test_figures_draw_the_tables():
    fit = economy.fitted()
    figures = report.figures(fit)
    assert list(figures) == [
        "01-policy-aggregates",
        "02-policy-earnings-statistics",
        "03-policy-earnings-density",
        "04-counterfactual-earnings",
        "05-counterfactual-output",
        "06-policy-variance",
    ]
    medians = fit.responses().set_index("response")["estimate"]
    panels = {axis.get_title(): axis for figure in [*figures.values()][:5] for axis in figure.axes}
    np.testing.assert_array_equal(panels["output"].lines[-1].get_ydata(), medians["output"])
    lines = {line.get_label(): line.get_ydata() for line in panels["P10, %"].lines}
    np.testing.assert_array_equal(lines["whole"], medians["earnings.p10_percent"])
    fixed = medians["earnings.fixed_shape.p10_percent"]
    np.testing.assert_array_equal(lines["shape held fixed"], fixed)
