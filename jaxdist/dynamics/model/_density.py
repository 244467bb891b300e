"""The NumPyro model.

    cycle_t = A cycle_{t−1} + B Y_t + ε_t,       ε_t ~ N(0, Ω)
    drift_t = drift_{t−1} + η_t,                 η_t ~ N(0, diag q)
    y_i = level + slope × own clock_i + g′ (trend + cycle + drift)_i + β′ m_i + e_i + v_i

y_i is one channel's reading in wave i, and g the mix of factors that the channel reads. The
sampling error v has variance s c / n_i, where n_i is the wave's effective size. The source's own
error e has variance ψ². Each source and object has its s, and a ψ for each factor. A table's trend
is its own, with bends whose size is its lasting error, and it may show each cycle by more or less
than the surveys do, by its response. m is what the components' series would do,
and β their pass-through. The Kalman filter integrates the states out, and the remainders add their
closed-form likelihood.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jaxtyping import Array, Float, Int

from jaxdist import statespace
from jaxdist._arrays import AnyArray
from jaxdist.dynamics.model._pass_through import PassThrough
from jaxdist.dynamics.model._priors import PRIORS, PriorFacts, diagonal, sample_site

# Given the other sites, the log density is quadratic in this one.
TREND_SITE = "trend_raw"

# softplus⁻¹(s) is normal around s = 1, with three quarters of its mass below s = 2.
_SCALE_CENTRE = np.log(np.expm1(1.0))
_SCALE_SPREAD = (np.log(np.expm1(2.0)) - _SCALE_CENTRE) / 0.6745
_TYPICAL_LASTING = 0.3  # in standard deviations of a factor

_RESPONSE_SD = 0.5
# The sites from which the law of motion and the measurement errors can be built again.
PARAMETERS = (
    "transition",
    "input_effects",
    "shock_cov",
    "initial_variance",
    "drift_variance",
    "measurement_scale",
    "source_error",
    "lasting_error",
    "table_response",
)


class Offsets(NamedTuple):
    """Each channel's level and own slope, the shared trend by block, clock and factor, and β."""

    levels: AnyArray
    slopes: AnyArray
    shared: AnyArray
    passed: AnyArray


class ModelData(eqx.Module):
    """All that the model sees.

    Attributes:
        values: The readings.
        sampling: Their sampling variances, c / n.
        channel: The channel of each.
        series: The series of each.
        block: The block of each channel.
        clocks: Each reading's own clock, then the shared ones.
        known: Each reading's m.
        spreads: The prior standard deviations of the levels and trends, laid end to end.
        lasting: For each of those, the number from one of the lasting error that scales it, or 0.
        responding: For each channel and state, likewise the table's response that scales it.
        free: The places of those that are not zero.
        measurement: For each series, the number of its s.
        exposure: Marks the ψ of each channel.
        error_prior: For each ψ, the degrees of freedom and the scale of its folded t prior.
        passing_prior: The mean of β, and the root of its covariance.
        rest: For each series, (a, b) such that its remainder adds −(a / s + b ln s) / 2 to the
            log density, apart from the `constant`.
    """

    readings: statespace.Readings
    values: Float[np.ndarray, " reading"]
    sampling: Float[np.ndarray, " reading"]
    channel: Int[np.ndarray, " reading"]
    series: Int[np.ndarray, " reading"]
    block: Int[np.ndarray, " channel"]
    clocks: Float[np.ndarray, "reading clock"]
    known: Float[np.ndarray, "reading component"]
    spreads: Float[np.ndarray, " offset"]
    lasting: Int[np.ndarray, " offset"]
    responding: Int[np.ndarray, "channel state"]
    free: Int[np.ndarray, " free"]
    measurement: Int[np.ndarray, " series"]
    exposure: Float[np.ndarray, "channel error"]
    error_prior: Float[np.ndarray, "2 error"]
    passing_prior: tuple[np.ndarray, np.ndarray]
    passing: PassThrough
    rest: Float[np.ndarray, "series 2"]
    constant: Float[np.ndarray, ""]
    inputs: Float[np.ndarray, "time input"]
    facts: PriorFacts
    blocks: int = eqx.field(static=True)
    measurements: int = eqx.field(static=True)
    lasting_errors: int = eqx.field(static=True)
    prior: str = eqx.field(static=True)
    method: statespace.Method = eqx.field(static=True)

    @property
    def unknowns(self) -> int:
        """How many of the offsets are free."""
        return len(self.free) + self.known.shape[1]

    def padded(self) -> "ModelData":
        """The same density in arrays of a round size, which validation's folds can share."""
        readings = self.readings.padded()
        rows = np.minimum(np.arange(len(readings.lengths)), len(self.values) - 1)
        names = ("values", "sampling", "channel", "series", "clocks", "known")
        return replace(self, readings=readings, **{k: getattr(self, k)[rows] for k in names})

    def offsets(self, raw: AnyArray, parameters: Mapping[str, AnyArray]) -> Offsets:
        """The offsets that standard normal draws stand for."""
        places = np.arange(len(self.spreads))
        flat = _picked(raw[: len(self.free)], self.free, places) * self.spreads
        if self.lasting_errors:
            flat *= jnp.append(1.0, parameters["lasting_error"])[self.lasting]
        centre, root = self.passing_prior
        levels, slopes, shared = jnp.split(flat, len(self.readings.design) * np.array([1, 2]))
        shape = self.blocks, self.clocks.shape[1] - 1, len(self.facts.innovations)
        return Offsets(levels, slopes, shared.reshape(shape), centre + root @ raw[len(self.free) :])

    def residuals(self, offsets: Offsets) -> Array:
        """The readings less their levels, trends and revaluation."""
        design = self.readings.design[:, None, : offsets.shared.shape[2]]
        shared = (design * _picked(offsets.shared, np.arange(self.blocks), self.block)).sum(axis=2)
        own = jnp.column_stack([offsets.levels, offsets.slopes, shared])[self.channel]
        values = self.values - self.known @ (offsets.passed - self.passing.expected)
        return values - own[:, 0] - (own[:, 1:] * self.clocks).sum(axis=1)

    def information(
        self,
        parameters: Mapping[str, Array],
        residuals: AnyArray,
        variances: AnyArray | None = None,
    ) -> statespace.Information:
        readings = self.readings
        if self.lasting_errors:
            factors = jnp.append(1.0, parameters["table_response"])[self.responding]
            readings = eqx.tree_at(lambda r: r.design, readings, readings.design * factors)
        variances = self.variances(parameters) if variances is None else variances
        return readings.information(residuals, variances)

    def variances(self, parameters: Mapping[str, Array]) -> Array:
        """The variance of e + v in each reading."""
        scale = self._scales(parameters)[self.series]
        return scale * self.sampling + self.own_variances(parameters)[self.channel]

    def _scales(self, parameters: Mapping[str, Array]) -> Array:
        """The s of each series."""
        numbers = np.arange(self.measurements)
        return _picked(parameters["measurement_scale"], numbers, self.measurement)

    def own_variances(self, parameters: Mapping[str, AnyArray]) -> AnyArray:
        """The variance of e in each channel."""
        errors = parameters.get("source_error", np.zeros(self.exposure.shape[1]))
        return errors**2 @ self.exposure.T

    def log_likelihood(self, parameters: Mapping[str, Array], offsets: Offsets) -> Array:
        """The log density of all measurements. The filter steps over periods that have none."""
        dynamics = law_of_motion(parameters, self.inputs, self.readings.grid)
        sparse = replace(self, readings=self.readings.on_grid())
        measured = sparse.information(parameters, self.residuals(offsets))
        filtered = statespace.log_likelihood(dynamics, measured, self.method)
        return filtered + self.outside(parameters, offsets)

    def outside(self, parameters: Mapping[str, Array], offsets: Offsets) -> Array:
        """The log density of the remainders."""
        scale = self._scales(parameters)
        rest = (
            self.constant - (self.rest[:, 0] / scale + self.rest[:, 1] * jnp.log(scale)).sum() / 2
        )
        excess = offsets.passed - self.passing.expected
        return rest + excess @ (self.passing.pull - self.passing.stiffness @ excess / 2)


