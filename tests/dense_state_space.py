"""The toy state-space stock's model, written again with dense matrices and none of scam's code.

States are (years, 9): log numbers at ages 1-5, then log F at ages 1, 2, 3 and 4-5. Observations are
logs (years, 11): the catch at age, the survey at age, and the eggs.
"""

import jax
import jax.numpy as jnp
import numpy as np
import state_space_stock as toy
from scipy import linalg, optimize

BIOLOGY = toy.at_age(toy.AGES)
GROUP = np.array([0, 1, 2, 3, 3])


def log_observations(stock):
    catch = np.vstack([stock.observed_catch, np.full(5, np.nan)])
    return np.log(np.column_stack([catch, stock.survey, stock.eggs]))


def _ar1(rho, size):
    return rho ** np.abs(np.subtract.outer(np.arange(size), np.arange(size)))


def _predicted(states, log_q):
    numbers, f = jnp.exp(states[:, :5]), jnp.exp(states[:, 5:])[:, GROUP]
    z = f + toy.M
    eggs = numbers * jnp.exp(-toy.SPAWNING_TIME * z) @ (BIOLOGY.maturity * BIOLOGY.weight)
    fish = [numbers * f / z * (1 - jnp.exp(-z)), numbers * jnp.exp(-toy.SURVEY_TIME * z), eggs]
    return jnp.log(jnp.column_stack(fish)) + log_q[None]


def _joint(flat, logs, precisions, process, log_q, prior):
    states = flat.reshape(-1, 9)
    alive = jnp.exp(states[:, :5] - jnp.exp(states[:, 5:])[:, GROUP] - toy.M)
    older = jnp.log(jnp.column_stack([alive[:, :3], alive[:, 3] + alive[:, 4]]))
    steps = states[1:] - jnp.column_stack([states[:, 0], older, states[:, 5:]])[:-1]
    errors = logs - _predicted(states, log_q)
    squares = jnp.einsum("yi,yij,yj", errors, precisions, errors) + jnp.sum(steps @ process * steps)
    return (squares + prior * states[0] @ states[0]) / 2


_slopes, _hessian = jax.jit(jax.value_and_grad(_joint)), jax.jit(jax.hessian(_joint))


class Dense:
    """The model at the estimates of a fit."""

    def __init__(self, fit):
        rows = fit.parameters.set_index("parameter")["estimate"]

        def of(start):
            return rows[rows.index.str.startswith(start)].to_numpy()

        q, f = of("indices.survey.catchability")[GROUP], "fleets.trawl.fishing_mortality.at_age"
        self.log_q = np.log([*np.ones(5), *q, *of("indices.eggs.catchability")])
        survey = _ar1(0.5 ** of("indices.survey.errors.distance"), 5)
        self.errors = linalg.block_diag(
            of("fleets.trawl.landings.errors.sd") ** 2 * np.eye(5),
            of("indices.survey.errors.sd") ** 2 * survey,
            of("indices.eggs.errors.sd") ** 2,
        )
        self.process = linalg.block_diag(
            of("recruitment.sigma") ** 2,
            of("survival.sd") ** 2 * np.eye(4),
            of(f"{f}.sd") ** 2 * _ar1(of(f"{f}.rho"), 4),
        )

    def laplace(self, logs, start, prior=0.0):
        """The marginal objective of the ``logs`` but NaN, less a constant; and the mode."""
        precisions, constant = np.zeros((len(logs), 11, 11)), 0.0
        for precision, seen in zip(precisions, ~np.isnan(logs), strict=True):
            covariance = self.errors[np.ix_(seen, seen)]
            precision[np.ix_(seen, seen)] = np.linalg.inv(covariance)
            constant += np.linalg.slogdet(2 * np.pi * covariance)[1] / 2
        given = np.nan_to_num(logs), precisions, np.linalg.inv(self.process), self.log_q, prior
        mode = optimize.minimize(
            lambda at: tuple(map(np.asarray, _slopes(at, *given))),
            start.ravel(),
            jac=True,
            hess=lambda at: np.asarray(_hessian(at, *given)),
            method="trust-exact",
        ).x
        for _ in range(3):
            mode = mode - np.linalg.solve(_hessian(mode, *given), _slopes(mode, *given)[1])
        value = _slopes(mode, *given)[0] + np.linalg.slogdet(_hessian(mode, *given))[1] / 2
        return float(value + constant), mode.reshape(-1, 9)

    def predicted(self, states):
        return np.exp(np.asarray(_predicted(states, self.log_q)))


def true_states(stock):
    return np.log(np.column_stack([stock.numbers, stock.f[:, :4]]))
