"""How many principal components of a panel are factors.

With T periods and n standardised series, ψ₁ ≥ ψ₂ ≥ ... are the eigenvalues of X′X / T.
"""

import numpy as np
import pandas as pd

_MOST_FACTORS = 25


def count_factors(
    criterion: str, eigenvalues: np.ndarray, vectors: np.ndarray, periods: int
) -> int:
    """At least one. `eigenvalues` are the positive ones, and `vectors` has a column for each."""
    # Every criterion breaks down near the rank, where the remaining variance vanishes.
    most = min(_MOST_FACTORS, len(eigenvalues) // 3)
    if most < 2:
        return 1
    if criterion == "bai-ng":
        score = -_information(eigenvalues, len(vectors), periods)[:most]
    else:
        strength = eigenvalues
        if criterion == "freyaldenhoven":
            strength = eigenvalues * _concentration(eigenvalues, vectors) ** 2
        score = strength[:most] / strength[1 : most + 1]
    return int(score.argmax()) + 1


def criteria(eigenvalues: np.ndarray, vectors: np.ndarray) -> pd.DataFrame:
    """Each eigenvalue, its share of the variance so far, and Freyaldenhoven's S and ψS²."""
    table = pd.DataFrame({"factors": 1 + np.arange(len(eigenvalues)), "eigenvalue": eigenvalues})
    spread = _concentration(eigenvalues, vectors) if len(vectors) > 2 else np.nan
    return table.assign(
        variance_share=eigenvalues.cumsum() / eigenvalues.sum(),
        concentration=spread,
        weighted=eigenvalues * spread**2,
    )


def _information(eigenvalues: np.ndarray, series: int, periods: int) -> np.ndarray:
    """Bai and Ng's ICp2(k) = ln V(k) + k (n + T) / (nT) ln min(n, T), V the variance left."""
    left = np.cumsum(eigenvalues[::-1])[::-1][1:] / series
    penalty = (series + periods) / (series * periods) * np.log(min(series, periods))
    return np.log(left) + penalty * np.arange(1, len(eigenvalues))


def _concentration(eigenvalues: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Freyaldenhoven's S: the mean of the z largest squared loadings over the root mean of all.

    A local factor loads heavily on few series, so S lifts it above noise of a like eigenvalue.
    """
    series = len(vectors)
    largest = max(1, round(0.7 * np.sqrt(series * np.log(np.log(series)))))
    squares = np.sort(vectors**2 * eigenvalues, axis=0)
    return squares[-largest:].mean(axis=0) / np.sqrt(squares.mean(axis=0))
