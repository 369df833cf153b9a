"""Changed assessments, and what their models estimate. No JAX, as ``scam check`` builds them."""

from collections.abc import Mapping
from typing import Any

from scam.config.base import AtAge
from scam.config.groups import Group
from scam.config.overrides import look_up, to_document
from scam.config.parameter import Parameter
from scam.errors import InputError
from scam.fitting.problem import build_problem
from scam.inputs.assessment import Assessment

Changes = dict[str, Any]


def check_variant(assessment: Assessment, changes: Mapping[str, Any], key: str) -> None:
    """Raise if the variant cannot be built, naming the ``key`` that asked for it."""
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
        problems = (f"{place}: {text.removeprefix(prefix)}" for text in error.problems)
        raise InputError(*problems) from None


def _has_groups(assessment: Assessment, key: str, first: str) -> InputError:
    return InputError(
        f"{assessment.origin.where(key)}: one number would replace its groups; name one, "
        f"such as {first}"
    )


def held_at(assessment: Assessment, key: str, value: float) -> Changes:
    """The changes that hold a parameter or any other number at ``value``. A prior is kept."""
    config, present = assessment.config, look_up(assessment.config, key)
    if isinstance(present, AtAge) and present.value is None:
        remedy = f"{key}_scale" if key == "biology.natural_mortality" else "sensitivities"
        raise InputError(
            f"{assessment.origin.where(key)}: one number would replace values that differ "
            f"by age or year; use {remedy}"
        )
    if isinstance(present, list) and present and isinstance(present[0], Group):
        if len(present) > 1 or present[0].label:
            raise _has_groups(assessment, key, f"{key}[{present[0].label}]")
        if (present := present[0]).shared:
            raise InputError(
                f"{assessment.origin.where(key)}: one number would end its sharing; give the group "
                "its ages, and name the parameter as parameters.csv does"
            )
    if present is None and config.is_state_space:
        usual = [name for name in is_estimated(assessment) if name.startswith(f"{key}[")]
        if usual:
            raise _has_groups(assessment, key, usual[0])
    if "[" in key.rpartition(".")[2]:
        table = build_problem(assessment).model.parameters
        priors = {table.names[at]: prior for at, prior in table.priors.items()}
        key, present = f"parameters.{key}", Parameter.model_construct(prior=priors.get(key))
    setting: Any = int(value) if type(present) is int and value == int(value) else value
    if isinstance(present, Parameter) and present.prior is not None:
        setting = {"fixed": value, "prior": to_document(present.prior)}
    changes = {key: setting}
    if config.recruitment.is_integrated and config.survival is None:
        changes["recruitment.random_effects"] = True
    elif config.has_log_sigma and not config.has_random_recruits:
        changes["recruitment.with_log_sigma"] = True
    return changes


def is_estimated(assessment: Assessment) -> dict[str, bool]:
    """Whether each of the model's parameters is, by its name."""
    table = build_problem(assessment).model.parameters
    return dict(zip(table.names, table.free.tolist(), strict=True))
