"""Run notebooks, and keep their outputs small: `python notebooks/refresh.py [NOTEBOOK...]`.

`JAXDIST_DATA` names the folder with `us/` and `pip.csv`, for the two that read public data.
"""

import base64
import io
import re
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image

ONLY_WIDGETS = re.compile(r"TqdmWarning: IProgress not found.*\n")


def shrunk(text):
    buffer, image = io.BytesIO(), Image.open(io.BytesIO(base64.b64decode(text)))
    image.convert("RGB").quantize(48, Image.Quantize.FASTOCTREE).save(buffer, "png", optimize=True)
    return base64.b64encode(buffer.getvalue()).decode()


def refresh(path):
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(
            notebook, record_timing=False, resources={"metadata": {"path": folder}}
        ).execute()
    for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
        if "image/png" in output.get("data", {}):
            output.data["image/png"] = shrunk(output.data["image/png"])
        if output.get("name") == "stderr":  # a warning's place in the source says nothing
            output.text = re.sub(r"(?m)^\S+:\d+: (.*\n)(  .*\n)?", r"\1", output.text)
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        # This warning is about the machine's Jupyter widgets, and not about the results.
        cell.outputs = [o for o in cell.outputs if not ONLY_WIDGETS.fullmatch(o.get("text", ""))]
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for name in sys.argv[1:] or sorted(Path(__file__).parent.glob("*.ipynb")):
        refresh(name)
