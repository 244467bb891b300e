"""The estimator of Blundell, Pistaferri and Preston, which ignores time aggregation.

ψ = Cov(Δc_t, Δy_{t+1}) / Cov(Δy_t, Δy_{t+1}), equation (1) of Crawley and Kuchler. φ is the same
ratio with Δy_{t−1} + Δy_t + Δy_{t+1} as the instrument. The denominators give the variances.
"""

import numpy as np
from jaxtyping import Float

from jaxdist.mpx._distance import parameters
from jaxdist.mpx._moments import Contrast, Moments


def contrasts(k: int) -> list[Contrast]:
    """The two contrasts, for rows that are k periods apart."""
    return [Contrast((k, 2 * k), (0, 3 * k)), Contrast((0, k), (k, 2 * k))]


def naive(moments: Moments, step: int) -> Float[np.ndarray, "2 4"]:
    """Estimates and standard errors from the last two contrasts, which must be `contrasts`."""
    values, covariance = moments.select([-2, -1])
    scale = np.array([1 / step, 1 / step, -1, -1])
    b, covariance = values * scale, np.nan_to_num(covariance) * np.outer(scale, scale)
    # Time aggregation can turn a denominator negative; the ratio is then the bias to be shown.
    sign = np.repeat(np.sign(b[::2]), 2)
    estimates, errors = parameters(b * sign, covariance * np.nan_to_num(np.outer(sign, sign)))
    estimates[2:] = b[::2]
    return np.array([estimates, np.where(np.isnan(estimates), np.nan, errors)])
