"""The No-U-Turn sampler inside box bounds, preconditioned by a Hessian.

A vector x within its bounds is a smooth function of an unbounded z, and z = centre + factor w.
blackjax moves w, which is near standard normal if the Hessian describes the density well. Any
elements of w beyond the frame's are passed on as they are, for a density that scales them itself.

The warm-up is its own. On the 2007 model it gives 42 effective draws for 1,000 gradients, and
blackjax's 24 with a diagonal matrix and 16 with a dense one (benchmarks/libraries.py).
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from blackjax.adaptation.step_size import dual_averaging_adaptation
from blackjax.mcmc import hmc, nuts
from jax import Array
from scipy.special import expit

from scam.estimation.objective import Box, Search
from scam.limits import MOST_DOUBLINGS

BLOCK = 100  # the most transitions in one call of a compiled program
_PRIOR_DRAWS = 5.0  # the Hessian's weight when the draws retune the preconditioner

LogDensity = Callable[[Array], Array]


class Frame(NamedTuple):
    """The map from w to the vector; each is (parameters,) but the square ``factor``."""

    centre: Any
    factor: Any
    lower: Any
    upper: Any
    softness: Any  # how far from a bound the map starts to bend
    free: Any  # the other elements stay at ``centre``, and their w is standard normal


class Chain(NamedTuple):
    """Where a chain is, in terms of w."""

    position: Any
    log_density: Any
    gradient: Any
    step_size: Any


class Orders(NamedTuple):
    """What one call of ``advance`` does."""

    key: Any  # (2,) of uint32
    count: Any
    target_acceptance: Any  # 0 keeps the step size as it is


def bounded(frame: Frame, position: Array) -> tuple[Array, Array]:
    """The vector at w, and the log Jacobian up to a constant.

    x = lower + s softplus((z - lower) / s) - s softplus((z - upper) / s). Unlike the logistic,
    this is the identity away from the bounds, so it leaves a near-normal density near normal.
    """
    position, rest = jnp.split(position, [len(frame.centre)])
    z, soft = frame.centre + frame.factor @ position, frame.softness
    above, beyond = (z - frame.lower) / soft, (z - frame.upper) / soft
    low, high = jax.nn.softplus(-above), jax.nn.softplus(beyond)
    vector = jnp.where(frame.free, z + soft * (low - high), frame.centre)
    # Rounding alone can leave it outside, far into a tail.
    vector = jnp.where(vector < frame.lower, frame.lower, vector)
    vector = jnp.where(vector > frame.upper, frame.upper, vector)
    return jnp.append(vector, rest), -jnp.sum(jnp.where(frame.free, low + high, position**2 / 2))


def density_of_position(log_density: LogDensity, frame: Frame) -> LogDensity:
    def of_position(position: Array) -> Array:
        vector, log_jacobian = bounded(frame, position)
        return log_density(vector) + log_jacobian

    return of_position


def advance(
    log_density: LogDensity, frame: Frame, chain: Chain, orders: Orders
) -> tuple[tuple[Array, ...], dict[str, Array]]:
    """Up to ``BLOCK`` transitions: the chain's new fields, and a record with ``BLOCK`` rows."""
    density, kernel = density_of_position(log_density, frame), nuts.build_kernel()
    begin, update, finish = dual_averaging_adaptation(orders.target_acceptance)
    tuned, size = orders.target_acceptance > 0, len(chain.position)
    key = jax.random.wrap_key_data(orders.key, impl="threefry2x32")

    def transition(count: Array, carried: tuple) -> tuple:
        now, tuning, record = carried
        step = jnp.where(tuned, jnp.exp(tuning.log_step_size), chain.step_size)
        now, info = kernel(
            jax.random.fold_in(key, count), now, density, step, jnp.ones(size), MOST_DOUBLINGS
        )
        row = {
            "position": now.position,
            "gradient": now.logdensity_grad,
            "vector": bounded(frame, now.position)[0],
            "lp": now.logdensity,
            "energy": info.energy,
            "step_size": step,
            "acceptance_rate": info.acceptance_rate,
            "diverging": info.is_divergent,
            "n_steps": info.num_integration_steps,
            "tree_depth": info.num_trajectory_expansions,
        }
        record = {name: rows.at[count].set(row[name]) for name, rows in record.items()}
        return now, update(tuning, info.acceptance_rate), record

    blank = {name: jnp.zeros((BLOCK, size)) for name in ("position", "gradient", "vector")}
    blank |= {name: jnp.zeros(BLOCK) for name in ("lp", "energy", "step_size", "acceptance_rate")}
    blank |= {name: jnp.zeros(BLOCK, int) for name in ("n_steps", "tree_depth")}
    blank["diverging"] = jnp.zeros(BLOCK, bool)
    first = hmc.HMCState(chain.position, chain.log_density, chain.gradient)
    last, tuning, record = jax.lax.fori_loop(
        0, orders.count, transition, (first, begin(chain.step_size), blank)
    )
    return (*last, jnp.where(tuned, finish(tuning), chain.step_size)), record


