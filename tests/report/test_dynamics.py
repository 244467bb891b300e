from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import jaxdist
from jaxdist import InputError, report
from jaxdist.report._style import png


def test_a_fan_chart_draws_the_estimates_and_the_waves(small_fit):
    table = small_fit.shares("wealth", source="finances")
    figure = report.dynamics.fan_chart(table, small_fit.survey_estimates())
    line, points = figure.axes[2].lines
    np.testing.assert_array_equal(line.get_ydata(), table.query("group == '90-100'")["estimate"])
    np.testing.assert_array_equal(points.get_xdata(), np.arange(2001.5, 2023, 3))
    with pytest.raises(InputError, match="1 to 48"):
        report.dynamics.fan_chart(table[:0])


def test_a_lone_surveys_waves_are_drawn_over_the_consensus(sparse_fit):
    figure = report.dynamics.fan_chart(sparse_fit.shares("wealth"), sparse_fit.survey_estimates())
    assert len(figure.axes[0].lines[1].get_xdata()) == 8


def test_the_other_figures_have_a_panel_for_each_case(sparse_fit):
    figures = {
        3: report.dynamics.copula(sparse_fit),
        2: report.dynamics.indexed(sparse_fit.indexed("income", at=["2001Q1", "2007Q4"])),
        4: report.dynamics.decomposition(sparse_fit.decompose("share", "wealth")),
    }
    for count, figure in figures.items():
        assert len(figure.axes) == count and png(figure).startswith(b"\x89PNG")


def test_waves_before_a_break_are_hollow(sparse_fit):
    waves = sparse_fit.survey_estimates()
    waves["design"] += waves["period"] > "2010Q1"
    _, old, new = report.dynamics.fan_chart(sparse_fit.shares("wealth"), waves).axes[0].lines
    assert (len(old.get_xdata()), old.get_markerfacecolor()) == (3, "white")
    assert (len(new.get_xdata()), new.get_markerfacecolor()) == (5, "black")


def test_characters_that_the_font_lacks_give_one_warning(sparse_fit):
    figure = report.dynamics.fan_chart(sparse_fit.gini("wealth").assign(variable="資産"))
    with pytest.warns(jaxdist.JaxdistWarning, match="font.family") as caught:
        png(figure)
    assert len(caught) == 1


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_names_stay_text_and_the_page_needs_no_other_file(sparse_study, tmp_path):
    source, variable = "=cmd|<script>alert(1)</script>", r"../$\nonsense$ <b>"
    waves = pd.concat(
        pd.DataFrame({"date": str(wave.period), "weight": wave.weight, **wave.values})
        for wave in sparse_study.waves("finances")
    )
    survey = jaxdist.Survey(waves, weight="weight", columns={variable: "income", "w": "wealth"})
    study = sparse_study.replace(variables=[variable, "w"], surveys={source: survey}, anchors=None)
    report.write_results(jaxdist.fit(study, sampler="mode"), tmp_path / "out")
    page = Page((tmp_path / "out" / "report.html").read_text(encoding="utf-8"))
    assert source in page.text and variable in page.text and not page.tags & {"script", "b"}
    assert page.links and all(link.startswith("data:image/png") for link in page.links)
    assert f"'{source}" in set(pd.read_csv(tmp_path / "out" / "series.csv")["source"])
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
