"""The runs of the ``sensitivities`` section, each checked."""

from typing import Any

from scam import limits
from scam.config.overrides import to_document
from scam.errors import InputError, Problems
from scam.fitting.variants import Changes, check_variant
from scam.inputs.assessment import Assessment
from scam.inputs.selectivity import selectivity_owners


def _without(assessment: Assessment, index: str) -> Changes:
    """The changes that drop an index, and any last years that it alone reaches.

    A block of selectivity that it shares passes to the next to use it.
    """
    config, changes = assessment.config, dict[str, Any]({f"indices.{index}": None})
    assert assessment.stock is not None
    end = max(each.last_row for each in assessment.stock.series if each.key != f"indices.{index}")
    if end < config.year_span.last:
        changes["years.last"] = end
    for name in (
        n for n, covariate in config.covariates.items() if index in covariate.catchability
    ):
        changes[f"covariates.{name}.catchability.{index}"] = None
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
        place = assessment.origin.where(key)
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
                fault = f"there must be from 1 to {limits.REFITS} runs; remove it or add an index"
                raise InputError(f"{place}: {fault}")
            for label, changes in found:
                if label in runs or label == "base":
                    raise InputError(f"{place}: the name {label!r} is taken; choose another")
                check_variant(assessment, changes, key)
                runs[label] = changes
    problems.raise_if_any()
    return runs
