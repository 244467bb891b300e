import numpy as np
import pytest

from jaxdist import InputError
from jaxdist.inference import diagnose
from jaxdist.report.samplers import chain_traces, log_density_trace


def test_the_ensemble_trace_runs_from_warm_up_to_the_last_draw(runs):
    (axis,) = log_density_trace(runs["dime"]).axes
    (median,) = (line for line in axis.lines if line.get_label().startswith("Median"))
    assert list(median.get_xdata()[[0, -1]]) == [20, 3000]
    last = runs["dime"]["sample_stats"]["lp"][:, -1]
    assert median.get_ydata()[-1] == pytest.approx(np.median(last))


def test_chains_without_warm_up_are_traced(regression):
    tree = regression.sample(warmup=0, draws=30)
    (axis,) = log_density_trace(tree).axes
    np.testing.assert_array_equal(axis.lines[1].get_ydata(), tree["sample_stats"]["lp"][1])


def test_the_worst_parameter_comes_first(runs):
    worst = diagnose(runs["nuts"]).table["ess"].idxmin()
    assert chain_traces(runs["nuts"]).axes[0].get_title() == worst
    (axis,) = chain_traces(runs["nuts"], ["slope[c]"]).axes
    expected = runs["nuts"]["posterior"]["slope"].sel(input="c", chain=0)
    np.testing.assert_array_equal(axis.lines[0].get_ydata(), expected)


def test_what_cannot_be_traced_is_refused(runs):
    with pytest.raises(InputError, match="no chains"):
        log_density_trace(runs["mode"])
    with pytest.raises(InputError, match="'slope'"):
        chain_traces(runs["nuts"], ["slope"])