# Compiled programs that use the model then trace this part only once.
_log_likelihood = eqx.filter_jit(ModelData.log_likelihood)


def _picked(values: AnyArray, labels: AnyArray, wanted: AnyArray) -> Array:
    """The value with each `wanted` label, or zero. The gradient of indexing would need a loop."""
    chosen = jnp.expand_dims(wanted[:, None] == labels, tuple(range(2, values.ndim + 1)))
    return jnp.where(chosen, values, 0.0).sum(axis=1)


def model(data: ModelData) -> None:
    """The prior, and the likelihood of all waves."""
    parameters, raw = PRIORS[data.prior](data.facts), jnp.zeros(0)
    scale = sample_site("scale_raw", dist.Normal(_SCALE_CENTRE, _SCALE_SPREAD), data.measurements)
    parameters["measurement_scale"] = jax.nn.softplus(scale)
    for name in PARAMETERS:
        if name in parameters:
            numpyro.deterministic(name, parameters[name])
    if not data.facts.pinned:
        law = dist.FoldedDistribution(dist.StudentT(data.error_prior[0], 0, data.error_prior[1]))
        errors = data.exposure.shape[1]
        parameters["source_error"] = sample_site("source_error", law, errors, long_tail=-1)
        if data.lasting_errors:
            law = dist.LogNormal(np.log(_TYPICAL_LASTING), 1.0)
            parameters["lasting_error"] = sample_site("lasting_error", law, data.lasting_errors)
            law = dist.Normal(1.0, _RESPONSE_SD)
            parameters["table_response"] = sample_site("table_response", law, data.lasting_errors)
        raw = sample_site(TREND_SITE, dist.Normal(), data.unknowns)
    offsets = data.offsets(raw, parameters)
    if data.known.shape[1]:
        numpyro.deterministic("pass_through", offsets.passed)
    numpyro.factor("waves", _log_likelihood(data, parameters, offsets))


def law_of_motion(
    parameters: Mapping[str, Array], inputs: np.ndarray | Array, grid: range | None = None
) -> statespace.Dynamics:
    """The dynamics of cycles and drifts together, in every period or in those of a `grid`."""
    drift, grid = parameters.get("drift_variance", jnp.zeros(0)), grid or range(len(inputs))
    effects = parameters.get("input_effects", jnp.zeros((len(parameters["transition"]), 0)))
    cycles = statespace.Dynamics(
        transition=parameters["transition"],
        intercept=inputs @ effects.T,
        shock_cov=parameters["shock_cov"],
        initial_cov=diagonal(parameters["initial_variance"]),
    ).on_grid(grid)

    def beside(matrix: AnyArray, variances: AnyArray) -> Array:
        return jnp.pad(matrix, (0, len(drift))) + diagonal(jnp.pad(variances, (len(matrix), 0)))

    return statespace.Dynamics(
        transition=beside(cycles.transition, np.ones(len(drift))),
        intercept=jnp.pad(cycles.intercept, ((0, 0), (0, len(drift)))),
        shock_cov=beside(cycles.shock_cov, drift * grid.step),
        initial_cov=beside(cycles.initial_cov, drift * (len(inputs) / 3 + grid.start)),
    )
