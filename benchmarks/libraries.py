"""Sets the hand-written parts of scam/estimation beside the libraries that could replace them.

    python benchmarks/libraries.py REFERENCE_FOLDER [lbfgs] [warmup] [times]

The first two count gradients, so only the last needs an idle machine.
"""

import functools
import timeit
from pathlib import Path
from unittest import mock

import blackjax
import jax
import numpy as np
from run import header, main, published, row
from scipy import optimize

import scam
from scam.analyses.mcmc import mixing
from scam.estimation import sampling
from scam.estimation.lbfgs import lbfgs
from scam.estimation.newton import newton
from scam.estimation.runtime.threads import blas_threads_for
from scam.fitting.posterior import density
from scam.fitting.problem import build_problem
from scam.fitting.refits import replicates
from scam.fitting.search import objective_of, parameter_box
from scam.fitting.start import start_values
from scam.model import likelihood

MOST_STEPS = 4000
CHAINS, WARMUP, DRAWS, ACCEPTANCE = 2, 400, 500, 0.95


class Counted:
    def __init__(self, objective) -> None:
        self.objective, self.count = objective, 0

    def gradient(self, vector):
        self.count += 1
        return self.objective.gradient(vector)


def scipys(objective, start, box, *, curvature, tolerance, most_steps):
    """SciPy's L-BFGS-B, with the memory and the scaling that scam's has."""
    scale, vector = (1 + np.abs(curvature[box.free])) ** -0.5, box.clip(start)

    def evaluate(position):
        vector[box.free] = position * scale
        value, gradient = objective.gradient(vector)
        return value, gradient[box.free] * scale

    found = optimize.minimize(
        evaluate,
        vector[box.free] / scale,
        jac=True,
        method="L-BFGS-B",
        bounds=optimize.Bounds(box.lower[box.free] / scale, box.upper[box.free] / scale),
        options={"maxcor": 40, "gtol": tolerance, "ftol": 0, "maxiter": most_steps},
    )
    vector[box.free] = found.x * scale
    return vector


def quasi_newton(reference: Path, scratch: Path) -> None:
    header("Stock", "Gradients: scam", "SciPy", "Objective after Newton: scam", "SciPy")
    for folder in sorted((reference / "asap3").iterdir()):
        config = scam.import_stock(folder / f"{folder.name}.dat", scratch / folder.name).config
        problem = build_problem(scam.load(config))
        objective, box = objective_of(problem), parameter_box(problem.model.parameters)
        start, counts, values = start_values(problem.model, objective), [], []
        curvature = objective.hessian(box.clip(start)).diagonal()
        for method in (lbfgs, scipys):
            counted = Counted(objective)
            near = method(
                counted, start, box, curvature=curvature, tolerance=1e-3, most_steps=MOST_STEPS
            )
            counts.append(counted.count)
            values.append(newton(objective, near, box, tolerance=1e-6, most_hessians=200).value)
        row(folder.name, *counts, *(f"{value:.3f}" for value in values))


def warm_up(reference: Path, scratch: Path) -> None:
    fit = scam.fit(published(reference, scratch))
    sampler, free = density.sampler_of(fit, 1, lambda _: None), fit.problem.model.parameters.free
    frame = sampler.frame
    log_density = sampling.density_of_position(
        functools.partial(
            density.log_posterior, *jax.tree.map(_on_device, sampler.evaluate.args[1:4])
        ),
        frame,
    )

    def blackjaxs(key, diagonal):
        tuning = blackjax.window_adaptation(
            blackjax.nuts, log_density, diagonal, target_acceptance_rate=ACCEPTANCE
        )
        (state, settings), _ = tuning.run(key, np.zeros(len(free)), WARMUP)

        def transition(state, key):
            state, info = blackjax.nuts(log_density, **settings).step(key, state)
            return state, (sampling.bounded(frame, state.position)[0], info.num_integration_steps)

        return jax.lax.scan(transition, state, jax.random.split(key, DRAWS))[1]

    def report(name, vectors, steps):
        columns = np.reshape(vectors, (CHAINS * DRAWS, -1))[:, free].T
        least = mixing({str(at): column for at, column in enumerate(columns)}, CHAINS)[
            "ess_bulk"
        ].min()
        row(name, f"{np.mean(steps):.0f}", f"{least:.0f}", f"{1000 * least / np.sum(steps):.1f}")

    header("Warm-up", "Gradients a draw", "Least effective size", "Per 1,000 gradients")
    own = sampler.sample(chains=CHAINS, warmup=WARMUP, draws=DRAWS, target_acceptance=ACCEPTANCE)
    report("scam", own["vector"], own["n_steps"])
    for name, diagonal in [("blackjax, diagonal", True), ("blackjax, dense", False)]:
        chains = [blackjaxs(jax.random.key(chain), diagonal) for chain in range(CHAINS)]
        report(name, *map(np.array, zip(*chains, strict=True)))


def times(reference: Path, scratch: Path) -> None:
    fit = scam.fit(published(reference, scratch))
    model, objective, vector = (
        fit.problem.model,
        objective_of(fit.problem),
        fit.optimum.search.vector,
    )
    box, data = parameter_box(model.parameters), jax.device_put(model.data)
    start, free = start_values(model, objective), box.free

    def whole(part):
        full = start.copy()
        full[free] = part
        return full

    def trust_region():
        return optimize.minimize(
            lambda part: (lambda value, slope: (value, slope[free]))(
                *objective.gradient(whole(part))
            ),
            start[free],
            jac=True,
            hess=lambda part: objective.hessian(whole(part))[free][:, free],
            method="trust-constr",
            bounds=optimize.Bounds(box.lower[free], box.upper[free]),
            options={"gtol": 1e-6},
        )

    def bootstrap():
        return scam.bootstrap(fit, replicates=40, resample="data_only", progress=False)

    def one_by_one():
        with mock.patch.object(replicates, "descend_together", lambda _, starts, *rest: starts):
            return bootstrap()

    plain = jax.jit(jax.hessian(lambda at, data: likelihood.objective(model.structure, at, data)))
    header("The 2007 model", "scam, ms", "Otherwise, ms", "By")
    for work, ours, theirs, other in [
        (
            "Search",
            lambda: newton(objective, start, box, tolerance=1e-6, most_hessians=200),
            trust_region,
            "SciPy's trust-constr",
        ),
        (
            "Hessian",
            lambda: objective.hessian(vector),
            lambda: np.asarray(plain(vector, data)),
            "jax.hessian",
        ),
        ("40 refits", bootstrap, one_by_one, "Newton's method alone"),
    ]:
        with blas_threads_for(len(vector)):
            rounds = [[timeit.timeit(side, number=1) for side in (ours, theirs)] for _ in range(8)]
        row(work, *(f"{1000 * seconds:.3g}" for seconds in np.median(rounds[1:], axis=0)), other)


def _on_device(leaf):
    return jax.device_put(leaf) if isinstance(leaf, np.ndarray) else leaf


if __name__ == "__main__":
    main({"lbfgs": quasi_newton, "warmup": warm_up, "times": times}, __doc__)
