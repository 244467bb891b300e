"""The NumPyro model.

    cycle_t = A cycle_{t−1} + B Y_t + ε_t,       ε_t ~ N(0, Ω)
    drift_t = drift_{t−1} + η_t,                 η_t ~ N(0, diag q)
    θ_i − trend_i = Γ (cycle + drift)_i + v_i,   v_i ~ N(0, s Σ / n_i)

θ_i are the coefficients of wave i, which has effective size n_i, and s is the measurement scale
of its source and object. The states are integrated out by the Kalman filter.
"""

from collections.abc import Mapping

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax.scipy.linalg import block_diag
from jaxtyping import Array, Float, Int

from jaxdist import statespace
from jaxdist.dynamics.model._priors import PRIORS, PriorFacts

# softplus⁻¹(s) is normal around s = 1, with three quarters of its mass below s = 2.
_SCALE_CENTRE = np.log(np.expm1(1.0))
_SCALE_SPREAD = (np.log(np.expm1(2.0)) - _SCALE_CENTRE) / 0.6745

# The sites from which the law of motion and the measurement equation can be built again.
PARAMETERS = (
    "transition",
    "input_effects",
    "shock_cov",
    "initial_variance",
    "drift_variance",
    "measurement_scale",
)


class ModelData(eqx.Module):
    """All that the model sees. `scale_of` gives each set of measurements its scale."""

    reduced: statespace.ReducedData
    scale_of: Int[np.ndarray, " set"]
    inputs: Float[np.ndarray, "time input"]
    facts: PriorFacts
    scales: int = eqx.field(static=True)
    prior: str = eqx.field(static=True)
    method: statespace.Method = eqx.field(static=True)

    def information(self, parameters: Mapping[str, Array]) -> statespace.Information:
        return self.reduced.information(parameters["measurement_scale"][self.scale_of])


def model(data: ModelData) -> None:
    """The prior, and the likelihood of all waves."""
    parameters = PRIORS[data.prior](data.facts)
    prior = dist.Normal(_SCALE_CENTRE, _SCALE_SPREAD).expand([data.scales]).to_event()
    parameters["measurement_scale"] = jax.nn.softplus(numpyro.sample("scale_raw", prior))
    for name in PARAMETERS:
        if name in parameters:
            numpyro.deterministic(name, parameters[name])
    dynamics, measured = law_of_motion(parameters, data.inputs), data.information(parameters)
    numpyro.factor("waves", statespace.log_likelihood(dynamics, measured, data.method))


def law_of_motion(
    parameters: Mapping[str, Array], inputs: np.ndarray | Array
) -> statespace.Dynamics:
    """The dynamics of cycles and drifts together."""
    drift = parameters.get("drift_variance", jnp.zeros(0))
    effects = parameters.get("input_effects", jnp.zeros((len(parameters["transition"]), 0)))
    return statespace.Dynamics(
        transition=block_diag(parameters["transition"], jnp.eye(len(drift))),
        intercept=inputs @ jnp.pad(effects, ((0, len(drift)), (0, 0))).T,
        shock_cov=block_diag(parameters["shock_cov"], jnp.diag(drift)),
        initial_cov=jnp.diag(jnp.append(parameters["initial_variance"], drift * len(inputs) / 3)),
    )
