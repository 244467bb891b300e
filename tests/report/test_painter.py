import time

import matplotlib as mpl
import pytest

from jaxdist import JaxdistWarning
from jaxdist.report._folders import _painter
from jaxdist.report._style import panels, png


def figures(*titles):
    found = [panels(1) for _ in titles]
    for (_, (axis,)), title in zip(found, titles, strict=True):
        axis.set_title(title)
    return [figure for figure, _ in found]


def test_the_other_process_draws_the_same_with_the_users_settings_and_warnings(monkeypatch):
    def after_waiting(figures, answers, finished=_painter._finished):
        end = time.monotonic() + 120
        while len(answers) < len(figures) and time.monotonic() < end:
            time.sleep(0.05)
        assert len(answers) == len(figures)
        return finished(figures, answers)

    monkeypatch.setattr(_painter, "_finished", after_waiting)
    monkeypatch.setattr(_painter, "usable_cores", lambda: 2)
    with mpl.rc_context({"savefig.facecolor": "pink"}):
        with _painter.painter() as paint, pytest.warns(JaxdistWarning, match="font lacks"):
            found = paint(figures("income", "所得"))()
        assert found[0] == png(figures("income")[0])


def test_all_are_drawn_here_if_the_other_process_fails(monkeypatch):
    monkeypatch.setattr(_painter, "_COMMAND", "raise SystemExit(1)")
    with _painter.painter() as paint:
        assert paint(figures("a", "b"))() == [png(figure) for figure in figures("a", "b")]
