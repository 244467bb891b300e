from jaxdist.data import read_once
from jaxdist.data.formats import Reading, Source, _source


def test_columns_are_kept_only_within_the_block_and_the_limit(tmp_path, monkeypatch):
    (path := tmp_path / "table.csv").write_text("a,b\n1,2\n3,4\n")
    source, calls = Source(path, Reading(), "the table"), []
    read = source._reader.read
    monkeypatch.setattr(source._reader, "read", lambda places: calls.append(places) or read(places))
    with read_once():
        assert source.read(["a"]).equals(source.read(["a"]))
        assert source.read(["b"])["b"].tolist() == [2, 4]
    assert calls == [[0], [1]]
    monkeypatch.setattr(_source, "_MOST_KEPT", 1)
    with read_once():
        source.read(["a"]), source.read(["a"])
    assert calls[2:] == [[0], [0]]
