"""Stationary distributions of cash on hand, consumption and both incomes (appendices B.1, B.2).

With a = log(x + η), cash on hand and consumption are of the form s·exp(k a) − b, and have Pareto
tails with exponent α/k. Next year's income is y′ = exp(a + z′) − exp(a) + c, and income without
the risk-free return is m′ = y′ − r(x − c): both are exp(a + z′) less an amount known from a.
"""

import functools
from typing import Literal, TypeAlias, get_args

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpy.typing import ArrayLike

from jaxdist._errors import InputError
from jaxdist.growth._grid import HALF_WIDTH, offsets, stationary_mass
from jaxdist.growth._model import RandomGrowth, shock_law
from jaxdist.growth._roots import rising_root

Variable: TypeAlias = Literal["cash_on_hand", "consumption", "income", "labour_income"]

QUINTILES = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)
_INCOMES = ("income", "labour_income")
_TAIL = 0.05
_MOST_POINTS = 1_000_001

_per_variable = functools.partial(jax.jit, static_argnames="variable")


class Distribution(eqx.Module):
    """The stationary cross-section. Its methods work under `jit`, `vmap` and `grad`.

    A `variable` is "cash_on_hand" (x), "consumption" (c), "income" (y) or "labour_income" (m).

    Attributes:
        model: The economy.
        grid: Values of log(x + η).
        mass: The share of households at each.
    """

    model: RandomGrowth
    grid: Float[Array, " points"]
    mass: Float[Array, " points"]

    def cdf(self, values: ArrayLike, variable: Variable = "cash_on_hand") -> Array:
        """The share of households at or below each value."""
        return _cdf(self, jnp.asarray(values, dtype=float), _known(variable))

    def quantiles(self, ranks: ArrayLike, variable: Variable = "cash_on_hand") -> Array:
        """The value at each rank between 0 and 1."""
        return _quantiles(self, _ranks(ranks), _known(variable))

    def shares(self, edges: ArrayLike = QUINTILES, variable: Variable = "cash_on_hand") -> Array:
        """The fraction of the total held between neighbouring ranks; by default, in quintiles."""
        return _shares(self, _ranks(edges, rising=True), _known(variable))


def stationary(model: RandomGrowth, points: int = 3001) -> Distribution:
    """Solve for the stationary distribution on `points` values of log(x + η), an odd number."""
    if not (101 <= points <= _MOST_POINTS and points % 2):
        raise InputError(f"points is {points}, but must be odd and from 101 to {_MOST_POINTS:,}.")
    step = 2 * HALF_WIDTH / (points - 1)
    if not isinstance(model.sigma, jax.core.Tracer) and float(model.sigma) < step:
        raise InputError(
            f"sigma ({float(model.sigma):.3g}) is below the grid's step ({step:.3g}), so the grid "
            "cannot represent the shock. Raise points."
        )
    return Distribution(model, *_solve(model, points))


@functools.partial(jax.jit, static_argnames="points")
def _solve(model: RandomGrowth, points: int) -> tuple[Array, Array]:
    newborn = jnp.log(model.endowment + model.borrowing_limit)
    return newborn + offsets(points), stationary_mass(model, points)


def _known(variable: Variable) -> Variable:
    if variable not in get_args(Variable):
        raise InputError(f"Unknown variable {variable!r}. Choose from {get_args(Variable)}.")
    return variable


def _ranks(ranks: ArrayLike, rising: bool = False) -> Array:
    if not any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(ranks)):
        given = np.asarray(ranks, dtype=float)
        if not ((given >= 0) & (given <= 1)).all():
            raise InputError(f"Ranks are fractions from 0 to 1, but these are {given}.")
        if rising and (given.ndim != 1 or len(given) < 2 or (np.diff(given) < 0).any()):
            raise InputError(f"The edges must be two or more rising ranks, but are {given}.")
    return jnp.asarray(ranks, dtype=float)


def _power(model: RandomGrowth, variable: Variable) -> tuple[Array | float, ...]:
    """s, k and b in s·exp(k a) − b."""
    if variable == "consumption":
        return model.consumption_scale, model.consumption_elasticity, 0.0
    return 1.0, 1.0, model.borrowing_limit


