"""Every notebook runs at a small size, and keeps the outputs of a full run."""

import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
PUBLIC = ("us_income_wealth",)


def write_downloads(shared, folder):
    (folder / "us/data").mkdir(parents=True)
    study = (shared / "studies/us_portfolios.toml").read_text(encoding="utf-8")
    (folder / "us/study.toml").write_text(study.replace('"../', f'"{shared.as_posix()}/'))
    shutil.copy(shared / "data/dfa-networth-levels.csv", folder / "us/data/dfa.csv")


def pictures(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return [output for output in outputs if "image/png" in output.get("data", {})]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_keeps_small_outputs(path):
    notebook = nbformat.read(path, as_version=4)
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    assert pictures(notebook) and path.stat().st_size < 300_000


@pytest.mark.slow
@pytest.mark.parametrize(
    "path",
    [
        pytest.param(path, marks=[pytest.mark.real_data] * (path.stem in PUBLIC))
        for path in NOTEBOOKS
    ],
    ids=lambda path: path.stem,
)
def test_a_notebook_runs_and_draws(path, shared, world_bank_file, tmp_path, monkeypatch):
    if path.stem in PUBLIC:
        write_downloads(shared, tmp_path)
    for name, value in {"JAXDIST_SMALL": 1, "JAXDIST_DATA": tmp_path, "PYTHONPATH": ROOT}.items():
        monkeypatch.setenv(name, str(value))
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    assert pictures(notebook)
