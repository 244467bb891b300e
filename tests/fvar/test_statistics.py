import numpy as np

from jaxdist import inequality
from jaxdist.bases import Asinh, LogSpline
from jaxdist.fvar._cross_sections._statistics import Cells, describe


def test_statistics_match_those_of_a_fine_discrete_distribution():
    """Negative values, one point mass inside the support and one beyond it."""
    basis, transform = LogSpline((-0.5, 0.2, 1.0, 2.0), (-2, 4), "both"), Asinh(1, 2)
    steady, moved = np.array([3.0, -2.5, 2.0]), np.array([3.1, -2.5, 2.1])
    masses, shares, ranks = [0.0, 20.0], np.array([0.3, 0.02]), np.array([0.02, 0.2, 0.5, 0.99])
    cells = Cells(basis, transform, steady, masses, threshold=0.7)
    found = describe(cells, moved[None], shares[None], ranks)[0]

    x = np.linspace(-2, 4, 200_001)
    z = np.r_[masses, np.sinh(x) / 2]
    for row, alpha, share in zip(
        found, [moved, moved, steady], [shares, 0 * shares, shares], strict=True
    ):
        height = np.exp(basis(x) @ alpha)
        weights = np.r_[share, (1 - share.sum()) * height / height.sum()]
        mean = weights @ z
        measures = [mean, np.sqrt(weights @ (z - mean) ** 2), inequality.gini(z, weights)]
        expected = [*measures, weights[z < 0.7].sum(), *inequality.percentiles(z, weights, ranks)]
        np.testing.assert_allclose(row, expected, rtol=2e-4, atol=5e-5)
