from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
import xarray as xr

from jaxdist import InputError, JaxdistWarning
from jaxdist.data import check_writable, load_tree, save_tree, staged_folder, write_bytes, write_csv


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


@pytest.mark.parametrize("kind", [object, "string", "category"])
def test_only_formulas_are_defused(kind, tmp_path):
    names = pd.Series(["=1+1", "@a", "-b", " +c", "0-50", "-1.5", None], dtype=kind)
    frame = pd.DataFrame({"=name": names, "period": pd.Period("2008Q3"), "x": -0.1})
    original = frame.copy()
    write_csv(frame, tmp_path / "a.csv")
    cells = ["'=1+1", "'@a", "'-b", "' +c", "0-50", "-1.5", ""]
    lines = ["'=name,period,x", *(f"{cell},2008Q3,-0.1" for cell in cells)]
    assert contents(tmp_path) == {"a.csv": "\n".join(lines) + "\n"}
    pd.testing.assert_frame_equal(frame, original)


def test_a_folder_changes_only_on_success(tmp_path):
    before = {"result": "old", "notes": "mine"}
    for name, text in before.items():
        write_bytes(text.encode(), tmp_path / name)
    for out in (tmp_path, tmp_path / "new" / "deeper"):
        with pytest.raises(KeyboardInterrupt), staged_folder(out) as stage:
            write_bytes(b"new", stage / "result")
            raise KeyboardInterrupt
    assert contents(tmp_path) == before
    assert len(list(tmp_path.iterdir())) == 2
    with staged_folder(tmp_path) as stage:
        write_bytes(b"new", stage / "result")
        write_bytes(b"new", stage / "figures" / "a")
    assert contents(tmp_path) == {"result": "new", "notes": "mine", "figures/a": "new"}


def test_unusable_places_are_refused(tmp_path):
    (tmp_path / "a").write_text("old")
    for out in (tmp_path / "a", tmp_path / "a" / "below"):
        with pytest.raises(InputError, match="Cannot write"), staged_folder(out):
            pytest.fail("the work began")
        with pytest.raises(InputError, match="a file is in the way"):
            check_writable(out)
    with pytest.raises(InputError, match="too long"):
        check_writable(tmp_path / "new" / ("x" * 300))
    (tmp_path / "b").mkdir()
    with pytest.raises(InputError, match="in the way"), staged_folder(tmp_path) as stage:
        write_bytes(b"new", stage / "a")
        write_bytes(b"new", stage / "b")
    assert contents(tmp_path) == {"a": "old"}


def test_several_processes_may_check_one_new_folder_at_once(tmp_path):
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(check_writable, [tmp_path / "new" / "results"] * 2000))
    assert not list(tmp_path.iterdir())


def test_saved_trees(tmp_path):
    tree = xr.DataTree.from_dict({"a/b": xr.Dataset({"x": ("n", [1.5, 2])}, {"n": ["é", "b"]})})
    path = tmp_path / "fit.nc"
    save_tree(tree, path, "fit", 2)
    assert load_tree(path, "fit", 3)["a/b"].identical(tree["a/b"])
    assert tree.attrs == {}
    with pytest.raises(InputError, match="holds a saved fit"):
        load_tree(path, "chain", 2)
    with pytest.raises(InputError, match="Upgrade"):
        load_tree(path, "fit", 1)
    for data in (path.read_bytes()[:2000], b"text", b""):
        path.write_bytes(data)
        with pytest.raises(InputError, match="damaged"):
            load_tree(path, "fit", 2)


def test_files_of_an_earlier_run_are_kept_and_named(tmp_path):
    for name in ("a.png", "b.png", "notes.txt"):
        (tmp_path / name).write_text("old")
    with (
        pytest.warns(JaxdistWarning, match=r"not from this run: b\.png\.$"),
        staged_folder(tmp_path, ["*.png"]) as stage,
    ):
        (stage / "a.png").write_text("new")
    assert contents(tmp_path) == {"a.png": "new", "b.png": "old", "notes.txt": "old"}
