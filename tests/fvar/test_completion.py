import jax
import numpy as np
import pandas as pd

from jaxdist.fvar._var._completion import complete, incomplete
from jaxdist.fvar._var._posterior import ReducedForm


def test_draws_match_the_dense_conditional_gaussian():
    """A VAR(2) with one series complete, one exact with gaps, and one noisy with gaps."""
    periods, n, count, rng = 9, 3, 20_000, np.random.default_rng(0)
    chol = np.tril(rng.normal(size=(n, n)), -1) + np.eye(n)
    form = ReducedForm(rng.normal(size=n), 0.4 * rng.normal(size=(n, 2 * n)), chol)
    y = rng.normal(size=(periods, n)) * [1, 3, 0.5]
    y[[0, 4, 8], 1] = y[[1, 2, 4, 5, 7], 2] = np.nan
    noise = np.zeros((periods, n))
    noise[:, 2] = np.where(np.isnan(y[:, 2]), 0, rng.uniform(0.1, 1, periods))
    precision = np.divide(1, noise, where=noise > 0, out=0 * noise)[..., None] * np.eye(n)
    data = incomplete(pd.DataFrame(y), precision, lags=2)
    draw = jax.jit(jax.vmap(lambda key: complete(key, form, data)))
    draws = np.asarray(draw(jax.random.split(jax.random.key(0), count))).reshape(count, -1)

    system, root = np.eye(periods * n), np.kron(np.eye(periods), chol)
    for t in range(2, periods):
        system[t * n : (t + 1) * n, (t - 2) * n : t * n] = -np.roll(form.slopes, n, axis=1)
    start = np.where(np.isnan(y), np.nanvar(y, axis=0, ddof=1), noise)[:2]
    root[: 2 * n, : 2 * n] = np.diag(np.sqrt(start).ravel())
    mean = np.linalg.solve(system, np.r_[data.guess[:2].ravel(), np.tile(form.intercept, 7)])
    root = np.linalg.solve(system, root)
    cov, seen = root @ root.T, ~np.isnan(y.ravel()) & (np.arange(periods * n) >= 2 * n)
    gain = np.linalg.solve(cov[seen][:, seen] + np.diag(noise.ravel()[seen]), cov[seen]).T
    mean, cov = mean + gain @ (y.ravel() - mean)[seen], cov - gain @ cov[seen]

    variance = np.abs(np.diag(cov))
    assert (np.abs(draws.mean(0) - mean) <= 4.5 * np.sqrt(variance / count) + 1e-9).all()
    error = np.sqrt((np.outer(variance, variance) + cov**2) / count)
    assert (np.abs(np.cov(draws.T) - cov) <= 4.5 * error + 1e-9).all()
