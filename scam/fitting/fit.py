"""A finished fit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import jax
import numpy as np
import pandas as pd

from scam.advice.per_recruit import Schedule
from scam.advice.percentiles import History
from scam.advice.quantities import units_of
from scam.cautions import as_stored, ranked
from scam.core.recruitment import RecruitmentCurve
from scam.estimation.minimise import Optimum
from scam.fitting import basis, overview, warnings
from scam.fitting.problem import Problem
from scam.fitting.tables import detail, headline
from scam.inputs.assessment import Assessment


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """Estimates with standard errors. The errors are NaN unless the fit ``converged``.

    ``problem``, ``optimum`` and ``outputs`` are the working parts, for scam's own analyses.
    """

    problem: Problem
    optimum: Optimum
    outputs: dict[str, Any]

    @property
    def assessment(self) -> Assessment:
        return self.problem.assessment

    @property
    def converged(self) -> bool:
        """Whether the projected gradient is small and the Hessian positive definite."""
        return self.optimum.convergence.converged

    @property
    def objective(self) -> float:
        """The negative log-likelihood, with penalties and priors."""
        return self.optimum.search.value

    @property
    def max_gradient(self) -> float:
        return self.optimum.convergence.max_gradient

    @property
    def components(self) -> dict[str, float]:
        """The parts of the objective."""
        parts = dict(
            zip(self.problem.model.components, self.outputs["components"].tolist(), strict=True)
        )
        if self.assessment.config.recruitment.is_integrated:
            parts["Laplace correction"] = self.objective - sum(parts.values())
        return parts

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What to know before relying on the fit, with what could change the advice first."""
        return ranked(warnings.warnings(self))

    @cached_property
    def timeseries(self) -> pd.DataFrame:
        """Columns ``year, quantity, estimate, se, lower, upper``, with 95% intervals."""
        return headline.timeseries(self)

    @cached_property
    def reference_points(self) -> pd.DataFrame:
        """Columns ``quantity, estimate, se, lower, upper, note``, with stock status."""
        return headline.reference_points(self)

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """Each parameter's estimate, error, bounds and status."""
        return detail.parameters(self)

    @cached_property
    def covariance(self) -> pd.DataFrame:
        """The covariance of the estimated parameters not on a bound, on their own scales."""
        return detail.covariance(self)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table that a results folder holds for the fit."""
        return {
            "timeseries": self.timeseries,
            "reference_points": self.reference_points,
            "parameters": self.parameters,
            "runs": pd.DataFrame([headline.run_row(self, "base", "fit")]),
            "observations": detail.observations(self),
            "compositions": detail.compositions(self),
            "selectivity": detail.selectivity(self),
            "fleet_f": detail.fleet_f(self),
            "recruitment": detail.recruitment(self),
            "recruitment_curve": detail.recruitment_curve(self),
            "per_recruit": pd.DataFrame(self.outputs["curves"], columns=list(detail.CURVES)),
        }

    @property
    def units(self) -> dict[str, str]:
        """The unit of each quantity; empty for ratios, and where the YAML declares none."""
        return units_of(self.assessment.config)

    @property
    def summary(self) -> dict[str, Any]:
        """The fit's part of summary.json."""
        config, table = self.assessment.config, self.problem.model.parameters
        convergence = self.optimum.convergence
        return {
            "converged": self.converged,
            "objective": self.objective,
            "max_gradient": self.max_gradient,
            "components": self.components,
            "reason": convergence.reason,
            "parameters": int(table.free.sum()),
            "on_bound": [table.names[at] for at in convergence.on_bound],
            "at_fault": [table.names[at] for at in convergence.at_fault],
            "routes": self.optimum.routes,
            "years": config.year_span.model_dump(),
            "ages": config.age_span.model_dump(),
            "spawning_measure": "eggs" if config.life_history.fecundity else "biomass",
            "f_scale": config.reference_points.f_scale,
            "basis": headline.status_basis(self),
            "conditions": basis.conditions(config),
            "units": self.units,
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
        from scam.fitting.programs import evaluate

        problem, vector = self.problem, self.optimum.search.vector
        static, years = (problem.model.structure, problem.choices), len(problem.model.stock.years)

        def derived(at: jax.Array) -> tuple[jax.Array, jax.Array]:
            advice = evaluate(static, at, jax.device_put(problem.model.data), problem.settings)[1]
            value = function(
                advice._replace(series={k: v[:years] for k, v in advice.series.items()})
            )
            return value, value

        jacobian, value = jax.jit(jax.jacfwd(derived, has_aux=True))(vector)
        factor = self.optimum.convergence.factor
        if factor is None:
            return np.asarray(value), np.full(np.shape(value), np.nan)
        return np.asarray(value), np.linalg.norm(np.asarray(jacobian) @ factor, axis=-1)

    def known_values(self) -> dict[str, float]:
        """The estimates on the scale of the search, by name, to start a related fit from."""
        table, vector = self.problem.model.parameters, self.optimum.search.vector
        return {table.names[at]: float(vector[at]) for at in np.flatnonzero(table.present)}

    def _overview(self) -> overview.Overview:
        summary = {"name": self.assessment.config.name, **self.summary, **as_stored(self.warnings)}
        return overview.overview(summary, self.reference_points)

    def __repr__(self) -> str:
        return self._overview().as_text()

    def _repr_html_(self) -> str:
        return self._overview().as_html()
