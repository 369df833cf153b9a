"""Checks of the ``mcmc`` and ``influence`` sections against the rest of the assessment. No JAX."""

from collections import defaultdict

import numpy as np

from scam.config.messages import suggestion
from scam.config.schema import Config
from scam.errors import InputError, Problems
from scam.fitting.problem import build_problem
from scam.inputs.assessment import Assessment

_MOST_VALUES = 200_000_000  # that the draws may hold: 1.6 GB


def point_names(config: Config) -> list[str]:
    """The estimates in reference_points.csv."""
    from scam.advice.quantities import by_point_name

    blank = np.zeros(len(config.reference_points.fpr_percent))
    return list(by_point_name(config, defaultdict(lambda: blank)))


def check_mcmc(assessment: Assessment) -> None:
    from scam.advice.quantities import SERIES

    settings, model = assessment.config.mcmc, build_problem(assessment).model
    assert settings is not None
    if not model.parameters.free.any():
        raise InputError(
            f"{assessment.origin.where('mcmc')}: every parameter is fixed, so there is nothing to "
            "draw; estimate one, or remove this section"
        )
    each = len(model.parameters.names) + len(SERIES) * model.stock.horizon
    if settings.draws > (most := _MOST_VALUES // (each * settings.chains)):
        raise InputError(
            f"{assessment.origin.where('mcmc.draws')}: so many draws of a model this large would "
            f"fill the memory; ask for {most} or fewer"
        )


def check_influence(assessment: Assessment) -> None:
    assert assessment.config.influence is not None
    known, problems = point_names(assessment.config), Problems()
    place = assessment.origin.where("influence.quantities")
    for name in assessment.config.influence.quantities:
        if name.startswith("probability_"):
            problems.add(
                f"{place}: {name} depends on a standard error as well as an estimate; name the "
                "status ratio itself, such as f_over_limit"
            )
        elif name not in known:
            problems.add(f"{place}: {name!r} is no management quantity; {suggestion(name, known)}")
    problems.raise_if_any()
