"""Every notebook runs at a small size."""

import zipfile
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
US = ROOT / "notebooks" / "us_income_wealth.ipynb"


def write_downloads(shared, folder):
    """A tenth of the households in each wave, laid out and named as the Board does."""
    rows = pd.read_csv(shared / "data/scf/scf_1989_2022.csv.gz").query("case % 10 == 0")
    rows = rows.assign(Y1=10 * rows["case"] + rows["implicate"])
    names = {"case": "YY1", "Y1": "Y1", "weight": "WGT", "income": "INCOME", "wealth": "NETWORTH"}
    for year, wave in rows.groupby("year"):
        with zipfile.ZipFile(folder / f"scfp{year}excel.zip", "w") as archive:
            table = wave[list(names)].rename(columns=names)
            archive.writestr(f"SCFP{year}.csv", table.to_csv(index=False))
    (folder / "fred_qd.csv").write_bytes((shared / "data/fred/fred_qd.csv").read_bytes())


@pytest.mark.slow
@pytest.mark.parametrize(
    "path",
    [pytest.param(path, marks=[pytest.mark.real_data] * (path == US)) for path in NOTEBOOKS],
    ids=lambda path: path.stem,
)
def test_a_notebook_runs_and_draws(path, shared, tmp_path, monkeypatch):
    if path == US:
        write_downloads(shared, tmp_path)
    for name, value in {"JAXDIST_SMALL": 1, "JAXDIST_DATA": tmp_path, "PYTHONPATH": ROOT}.items():
        monkeypatch.setenv(name, str(value))
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
