"""The minimum-distance moments as a NumPyro model."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist

from jaxdist.mpx._distance import Matrix, Vector, design


def moment_model(moments: Vector, covariance: Matrix, horizons: Sequence[int]) -> None:
    """The sample moments are normal around equations (10) and (12), with their own covariance."""
    phi = numpyro.sample("phi", dist.Normal(0.5, 2.0))
    psi = numpyro.sample("psi", dist.Normal(0.5, 2.0))
    permanent = numpyro.sample("permanent_variance", dist.HalfNormal(1.0))
    transitory = numpyro.sample("transitory_variance", dist.HalfNormal(1.0))
    mean = design(horizons) @ jnp.array([permanent, phi * permanent, transitory, psi * transitory])
    law = dist.MultivariateNormal(mean, scale_tril=np.linalg.cholesky(covariance))
    numpyro.sample("moments", law, obs=moments)
