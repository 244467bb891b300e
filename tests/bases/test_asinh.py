import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxdist import InputError
from jaxdist.bases import Asinh

Z = np.array([-40.0, -0.3, 0.0, 1e-3, 2.0, 1e6])


def test_it_is_the_signed_logarithmic_formula():
    scaled = 2 * 5 * np.abs(Z)
    expected = np.sign(Z) * np.log(scaled + np.sqrt(scaled**2 + 1)) / 2
    np.testing.assert_allclose(Asinh(curvature=2, stretch=5)(Z), expected)


@pytest.mark.parametrize("transform", [Asinh(), Asinh(0.5, 5), Asinh(0, 3)])
def test_inverse_and_slope(transform):
    np.testing.assert_allclose(transform.inverse(transform(Z)), Z)
    slope = jax.jit(jax.grad(lambda z: transform(z).sum()))(jnp.asarray(Z))
    np.testing.assert_allclose(transform.slope(Z), slope)


@pytest.mark.parametrize("parameters", [(-1, 1), (1, 0), (np.nan, 1)])
def test_impossible_parameters_are_refused(parameters):
    with pytest.raises(InputError, match="positive stretch"):
        Asinh(*parameters)
