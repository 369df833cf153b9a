"""Projections of a fit under harvest scenarios, and the risk-based target."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from scam.analyses.bootstrap import bootstrap
from scam.analyses.common.options import require_convergence, with_section
from scam.analyses.mcmc import mcmc
from scam.analyses.projection import sentences, tables
from scam.analyses.projection.risk import risk_target
from scam.analyses.projection.scenarios import harvest_of
from scam.analyses.validation import check
from scam.analysis import Analysis, estimates_table
from scam.cautions import prefixed, rank_of, ranked
from scam.config.analyses.projection import P_STAR, Projection, Scenario
from scam.config.overrides import to_document
from scam.config.parameter import sigma_from_cv
from scam.errors import InputError
from scam.fitting.basis import current_years, future_processes
from scam.fitting.fit import Fit, Futures
from scam.fitting.yardsticks import yardsticks
from scam.inputs.assessment import Assessment
from scam.wording import significant

_ENSEMBLES: dict[Any, Any] = {"bootstrap": bootstrap, "mcmc": mcmc}


def _with_options(fit: Fit, options: dict[str, Any]) -> Assessment:
    """The section with each option that was given in place of its key, whole.

    Dotted keys would merge the scenarios with the file's, and split a name such as "1.5 kt".
    """
    section = to_document(fit.assessment.config.projection or Projection())
    if (recruitment := options["recruitment"]) is not None:
        section.pop("recruitment_years" if recruitment == "curve" else "recruitment_sigma", None)
    section |= {key: value for key, value in options.items() if value is not None}
    return with_section(fit, "projection", section)


def _risk_targets(
    fit: Fit, settings: Projection, ahead: Futures
) -> tuple[np.ndarray, list[dict[str, Any]], str]:
    """The F that P* gives each draw in each year, its rows of estimates.csv, and a sentence."""
    points, config = ahead.points, fit.assessment.config
    risk, interim = settings.p_star.probability, len(settings.interim_catch)
    sigma = float(sigma_from_cv(settings.p_star.implementation_cv))
    now = np.where(points["f_terminal"] > 0, points["f_terminal"], np.nan)
    ratio = risk_target(points["f_limit"] / now, risk, sigma)
    at_limit = ahead.under(harvest_of(Scenario(f=["f_limit"]), settings, points))
    catch = risk_target(at_limit["catch"][:, interim], risk, sigma)
    f = ratio * fit.reference_points.set_index("quantity")["estimate"]["f_terminal"]
    last = config.year_span.last
    case, unit, year = f"P* = {risk:g}", fit.units["landings"], last + interim + 1
    rows = [
        {"quantity": P_STAR, "estimate": f, "case": case, "unit": "per year"},
        {"quantity": f"{P_STAR}_over_terminal", "estimate": ratio, "case": case},
        {"quantity": "catch_p_star", "estimate": catch, "case": f"{case}, {year}", "unit": unit},
    ]
    recent = current_years(config)
    ways = [
        f"at {significant(ratio)} times the F of {recent} (F = {significant(f)})" * (ratio >= 0),
        f"with a catch in {year} of {significant(catch)} {unit}".strip() * (catch >= 0),
    ]
    line = "There is no risk-based target, as f_limit does not exist."
    if any(ways):
        kind = yardsticks(fit.summary["basis"])["f_limit"].qualifier
        line = f"The risk of F above its {kind}limit is {case} {', or '.join(filter(None, ways))}."
    generator = np.random.default_rng([config.seed_of(settings), 2])
    errors = np.exp(sigma * generator.standard_normal((len(now), settings.years)))
    return ratio * now[:, None] * errors, rows, line


def _project(
    fit: Fit, settings: Projection, ahead: Futures, members: int, warnings: list[str]
) -> Analysis:
    years = fit.assessment.config.year_span.last + 1 + np.arange(settings.years)
    points, sigma = ahead.points, ahead.sigma
    lines = [
        sentences.method_line(fit, settings, years, sigma, members),
        *future_processes(fit.assessment.config, settings),
        sentences.basis_line(fit),
    ]
    estimates: list[dict[str, Any]] = []
    if settings.is_random:
        points[P_STAR], estimates, line = _risk_targets(fit, settings, ahead)
        lines.append(line)
    harvests, futures, series, decisions = {}, {}, [], []
    for name, scenario in settings.chosen_scenarios.items():
        harvests[name] = harvest = harvest_of(scenario, settings, points)
        futures[name] = ahead.under(harvest)
        series.append(tables.timeseries(name, years, futures[name]))
        decisions.append(tables.decisions(series[-1], harvest, futures[name], points))
    by_year = pd.concat(series, ignore_index=True)
    warnings += [
        *ahead.warnings,
        *(text for text in fit.warnings if rank_of(text) == "status"),
        *sentences.point_warnings(points, harvests),
        *sentences.scenario_warnings(settings, decisions, harvests),
        *sentences.recruitment_warnings(fit, settings, sigma),
        *sentences.walk_warnings(fit, settings, by_year),
    ]
    found = {
        "projection": pd.concat(decisions, ignore_index=True),
        "projection_timeseries": by_year,
        "estimates": estimates_table("projection", estimates),
    }
    if not settings.is_random:
        ends = ("lower", "upper")
        for table in found.values():
            table[[column for column in table if column.endswith(ends)]] = np.nan
    stored = tables.in_arviz_layout(years, futures, points) if settings.is_random else None
    brief = sentences.brief(fit, settings, decisions)
    return Analysis("projection", found, tuple(lines), ranked(warnings), stored, brief)


def projection(
    fit: Fit,
    *,
    ensemble: Analysis | None = None,
    years: int | None = None,
    scenarios: Mapping[str, Mapping[str, Any]] | None = None,
    interim_catch: float | Sequence[float] | None = None,
    uncertainty: str | None = None,
    draws: int | None = None,
    recruitment: str | None = None,
    recruitment_sigma: float | None = None,
    recruitment_years: Mapping[str, int] | None = None,
    covariates: Mapping[str, float | Sequence[float]] | None = None,
    p_star: float | Mapping[str, float] | None = None,
    largest_f: float | None = None,
    seed: int | None = None,
) -> Analysis:
    """Project the stock under each scenario.

    Args:
        fit: the base fit, which must have converged. Its YAML gives the defaults.
        ensemble: a finished ``bootstrap`` or ``mcmc`` of this fit, to draw from.
        years: how many years ahead.
        scenarios: by name, each with an ``f``, a ``catch`` or a ``rule``; they replace the YAML's.
        interim_catch: the landings already decided for the first years.
        uncertainty: ``"hessian"``, ``"none"``, or an ensemble's name, which is run if not given.
        draws, seed: how many futures, and their seed.
        recruitment: ``"curve"``, ``"resampled"`` or ``"resampled_deviations"``.
        recruitment_sigma, recruitment_years: the curve's sigma, or the years that are resampled.
        covariates: the future values of any, by name; the others carry on by their processes.
        p_star: the accepted probability that F is above its limit.
        largest_f: the most F that is spent on a catch.

    Tables:
        projection: the decision table, by ``scenario`` and ``year``. It has the medians ``catch``,
            ``f`` and ``spawning_output``, each with ``_lower`` and ``_upper`` (95%); then
            ``probability_`` followed by ``f_above_limit``, ``spawning_below_limit``,
            ``spawning_ever_below_limit``, ``f_above_target`` and ``spawning_below_target``; and
            ``requested_catch``, ``probability_catch_short`` and the number of ``draws``.
        projection_timeseries: ``scenario, year, quantity, estimate, se, lower, upper``, for
            ``catch, f, full_f, spawning_output, biomass, recruits``.
        estimates: ``f_p_star``, ``f_p_star_over_terminal`` and ``catch_p_star``.

    ``draws`` holds every future, unless the projection is deterministic.

    >>> found = scam.projection(fit, years=2, scenarios={"quota": {"catch": 100}})
    >>> found["projection"]["catch"].round(6).tolist()
    [100.0, 100.0]
    """
    options = {key: value for key, value in locals().items() if key in Projection.model_fields}
    require_convergence(fit, "projection")
    if ensemble is not None:
        source = getattr(ensemble, "name", None)
        if source not in _ENSEMBLES or uncertainty not in (None, source):
            raise InputError(
                "projection: ensemble must be the result of scam.bootstrap or scam.mcmc, and the "
                "one that uncertainty names; pass that, or leave one of them out"
            )
        uncertainty = source
    assessment = _with_options(fit, options | {"uncertainty": uncertainty})
    check(assessment, "projection")
    settings, warnings = assessment.config.projection, list[str]()
    assert settings is not None
    members = settings.draws
    if settings.uncertainty in _ENSEMBLES:
        ensemble = ensemble or _ENSEMBLES[settings.uncertainty](fit)
        warnings += [prefixed(f"From {ensemble.name}: ", text) for text in ensemble.warnings]
        if ensemble.draws is None:
            warnings.append(f"Nothing was projected, as {ensemble.name} gave no draws.")
            return Analysis("projection", warnings=tuple(warnings))
        members = np.size(ensemble.draws.groups["posterior"]["spawning_terminal"][1])
    ahead = fit.ahead(settings, ensemble.draws if ensemble else None)
    return _project(fit, settings, ahead, members, warnings)
