"""The thorough search looks where an objective levels off toward a bound."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from pytest import approx

from scam.estimation.minimise import Plan, minimise
from scam.estimation.objective import Box


class WellAndPlateau:
    """A well of depth 1 at x = 0, and a plateau of the depth given beyond x = 6; y follows x."""

    def __init__(self, depth):
        def value(at):
            x, y = at
            return -jnp.exp(-(x**2)) - depth * jax.nn.sigmoid(3 * (x - 6)) + (y - x / 5) ** 2

        self.both, self.second = jax.jit(jax.value_and_grad(value)), jax.jit(jax.hessian(value))

    def gradient(self, vector):
        value, gradient = self.both(vector)
        return float(value), np.array(gradient)

    def hessian(self, vector):
        return np.array(self.second(vector))


@pytest.mark.parametrize(("depth", "plateaus", "x"), [(2, [0], 10), (2, [], 0), (0.5, [0], 0)])
def test_the_lower_of_a_well_and_a_plateau_is_found(depth, plateaus, x):
    box = Box(np.full(2, -10.0), np.full(2, 10.0), np.ones(2, bool))
    plan = Plan(optimiser="newton", search="thorough", plateaus=plateaus)
    found = minimise(WellAndPlateau(depth), np.array([0.3, 0.0]), box, "xy", plan)
    assert found.convergence.converged
    assert found.search.vector == approx([x, x / 5], abs=1e-4)
