"""How an analysis starts: its keyword arguments become keys of the YAML, and are checked."""

from collections.abc import Mapping
from typing import Any

from scam.analyses.validation import check
from scam.config.analyses.sections import STEPS
from scam.config.overrides import look_up
from scam.errors import InputError
from scam.fitting.fit import Fit
from scam.inputs.assessment import Assessment


def require_convergence(fit: Fit, key: str) -> None:
    if STEPS[key].needs_convergence and not fit.converged:
        raise InputError(
            f"{key} needs a base fit that converged, but {fit.summary['reason']}; "
            "mend the model first"
        )


def with_section(fit: Fit, key: str, section: Mapping[str, Any] | None) -> Assessment:
    """The fit's assessment with ``section``, if there is one, in place of the YAML's."""
    if section is None:
        return fit.assessment
    return fit.assessment.with_changes({key: None}).with_changes({key: section})


def settings_for(fit: Fit, key: str, **options: Any) -> Any:
    """The section ``key``, checked, with each option that is not None in place of the YAML's."""
    require_convergence(fit, key)
    assessment = fit.assessment
    changes = {f"{key}.{name}": value for name, value in options.items() if value is not None}
    if not changes and getattr(assessment.config, key) is None:
        changes = {key: {}}
    # A mapping that is passed replaces the YAML's, where a change would add to it.
    emptied = [
        name
        for name, value in changes.items()
        if isinstance(value, Mapping) and look_up(assessment.config, name)
    ]
    assessment = assessment.with_changes(dict.fromkeys(emptied)).with_changes(changes)
    check(assessment, key)
    return getattr(assessment.config, key)