def _cells(of: Distribution) -> tuple[Array, Array]:
    """The edges of the grid's cells, and the rank at each."""
    half = (of.grid[1] - of.grid[0]) / 2
    return jnp.append(of.grid - half, of.grid[-1] + half), jnp.append(0.0, jnp.cumsum(of.mass))


def _deduction(of: Distribution, variable: Variable) -> Array:
    """exp(a + z′) less next year's income, at each grid point."""
    model = of.model
    saved = jnp.exp(of.grid) - model.consumption_scale * jnp.exp(
        model.consumption_elasticity * of.grid
    )
    if variable == "income":
        return saved
    return saved + model.aggregates()["interest_rate"] * (saved - model.borrowing_limit)


def _income_below(of: Distribution, values: Array, variable: Variable) -> tuple[Array, Array]:
    """P(y′ ≤ v) and E[y′; y′ ≤ v] for each value v."""
    law, deduction = shock_law(of.model), _deduction(of, variable)
    room = values[..., None] + deduction
    shock = jnp.log(jnp.where(room > 0, room, 1)) - of.grid
    mass = jnp.where(room > 0, of.mass, 0)
    chance = law.cdf(shock)
    grown = jnp.exp(of.grid + law.log_mgf(1.0)) * law.size_biased().cdf(shock)
    return (mass * chance).sum(-1), (mass * (grown - deduction * chance)).sum(-1)


@_per_variable
def _cdf(of: Distribution, values: Array, variable: Variable) -> Array:
    if variable in _INCOMES:
        return _income_below(of, values, variable)[0]
    scale, power, shift = _power(of.model, variable)
    inside = values + shift > 0
    a = jnp.log(jnp.where(inside, values + shift, 1) / scale) / power
    edges, ranks = _cells(of)
    beyond = jnp.maximum(a - jnp.interp(1 - _TAIL, ranks, edges), 0)
    tail = 1 - _TAIL * jnp.exp(-of.model.pareto_exponent() * beyond)
    return jnp.where(inside, jnp.where(beyond > 0, tail, jnp.interp(a, edges, ranks)), 0)


@_per_variable
def _quantiles(of: Distribution, ranks: Array, variable: Variable) -> Array:
    if variable in _INCOMES:
        bound = jnp.full_like(ranks, HALF_WIDTH)
        root = rising_root(lambda t: _cdf(of, jnp.sinh(t), variable) - ranks, -bound, bound)
        return jnp.sinh(root)
    scale, power, shift = _power(of.model, variable)
    edges, steps = _cells(of)
    a = jnp.interp(jnp.minimum(ranks, 1 - _TAIL), steps, edges)
    a -= jnp.log(jnp.minimum((1 - ranks) / _TAIL, 1)) / of.model.pareto_exponent()
    return scale * jnp.exp(power * a) - shift


@_per_variable
def _shares(of: Distribution, edges: Array, variable: Variable) -> Array:
    inner = (edges > 0) & (edges < 1)
    ranks = jnp.where(inner, edges, 0.5)
    if variable in _INCOMES:
        totals = of.model.aggregates()
        mean = totals["consumption_wealth_ratio"]
        if variable == "labour_income":
            mean = totals["wage"] * totals["labour"]
        lorenz = _income_below(of, _quantiles(of, ranks, variable), variable)[1] / mean
    else:
        lorenz = _lorenz_with_pareto_tail(of, ranks, variable)
    return jnp.diff(jnp.where(inner, lorenz, edges))


def _lorenz_with_pareto_tail(of: Distribution, ranks: Array, variable: Variable) -> Array:
    """The grid up to the 95th percentile, and a Pareto distribution above it."""
    scale, power, shift = _power(of.model, variable)
    steps, cut = _cells(of)[1], jnp.asarray(1 - _TAIL)
    running = jnp.append(0.0, jnp.cumsum(scale * jnp.exp(power * of.grid) * of.mass))
    kept = 1 - power / of.model.pareto_exponent()
    tail = _TAIL * (_quantiles(of, cut, variable) + shift) / kept
    held = jnp.interp(jnp.minimum(ranks, cut), steps, running)
    held += tail * (1 - jnp.minimum((1 - ranks) / _TAIL, 1) ** kept)
    return (held - shift * ranks) / (jnp.interp(cut, steps, running) + tail - shift)
