"""The column-last map must give what ``jax.vmap`` gives."""

import jax
import jax.numpy as jnp
import numpy as np
from pytest import approx

from scam.estimation import derivatives
from scam.estimation.runtime import compiled
from scam.estimation.runtime.vmap_last import over_columns

MATRIX = np.random.default_rng(1).random((3, 12, 10))


def tangled(x):
    """Uses each kind of operation that has a rule, and some that have none."""
    grid = jnp.pad(jnp.exp(x[:, None] * MATRIX[0]), ((1, 0), (0, 2)))[1:, :10]
    mixed = jnp.einsum("ya,kyb->kab", grid, MATRIX).sum() + jnp.sum(jnp.sin(grid @ MATRIX[1].T))
    both = jnp.concatenate([grid.T.reshape(-1), jnp.ones(2), jnp.cumsum(x)[np.array([3, 3, 7])]])
    last, path = jax.lax.scan(lambda c, row: (jnp.tanh(c * row + x[0]),) * 2, jnp.ones(10), grid)
    batched = jnp.einsum("ky,kya->ka", x.reshape(1, 12) * np.ones((3, 1)), MATRIX)
    smooth = jnp.sum(jnp.where(both > 1.2, both**2, jax.nn.softplus(both)))
    return mixed + smooth + last @ path[4] + jnp.max(batched) * jnp.sum(grid.T @ grid)


def test_gradients_and_hessians_equal_jaxs_own(monkeypatch):
    points = np.random.default_rng(2).normal(size=(12, 5)) / 3
    monkeypatch.setattr(derivatives, "_CELLS_AT_ONCE", 1)  # several batches, the last one padded

    def both_ways(points):
        gradient, first = jax.grad(tangled), points[:, 0]
        ours = over_columns(gradient, points), derivatives.hessian(tangled, first, 1)
        return ours, (jax.vmap(gradient, 1, 1)(points), jax.hessian(tangled)(first))

    options = compiled.compiler_options(optimised=False)
    for ours, theirs in zip(*jax.jit(both_ways, compiler_options=options)(points), strict=True):
        assert np.asarray(ours) == approx(np.asarray(theirs), rel=1e-11)


def test_a_hessian_taken_by_columns_can_be_differentiated():
    generator = np.random.default_rng(3)
    point, weights = generator.normal(size=12) / 3, generator.normal(size=(12, 12))

    def by_columns(x):
        return over_columns(jax.linearize(jax.grad(tangled), x)[1], jnp.eye(12))

    def both_ways(x):
        return [
            jax.grad(lambda at, h=h: jnp.sum(weights * h(at)))(x)
            for h in (by_columns, jax.hessian(tangled))
        ]

    options = compiled.compiler_options(optimised=False)
    ours, theirs = jax.jit(both_ways, compiler_options=options)(point)
    assert np.asarray(ours) == approx(np.asarray(theirs), rel=1e-10)
