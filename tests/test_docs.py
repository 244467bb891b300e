"""The manual: its examples run, its links lead somewhere, and it lists every key and name."""

import importlib
import re
import tomllib
from pathlib import Path

import pytest

from jaxdist.dynamics.measure._settings import ModelSettings
from jaxdist.fvar import _settings as fvar
from jaxdist.inference import SamplerSettings

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"(?<!not run -->\n)```{language}\n(.*?)```", read(page), re.DOTALL)


@pytest.mark.slow
@pytest.mark.manual
@pytest.mark.filterwarnings("ignore::jaxdist.JaxdistWarning")
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_examples_run(page, world_bank_file, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_toml_parses_and_links_lead_to_files(page):
    assert all(tomllib.loads(block) for block in blocks(page, "toml"))
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", read(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(
    ("page", "settings"),
    [
        ("dynamics", ModelSettings),
        ("samplers", SamplerSettings),
        *(("fvar", section) for section in (fvar.Model, fvar.Source, fvar.Shock, fvar.Rule)),
    ],
)
def test_every_key_is_documented(page, settings):
    assert [k for k in settings.model_fields if f"`{k}`" not in read(f"docs/{page}.md")] == []


@pytest.mark.parametrize("module", ["", ".dmd", ".fvar", ".growth", ".mpx", ".simulate"])
def test_the_api_page_lists_every_exported_name(module):
    names = importlib.import_module(f"jaxdist{module}").__all__
    assert [name for name in names if not re.search(rf"`{name}\b", read("docs/api.md"))] == []
