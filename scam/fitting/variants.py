"""The changed assessments that each batch refits. No JAX, so that ``scam check`` can build them."""

from collections.abc import Mapping
from typing import Any

from scam import limits
from scam.config.base import AtAge
from scam.config.overrides import look_up, to_document
from scam.config.parameter import Parameter
from scam.errors import InputError, Problems
from scam.fitting.problem import build_problem
from scam.inputs.assessment import Assessment
from scam.inputs.consistency import selectivity_owners

Changes = dict[str, Any]


def changed(assessment: Assessment, changes: Mapping[str, Any], key: str) -> Assessment:
    """The variant, whose errors name the ``key`` that asked for it."""
    try:
        variant = assessment.with_changes(changes)
        if not (variant.stock and variant.stock.from_growth):
            table = build_problem(variant).model.parameters
            for name in (n for n, here in zip(table.names, table.present, strict=True) if not here):
                if changes.get(name, changes.get(f"parameters.{name}")) is not None:
                    raise InputError(
                        f"{name} has no part in this model, so changing it does nothing; "
                        "remove it, or change the model too"
                    )
    except InputError as error:
        place, prefix = assessment.origin.where(key), f"{assessment.source} with changes, "
        raise InputError(
            *(f"{place}: {text.removeprefix(prefix)}" for text in error.problems)
        ) from None
    return variant


def _without(assessment: Assessment, index: str) -> Changes:
    """The changes that drop an index. A block that it shares passes to the next to use it."""
    config, changes = assessment.config, dict[str, Any]({f"indices.{index}": None})
    shared = {block.name: block for block in config.indices[index].selectivity or [] if block.name}
    for key, blocks, _ in selectivity_owners(config):
        if key != f"indices.{index}.selectivity" and any(b.same_as in shared for b in blocks):
            changes[key] = [
                to_document(shared.pop(block.same_as)) | {"from": block.first_year}
                if block.same_as is not None and block.same_as in shared
                else to_document(block)
                for block in blocks
            ]
    return changes


def sensitivity_variants(assessment: Assessment) -> dict[str, Changes]:
    """Each sensitivity run's changes, checked, by the run's name."""
    config, problems = assessment.config, Problems()
    runs: dict[str, Changes] = {}
    for name, sensitivity in (config.sensitivities or {}).items():
        key = f"sensitivities.{name}"
        if sensitivity.grid is not None:
            found = [
                (f"{name}: " + ", ".join(f"{k}={v}" for k, v in changes.items()), changes)
                for changes in sensitivity.grid.combinations()
            ]
        elif sensitivity.leave_out is not None:
            found = [(f"{name}: {index}", _without(assessment, index)) for index in config.indices]
        else:
            found = [(name, sensitivity.changes or {})]
        with problems.collect():
            if not found or len(runs) + len(found) > limits.REFITS:
                raise InputError(
                    f"{assessment.origin.where(key)}: there must be from 1 to {limits.REFITS} "
                    "runs; remove it or add an index"
                )
            for label, changes in found:
                if label in runs or label == "base":
                    raise InputError(
                        f"{assessment.origin.where(key)}: the name {label!r} is taken; "
                        "choose another"
                    )
                changed(assessment, changes, key)
                runs[label] = changes
    problems.raise_if_any()
    return runs


def peel_years(assessment: Assessment, peels: int, key: str) -> list[int]:
    """The last year of each peel."""
    years = assessment.config.year_span
    if peels > len(years) - 2:
        raise InputError(
            f"{assessment.origin.where(key)}: {peels} peels would leave fewer than 2 of the "
            f"{len(years)} years; ask for {len(years) - 2} or fewer"
        )
    return [years.last - peel for peel in range(1, peels + 1)]


def check_retrospective(assessment: Assessment) -> None:
    assert assessment.config.retrospective is not None
    peel_years(assessment, assessment.config.retrospective.peels, "retrospective.peels")


def check_hindcast(assessment: Assessment) -> None:
    assert assessment.config.hindcast is not None
    peel_years(assessment, assessment.config.hindcast.peels, "hindcast.peels")
    if not assessment.config.indices:
        raise InputError(
            f"{assessment.origin.where('hindcast')}: there is no index to forecast; add one, or "
            "remove this section"
        )


def held_at(assessment: Assessment, key: str, value: float) -> Changes:
    """The changes that hold a parameter or any other number at ``value``. A prior is kept."""
    config, present = assessment.config, look_up(assessment.config, key)
    if isinstance(present, AtAge) and present.value is None:
        scale = (
            "; use biology.natural_mortality_scale"
            if key == "biology.natural_mortality"
            else "; use sensitivities"
        )
        raise InputError(
            f"{assessment.origin.where(key)}: one number would replace values that differ "
            f"by age or year{scale}"
        )
    if "[" in key.rpartition(".")[2]:
        key, present = f"parameters.{key}", config.parameters.get(key)
    setting: Any = int(value) if type(present) is int and value == int(value) else value
    if isinstance(present, Parameter) and present.prior is not None:
        setting = {"fixed": value, "prior": to_document(present.prior)}
    changes = {key: setting}
    if config.recruitment.is_integrated:
        changes["recruitment.random_effects"] = True
    return changes


def check_profiles(assessment: Assessment) -> None:
    problems = Problems()
    for key, profile in (assessment.config.profiles or {}).items():
        for value in (min(profile.grid()), max(profile.grid())):
            with problems.collect():
                changed(assessment, held_at(assessment, key, value), f"profiles.{key}")
    problems.raise_if_any()


def check_bootstrap(assessment: Assessment) -> None:
    """Check that each redrawn input can take the values that it may be given."""
    assert assessment.config.bootstrap is not None
    problems, table = Problems(), build_problem(assessment).model.parameters
    estimated = {name for name, free in zip(table.names, table.free, strict=True) if free}
    for key, redraw in assessment.config.bootstrap.redraw.items():
        place, present = f"bootstrap.redraw.{key}", look_up(assessment.config, key)
        in_one_block = key.replace(".selectivity.", ".selectivity.0.")
        if {key, in_one_block} & estimated or (
            isinstance(present, Parameter) and present.fixed is None
        ):
            problems.add(
                f"{assessment.origin.where(place)}: this parameter is estimated; fix it in the "
                "base model, or remove it here"
            )
        for value in (
            redraw.uniform or redraw.bounds or (redraw.normal or redraw.lognormal or [])[:1]
        ):
            with problems.collect():
                changed(assessment, held_at(assessment, key, value), place)
    problems.raise_if_any()
