"""Checks of the ``projection`` section that need the rest of the assessment. No JAX."""

from collections.abc import Iterator

from scam.advice.settings import percent_labels
from scam.config.analyses.projection import P_STAR, Projection, Scenario
from scam.config.deviations import Covariate
from scam.config.messages import suggestion
from scam.config.schema import Config
from scam.errors import Problems
from scam.fitting.basis import resampled_years
from scam.inputs.assessment import Assessment


def _point_names(config: Config, kind: str) -> list[str]:
    names = ["target", "limit", "terminal", "msy", *percent_labels(config)]
    others = ["f_0_1", "f_max", P_STAR] if kind == "f" else ["unfished_spawning"]
    return [*(f"{kind}_{name}" for name in names), *others]


def _scenario_faults(
    config: Config, settings: Projection, scenario: Scenario
) -> Iterator[tuple[str, str]]:
    named = [("rule.f" if scenario.rule else "f", "f", rate) for rate in scenario.rates]
    if rule := scenario.rule:
        named += [(f"rule.{key}", "spawning", getattr(rule, key)) for key in ("trigger", "cutoff")]
    for key, kind, name in named:
        if isinstance(name, str) and name not in (known := _point_names(config, kind)):
            yield key, f"{name!r} is no reference point of this kind; {suggestion(name, known)}"
        if name == P_STAR and not settings.is_random:
            yield key, f"{P_STAR} needs draws; change projection.uncertainty from none"
    left = settings.years - len(settings.interim_catch)
    for key, values in [("f", scenario.f), ("catch", scenario.catch)]:
        if values and len(values) > left:
            remedy = "raise projection.years, or list fewer"
            yield key, f"{len(values)} values for {left} years; {remedy}"


def _lags(covariate: Covariate, settings: Projection) -> list[int]:
    """Those of its effects that a projection feels."""
    on_curve = covariate.recruitment if settings.recruitment != "resampled" else None
    return [effect.lag for effect in (on_curve, covariate.natural_mortality) if effect]


def _faults(assessment: Assessment, settings: Projection) -> Iterator[tuple[str, str]]:
    config, stock = assessment.config, assessment.stock
    assert stock is not None
    for name, scenario in settings.scenarios.items():
        for key, fault in _scenario_faults(config, settings, scenario):
            yield f"projection.scenarios.{name}.{key}", fault
    for name, values in settings.covariates.items():
        key, known = f"projection.covariates.{name}", list(config.covariates)
        if name not in known:
            yield key, f"there is no such covariate; {suggestion(name, known)}"
        elif len(values) > settings.years:
            yield key, f"{len(values)} values for {settings.years} years; raise projection.years"
        elif (
            min(_lags(config.covariates[name], settings), default=settings.years) >= settings.years
        ):
            yield (
                key,
                (
                    "these values act on no natural mortality or stock-recruit curve in the years "
                    "projected, given their lags; remove them, or raise projection.years"
                ),
            )
    span, points = config.year_span, config.reference_points
    first, last = settings.recruitment_years.resolve(span.first, span.last)
    if last < first:
        yield "projection.recruitment_years", f"choose years within {span.first}-{span.last}"
    elif not len(resampled_years(config, settings)):
        yield (
            "projection.recruitment_years",
            f"the recruits of {span.first}, the first year, have no deviation; add later years",
        )
    first, last = points.selectivity_years.resolve(span.first, span.last)
    directed = [name not in points.fixed_fleets for name in config.fleets]
    if not stock.fished_years()[directed][:, (stock.years >= first) & (stock.years <= last)].any():
        yield (
            "projection",
            "there is no directed fishing in reference_points.selectivity_years, and so no "
            "selectivity to project with; widen those years",
        )


def check_projection(assessment: Assessment, settings: Projection) -> None:
    problems = Problems()
    for key, fault in _faults(assessment, settings):
        problems.add(f"{assessment.origin.where(key)}: {fault}")
    problems.raise_if_any()
