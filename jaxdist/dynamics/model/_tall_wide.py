"""Bai and Ng's Tall-Wide estimator, from "Matrix Completion, Counterfactuals, and Factor Analysis
of Missing Data"."""

import numpy as np


def complete_matrix(matrix: np.ndarray, rank: int) -> np.ndarray:
    """Fill the NaN entries with their common component.

    The tall block, the columns that most rows see, gives those rows' factors. For each other set
    of columns, the wide block, the rows that see it too, gives its loadings. The loadings that
    the two blocks have in common align them. Entries that no block reaches become zero.
    """
    seen = ~np.isnan(matrix)
    filled = np.where(seen, matrix, 0.0)
    patterns, pattern_of = np.unique(seen, axis=1, return_inverse=True)
    tallest = patterns.sum(axis=0).argmax()
    rows, tall = patterns[:, tallest], pattern_of == tallest
    left, singular, tall_loadings = np.linalg.svd(filled[rows][:, tall], full_matrices=False)
    for number, pattern in enumerate(patterns.T):
        wide, columns = pattern & rows, pattern_of == number
        if wide.sum() in (0, rows.sum()):
            continue
        used = min(rank, wide.sum(), len(singular))
        block = np.hstack([filled[wide][:, tall], filled[wide][:, columns]])
        loadings = np.linalg.svd(block, full_matrices=False)[2][:used]
        turn = np.linalg.lstsq(loadings[:, : tall.sum()].T, tall_loadings[:used].T)[0].T
        common = (left * singular)[:, :used] @ turn @ loadings[:, tall.sum() :]
        filled[np.ix_(rows & ~pattern, columns)] = common[~pattern[rows]]
    return filled
