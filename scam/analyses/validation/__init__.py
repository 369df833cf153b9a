"""Checks of each section against the rest of the assessment: ``check_<key>``, if it needs one.

They stand apart from the analyses so that ``scam check`` loads neither JAX nor pandas.
"""

from typing import Any

from scam.advice.quantities import SERIES, point_names
from scam.analyses.validation.projection import check_projection as check_projection
from scam.analyses.validation.sensitivities import sensitivity_variants
from scam.config.messages import suggestion
from scam.config.overrides import look_up
from scam.config.parameter import Parameter
from scam.errors import InputError, Problems
from scam.fitting.variants import check_variant, held_at, is_estimated
from scam.inputs.assessment import Assessment

_MOST_VALUES = 200_000_000  # that the draws may hold: 1.6 GB


def check_mcmc(assessment: Assessment, settings: Any) -> None:
    estimated = is_estimated(assessment)
    assert assessment.stock is not None
    if not any(estimated.values()):
        raise InputError(
            f"{assessment.origin.where('mcmc')}: every parameter is fixed, so there is nothing to "
            "draw; estimate one, or remove this section"
        )
    each = len(estimated) + len(SERIES) * assessment.stock.horizon
    if settings.draws > (most := _MOST_VALUES // (each * settings.chains)):
        raise InputError(
            f"{assessment.origin.where('mcmc.draws')}: so many draws of a model this large would "
            f"fill the memory; ask for {most} or fewer"
        )


def check_influence(assessment: Assessment, settings: Any) -> None:
    known, problems = point_names(assessment.config), Problems()
    place = assessment.origin.where("influence.quantities")
    for name in settings.quantities:
        if name.startswith("probability_"):
            problems.add(
                f"{place}: {name} depends on a standard error as well as an estimate; name the "
                "status ratio itself, such as f_over_limit"
            )
        elif name not in known:
            problems.add(f"{place}: {name!r} is no management quantity; {suggestion(name, known)}")
    problems.raise_if_any()


def _check_peels(assessment: Assessment, peels: int, key: str) -> None:
    years = assessment.config.year_span
    if peels > len(years) - 2:
        raise InputError(
            f"{assessment.origin.where(key)}: {peels} peels would leave fewer than 2 of the "
            f"{len(years)} years; ask for {len(years) - 2} or fewer"
        )


def check_retrospective(assessment: Assessment, settings: Any) -> None:
    _check_peels(assessment, settings.peels, "retrospective.peels")


def check_hindcast(assessment: Assessment, settings: Any) -> None:
    _check_peels(assessment, settings.peels, "hindcast.peels")
    if not assessment.config.indices:
        raise InputError(
            f"{assessment.origin.where('hindcast')}: there is no index to forecast; add one, or "
            "remove this section"
        )


def check_reweighting(assessment: Assessment, settings: Any) -> None:
    place = assessment.origin.where("reweighting")
    if assessment.config.has_f_states:
        raise InputError(
            f"{place}: Francis's method adjusts sample sizes, and this model has none, as it "
            "estimates the variances of its data; remove this section"
        )
    if assessment.config.is_state_space:
        raise InputError(
            f"{place}: random effects absorb the scatter that Francis's method measures; remove "
            "this section, and choose a likelihood that estimates it, such as logistic_normal"
        )


def check_residuals(assessment: Assessment, settings: Any) -> None:
    stock = assessment.stock
    assert stock is not None
    if assessment.config.is_state_space and not assessment.config.has_f_states:
        cells = sum(each.values.size for each in stock.observations)
        unknowns = sum(is_estimated(assessment).values())
        if (cells + unknowns) * unknowns > _MOST_VALUES / 4:
            raise InputError(
                f"{assessment.origin.where('residuals')}: those of {cells} cells and {unknowns} "
                "parameters and random effects would fill the memory; remove this section"
            )


def check_profiles(assessment: Assessment, settings: Any) -> None:
    problems = Problems()
    for key, profile in settings.items():
        for value in (min(profile.grid()), max(profile.grid())):
            with problems.collect():
                check_variant(assessment, held_at(assessment, key, value), f"profiles.{key}")
    problems.raise_if_any()


def check_bootstrap(assessment: Assessment, settings: Any) -> None:
    """Check that each redrawn input can take the values that it may be given."""
    problems, estimated = Problems(), {n for n, free in is_estimated(assessment).items() if free}
    for key, redraw in settings.redraw.items():
        place, present = f"bootstrap.redraw.{key}", look_up(assessment.config, key)
        names = {key, key.replace(".selectivity.", ".selectivity.0.")}  # as in its only block
        if names & estimated or (isinstance(present, Parameter) and present.fixed is None):
            problems.add(
                f"{assessment.origin.where(place)}: this parameter is estimated; fix it in the "
                "base model, or remove it here"
            )
        centre = (redraw.normal or redraw.lognormal or [])[:1]
        for value in redraw.uniform or redraw.bounds or centre:
            with problems.collect():
                check_variant(assessment, held_at(assessment, key, value), place)
    problems.raise_if_any()


def check_sensitivities(assessment: Assessment, settings: Any) -> None:
    sensitivity_variants(assessment)


def check(assessment: Assessment, key: str) -> None:
    """Raise ``InputError`` if the section cannot be done."""
    if function := globals().get(f"check_{key}"):
        function(assessment, getattr(assessment.config, key))
