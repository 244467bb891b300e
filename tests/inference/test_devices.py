"""No GPU is needed here: JAX can lower a program for CUDA anywhere."""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest

from jaxdist import InputError
from jaxdist import statespace as ss
from jaxdist.inference import dime_init, dime_step, select_devices
from jaxdist.inference._devices import bound, mesh_for
from jaxdist.inference._samplers._chart import Chart
from jaxdist.inference._samplers._nuts import Chain, Orders, Plan, _chunk
from jaxdist.inference._target import build_target


def test_an_absent_gpu_is_an_error_that_says_what_to_install():
    if jax.default_backend() == "gpu":
        pytest.skip("this machine has a GPU")
    with pytest.raises(InputError, match=r"pip install 'jax\[cuda12\]'"):
        select_devices("gpu")


def test_rows_are_shared_among_all_devices():
    devices = select_devices("cpu")
    mesh, count = mesh_for(devices, 99), len(devices)

    def where(shared, row):
        return jax.lax.axis_index("rows"), shared * row

    for rows in (2 * count, 2 * count + 1):
        device, product = bound(where, np.array(3), mesh)(np.arange(rows))
        np.testing.assert_array_equal(product, 3 * np.arange(rows))
        np.testing.assert_array_equal(device, np.arange(rows) // -(-rows // count))


def dynamics(persistence):
    return ss.Dynamics(jnp.diag(persistence), jnp.zeros((12, 2)), jnp.eye(2), jnp.eye(2))


def states(data, method):
    persistence = numpyro.sample("persistence", dist.Beta(10, 1).expand([2]))
    scales = numpyro.sample("scales", dist.LogNormal().expand([1]))
    numpyro.factor("y", ss.log_likelihood(dynamics(persistence), data.information(scales), method))


@pytest.mark.parametrize("method", ["sequential", "parallel"])
def test_likelihood_gradient_filter_and_both_samplers_lower_for_cuda(method):
    rng = np.random.default_rng(0)
    seen = ss.Measurements(rng.random((5, 2)), rng.random((4, 5)), np.eye(12)[::3], np.ones(4))
    data = ss.reduce_measurements([seen])
    target, centre = build_target(states, (data, method))
    rows, batch = np.tile(centre, (8, 1)), jax.vmap(target.log_density)
    plan = Plan.of(target, Chart.flat(centre), np.eye(3))
    numbers = (np.full(8, number) for number in (5, True, False, 0.9, 10))
    keys, leaps = np.zeros((8, 25, 2), np.uint32), np.zeros((8, 25, 2, 2))
    orders = Orders(np.zeros((8, 25, 3)), keys, leaps, *numbers)
    chains = Chain(rows, np.zeros(8), rows, np.zeros((8, 5))), orders
    programs = [
        (lambda x: target.log_density(x), centre),
        (jax.grad(target.log_density), centre),
        (lambda x: ss.filter_states(dynamics(x[:2]), data.information(x[2:]), method), centre),
        (jax.vmap(lambda chain: _chunk(plan, chain)), chains),
        (lambda x: dime_step(jax.random.key(0), dime_init(x, batch), batch), rows),
    ]
    for program, argument in programs:
        text = jax.jit(program).trace(argument).lower(lowering_platforms=("cuda",)).as_text()
        assert "stablehlo" in text
        assert "lapack" not in text and "callback" not in text
