import os

import jax
import numpy as np

import jaxdist  # noqa: F401  (the import applies the settings under test)
from jaxdist._runtime import prune


def test_compiled_sums_over_many_rows_are_right():
    rng = np.random.default_rng(0)
    rows, matrix = rng.normal(size=(40_000, 3)), jax.numpy.asarray(rng.normal(size=(3, 3)))
    squares = jax.jit(jax.vmap(lambda row: ((matrix @ row) ** 2).sum()))(rows)
    np.testing.assert_allclose(squares, ((rows @ np.asarray(matrix).T) ** 2).sum(axis=1))


def test_a_cache_loses_its_least_recently_used_files(tmp_path):
    for name, used in (("old", 1), ("read", 4), ("new", 3)):
        (tmp_path / name).write_bytes(bytes(10))
        os.utime(tmp_path / name, (used, min(used, 3) if name == "new" else 1))
    prune(tmp_path, 25)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["new", "read"]
    prune(tmp_path, 10)
    assert [path.name for path in tmp_path.iterdir()] == ["read"]