def _power(matrix: np.ndarray, exponent: float) -> np.ndarray:
    """A power of a symmetric matrix, with any curvature that is downward turned up."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(np.abs(values), 1e-12) ** exponent) @ vectors.T


def frame_at(mode: Search, box: Box) -> Frame:
    """The frame that makes the density near standard normal, from the minimum of its negative log.

    An element on a bound takes its scale from the slope that presses it there. No element's
    scale exceeds that of a uniform between its bounds.
    """
    free = box.free
    at, hessian = mode.vector[free], mode.hessian[free][:, free]
    lower, upper = box.lower[free], box.upper[free]
    uniform = 12 / (upper - lower) ** 2
    soft = (np.abs(hessian.diagonal()) + mode.gradient[free] ** 2 + uniform) ** -0.5
    above, beyond = expit((at - lower) / soft), expit((at - upper) / soft)
    slope, walls = (above - beyond) * soft, above * (1 - above) + beyond * (1 - beyond)
    precision = (hessian + np.diag(uniform)) * np.outer(slope, slope) + np.diag(walls)
    factor, softness = np.zeros_like(mode.hessian), np.ones(len(free))
    factor[np.ix_(free, free)] = soft[:, None] * _power(precision, -0.5)
    softness[free] = soft
    return Frame(mode.vector, factor, box.lower, box.upper, softness, free)


def _rescaling(positions: np.ndarray, gradients: np.ndarray, free: np.ndarray) -> np.ndarray:
    """The symmetric A for which the draws of A^-1 w are nearest to standard normal.

    A^2 is the geometric mean of the draws' covariance and the inverse of their gradients'. For a
    normal density that has no sampling noise, which the draws' covariance alone has much of.
    """

    def scatter(rows: np.ndarray) -> np.ndarray:
        centred = rows[:, free] - rows[:, free].mean(axis=0)
        return centred.T @ centred + _PRIOR_DRAWS * np.eye(free.sum())

    root = _power(scatter(gradients), 0.5)
    inverse, rescaling = np.linalg.inv(root), np.eye(len(free))
    covariance = inverse @ _power(root @ scatter(positions) @ root, 0.5) @ inverse
    rescaling[np.ix_(free, free)] = _power(covariance, 0.5)
    return rescaling


@dataclass
class Sampler:
    """Runs chains side by side. The draws do not depend on the number of cores.

    Attributes:
        evaluate: the compiled value and gradient of ``density_of_position``, of (frame, position).
        advance: the compiled ``advance``, of (frame, chain, orders).
        done: is told of each number of transitions finished.
        unframed: how many elements follow the frame's.
    """

    evaluate: Callable[[Frame, np.ndarray], tuple[np.ndarray, np.ndarray]]
    advance: Callable[[Frame, Chain, Orders], tuple[tuple, dict[str, np.ndarray]]]
    frame: Frame
    generator: np.random.Generator
    done: Callable[[int], None] = lambda transitions: None
    unframed: int = 0

    def _scattered_start(self) -> Chain:
        """A point wider out than a draw, brought in if the density there is far too low."""
        size = len(self.frame.centre) + self.unframed
        lowest = self.evaluate(self.frame, np.zeros(size))[0] - 5 * size - 20
        position = 1.5 * self.generator.standard_normal(size)
        for _ in range(50):
            value, gradient = self.evaluate(self.frame, position)
            if value > lowest and np.isfinite(gradient).all():
                break
            position = 0.7 * position
        return Chain(position, value, gradient, np.float64(0.5 * size**-0.25))

    def _run(self, chains: list[Chain], count: int, target: float) -> dict[str, np.ndarray]:
        """Move each of ``chains`` on, and return their records as (chains, count, ...)."""
        keys = self.generator.integers(2**32, size=(len(chains), 2), dtype=np.uint32)

        def one(at: int) -> dict[str, np.ndarray]:
            orders = Orders(keys[at], np.int64(count), np.float64(target))
            fields, record = self.advance(self.frame, chains[at], orders)
            chains[at] = Chain(*fields)
            self.done(count)
            return record

        with ThreadPoolExecutor(min(len(chains), os.cpu_count() or 1)) as threads:
            records = list(threads.map(one, range(len(chains))))
        return {name: np.array([each[name][:count] for each in records]) for name in records[0]}

    def _warm_up(self, chains: list[Chain], warmup: int, target: float) -> None:
        """Tune the step sizes in each window, and between windows the frame."""
        size, windows = len(self.frame.centre), max(-(-warmup // BLOCK), 2)
        seen = np.zeros((2, 0, size))
        for number, window in enumerate(np.array_split(np.arange(warmup), windows)):
            record = self._run(chains, len(window), target)
            if number == windows - 1:
                return
            settled = 0 if number else len(window) // 2
            rows = (record[name][:, settled:, :size] for name in ("position", "gradient"))
            new = [np.concatenate(list(each)) for each in rows]
            seen = np.concatenate([seen, new], axis=1)
            rescaling = _rescaling(seen[0], seen[1], self.frame.free)
            inverse = np.linalg.inv(rescaling)
            self.frame = self.frame._replace(factor=self.frame.factor @ rescaling)
            seen = np.array([seen[0] @ inverse, seen[1] @ rescaling])
            chains[:] = [
                chain._replace(
                    position=np.append(chain.position[:size] @ inverse, chain.position[size:]),
                    gradient=np.append(chain.gradient[:size] @ rescaling, chain.gradient[size:]),
                )
                for chain in chains
            ]

    def sample(
        self, *, chains: int, warmup: int, draws: int, target_acceptance: float
    ) -> dict[str, np.ndarray]:
        """``vector`` (chains, draws, parameters), and the sampler's statistics by ArviZ's names."""
        running = [self._scattered_start() for _ in range(chains)]
        self._warm_up(running, warmup, target_acceptance)
        parts = []
        for first in range(0, draws, BLOCK):
            parts.append(self._run(running, min(BLOCK, draws - first), 0.0))
            del parts[-1]["position"], parts[-1]["gradient"]
        return {name: np.concatenate([part[name] for part in parts], axis=1) for name in parts[0]}
