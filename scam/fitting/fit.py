"""A finished fit: its tables for users, and its face for the analyses."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import jax
import numpy as np
import pandas as pd

from scam.advice.per_recruit import Schedule
from scam.advice.percentiles import History
from scam.advice.quantities import units_of
from scam.analysis import Draws
from scam.cautions import as_stored, ranked
from scam.config.analyses.bootstrap import Bootstrap
from scam.config.analyses.mcmc import Mcmc
from scam.config.analyses.projection import Projection
from scam.config.analyses.self_test import SelfTest
from scam.core.recruitment import RecruitmentCurve
from scam.fitting import basis, overview, warnings
from scam.fitting.ahead.futures import Futures
from scam.fitting.observed import Fitted, fitted
from scam.fitting.one_step import one_step_ahead
from scam.fitting.problem import build_problem
from scam.fitting.programs import evaluate
from scam.fitting.records import Execution, Forecast, Posterior, Replicates, Rows, Run
from scam.fitting.refits import runs, simulation, year_ahead
from scam.fitting.search import fit_problem
from scam.fitting.slopes.elasticities import elasticities
from scam.fitting.solution import Solution, precision
from scam.fitting.tables import (
    at_age,
    lengths,
    observations,
    parameters,
    recruitment,
    spreads,
    states,
    status,
    stock,
    varying,
)
from scam.inputs.assessment import Assessment, read_assessment

_PER_RECRUIT = ["f", "fpr", "ypr", "recruits", "spawning_output", "yield"]


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Solution):
    """Estimates with standard errors. The errors are NaN unless the fit ``converged``.

    The methods from ``observed`` on are its face, through which scam's own analyses work. They
    are no part of the public interface, and nor are ``problem``, ``optimum`` and ``outputs``.
    """

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What to know before relying on the fit, with what could change the advice first."""
        return ranked(warnings.warnings(self))

    @cached_property
    def timeseries(self) -> pd.DataFrame:
        """Columns ``year, quantity, estimate, se, lower, upper``, with 95% intervals."""
        return status.timeseries(self)

    @cached_property
    def reference_points(self) -> pd.DataFrame:
        """Columns ``quantity, estimate, se, lower, upper, note``, with stock status."""
        return status.reference_points(self)

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """Each parameter's estimate, error, bounds and status."""
        return parameters.parameters(self)

    @cached_property
    def covariance(self) -> pd.DataFrame:
        """The covariance of the estimated parameters not on a bound, on their own scales."""
        return parameters.covariance(self)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table that a results folder holds for the fit."""
        data, outputs = self.observed(), self.outputs
        found = {
            "timeseries": self.timeseries,
            "reference_points": self.reference_points,
            "parameters": self.parameters,
            "runs": pd.DataFrame([{"run": "base", "analysis": "fit", **status.run_row(self)}]),
            "observations": observations.observations(self, data),
            "compositions": observations.compositions(data),
            "selectivity": stock.selectivity(self),
            "fleet_f": stock.fleet_f(self),
            "recruitment": recruitment.recruitment(self),
            "recruitment_curve": recruitment.recruitment_curve(self),
            "per_recruit": pd.DataFrame(outputs["curves"], columns=_PER_RECRUIT),
            **lengths.length_tables(self, data),
        }
        if (structure := self.problem.model.structure).measured:
            found |= {
                "observations_at_age": at_age.observations_at_age(self),
                "catch_in_weight": at_age.catch_in_weight(self),
                "observation_sd": spreads.observation_sd(self, self.parameters),
                "observation_correlations": spreads.observation_correlations(self),
                "f_at_age": states.f_at_age(self),
            }
        if structure.states:
            found["process_deviations"] = states.process_deviations(self)
            found["process_sd"] = spreads.process_sd(self, self.parameters)
            found |= varying.varying_tables(self, self.parameters)
        return found

    @property
    def arrays(self) -> dict[str, Any]:
        """The contents of model.nc: (dimensions, values, unit) by name."""
        return stock.arrays(self, self.covariance)

    @property
    def units(self) -> dict[str, str]:
        """The unit of each quantity; empty for ratios, and where the YAML declares none."""
        return units_of(self.assessment.config)

    @property
    def summary(self) -> dict[str, Any]:
        """The fit's part of summary.json."""
        config, table = self.assessment.config, self.problem.model.parameters
        convergence, count = self.optimum.convergence, int(np.sum(table.free & table.is_state))
        of_states = {"state_space": {"states": count, **recruitment.recruitment_form(self)}}
        is_mean = config.reference_points.current_f_years > 1
        return {
            "converged": self.converged,
            "objective": self.objective,
            "max_gradient": self.max_gradient,
            "components": self.components,
            "reason": convergence.reason,
            "parameters": int(np.sum(table.free & ~table.is_state)),
            "on_bound": [table.names[at] for at in convergence.on_bound],
            "at_fault": [table.names[at] for at in convergence.at_fault],
            "routes": self.optimum.routes,
            "years": config.year_span.model_dump(),
            "ages": config.age_span.model_dump(),
            "spawning_measure": config.spawning_measure,
            "recruitment": recruitment.recruitment_form(self)["recruitment"],
            "f_scale": config.reference_points.f_scale,
            **({"current_f_years": basis.current_years(config)} if is_mean else {}),
            "basis": status.status_basis(self),
            "conditions": basis.conditions(config, self.problem.model.stock),
            "units": self.units,
            **(of_states if count else {}),
        }

    @property
    def schedule(self) -> Schedule:
        """The equilibrium conditions of the reference points, for ``scam.advice``'s functions."""
        plus_group = self.problem.model.structure.plus_group
        return Schedule(**jax.device_put(self.outputs["schedule"]), plus_group=plus_group)

    @property
    def history(self) -> History:
        """The annual estimates behind the percentile reference points."""
        return History(**jax.device_put(self.outputs["history"]))

    @property
    def curve(self) -> RecruitmentCurve:
        """The stock-recruit curve behind MSY."""
        return RecruitmentCurve(**jax.device_put(self.outputs["curve"]))

    def delta_method(self, function: Callable[[Any], jax.Array]) -> tuple[np.ndarray, np.ndarray]:
        """The estimate and standard error of any JAX function of the fit.

        ``function`` takes an object with ``series`` (a dict of the time series, by name),
        ``points`` (of the reference points), ``schedule``, ``history`` and ``curve``.
        """
        problem, vector = self.problem, self.optimum.search.vector
        years, data = len(problem.model.stock.years), jax.device_put(problem.model.data)

        def derived(at: jax.Array) -> tuple[jax.Array, jax.Array]:
            advice = evaluate(problem.static, at, data, problem.settings)[1]
            series = {name: values[:years] for name, values in advice.series.items()}
            value = function(advice._replace(series=series))
            return value, value

        jacobian, value = jax.jit(jax.jacfwd(derived, has_aux=True))(vector)
        if not self.converged:
            return np.asarray(value), np.full(np.shape(value), np.nan)
        return np.asarray(value), precision(self).errors_of(np.asarray(jacobian))

    def _overview(self) -> overview.Overview:
        summary = {"name": self.assessment.config.name, **self.summary, **as_stored(self.warnings)}
        return overview.overview(summary, self.reference_points)

    def __repr__(self) -> str:
        return self._overview().as_text()

    def _repr_html_(self) -> str:
        return self._overview().as_html()

    def observed(self, seed: int | None = None) -> list[Fitted]:
        """Each observation with its predictions and residuals; ``seed`` defaults to the YAML's."""
        return fitted(self, seed)

    def one_step_ahead(self, seed: int | None, progress: bool) -> list[Fitted]:
        """The same, with residuals that stay independent where states are random. It is slower."""
        return one_step_ahead(self, seed, progress)

    def as_run(self, run: str = "base", analysis: str = "fit") -> Run:
        """This fit, in the form of a refit."""
        return runs.as_run(runs.outcome_of(self), run, analysis)

    def refit(
        self,
        analysis: str,
        variants: Mapping[str, Mapping[str, Any]],
        execution: Execution,
        near: Mapping[str, Run] | None = None,
    ) -> list[Run]:
        """A refit with each named set of changes, from here or ``near``. Failures are marked."""
        return runs.refit_variants(self, analysis, variants, execution, near=near)[0]

    def restart(self, starts: int, sd: float, seed: int, execution: Execution) -> list[Run]:
        """Refits from start values that are scattered around the estimates."""
        return runs.refit_from_scatter(self, starts, sd, seed, execution)

    def simulate(
        self, analysis: str, settings: Bootstrap | SelfTest, execution: Execution
    ) -> Replicates:
        """Refits to data that are drawn as ``settings`` say. A self-test's have standard errors."""
        return simulation.refit_simulated(self, analysis, settings, execution)

    def forecast(self, last_years: Sequence[int], execution: Execution) -> list[Forecast]:
        """For each year, a refit that ends there and its prediction of the next year's indices."""
        return year_ahead.forecasts(self, last_years, execution)

    def slopes(self, quantities: Sequence[str]) -> Iterator[tuple[str, Rows]]:
        """The elasticities of reference points, which must be above zero, by each input."""
        return elasticities(self, quantities)

    def sample(self, settings: Mcmc, progress: bool) -> Posterior:
        """Draws from the posterior."""
        from scam.fitting.posterior.density import sample  # blackjax is slow to import.

        return sample(self, settings, progress)

    def ahead(self, settings: Projection, ensemble: Draws | None = None) -> Futures:
        """Draws of the stock after its last year, ready for any harvest."""
        return Futures(self, settings, ensemble)


def fit(assessment: Assessment | str | os.PathLike[str], *, start: Fit | None = None) -> Fit:
    """Fit the catch-at-age model, with standard errors and reference points.

    Args:
        assessment: from ``scam.load``, or the path of a YAML file.
        start: a fit of a similar assessment, whose estimates are tried first.

    A fit that does not converge is returned all the same: see ``Fit.converged``.

    >>> shorter = fit.assessment.with_changes({"years.last": 2018})
    >>> scam.fit(shorter, start=fit).timeseries["year"].max().item()
    2018
    """
    if not isinstance(assessment, Assessment):
        assessment = read_assessment(assessment)
    found = fit_problem(build_problem(assessment), None if start is None else start.known_values())
    return Fit(found.problem, found.optimum, found.outputs)
