import jax
import numpy as np

import jaxdist  # noqa: F401  (the import applies the settings under test)


def test_compiled_sums_over_many_rows_are_right():
    rng = np.random.default_rng(0)
    rows, matrix = rng.normal(size=(40_000, 3)), jax.numpy.asarray(rng.normal(size=(3, 3)))
    squares = jax.jit(jax.vmap(lambda row: ((matrix @ row) ** 2).sum()))(rows)
    np.testing.assert_allclose(squares, ((rows @ np.asarray(matrix).T) ** 2).sum(axis=1))
