"""The analyses that start from the base fit. This is the one place that lists them."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from scam import limits
from scam.config.analyses.bootstrap import Bootstrap
from scam.config.analyses.hindcast import Hindcast
from scam.config.analyses.influence import Influence
from scam.config.analyses.jitter import Jitter
from scam.config.analyses.mcmc import Mcmc
from scam.config.analyses.profiles import ProfileValues
from scam.config.analyses.projection import Projection
from scam.config.analyses.residuals import Residuals
from scam.config.analyses.retrospective import Retrospective
from scam.config.analyses.reweighting import Reweighting
from scam.config.analyses.self_test import SelfTest
from scam.config.analyses.sensitivities import NamedSensitivity
from scam.config.base import Section


@dataclass(frozen=True)
class Step:
    """How a section is run and shown.

    Its function is ``scam.analyses.<key>.<key>``, its part of the page
    ``scam.report.sections.<key>.section``, and any check ``scam.analyses.validation.check_<key>``.

    Attributes:
        title: its heading in the report.
        place: its rank among the report's analyses, the lowest first.
        refits: it takes workers, scheduler, checkpoints and progress.
        shows_progress: it makes no refits, but takes progress.
        needs_convergence: it is skipped if the base fit did not converge.
        shows_runs: the terminal lists its runs beside the base fit.
        takes_ensemble: it is handed the finished analysis that its ``uncertainty`` names.
    """

    title: str
    place: int = 1000
    refits: bool = False
    shows_progress: bool = False
    needs_convergence: bool = True
    shows_runs: bool = False
    takes_ensemble: bool = False


class FitAnalyses(Section):
    """The analyses that start from the base fit, in running order."""

    sensitivities: Annotated[
        Annotated[dict[str, NamedSensitivity], Field(max_length=limits.REFITS)] | None,
        Step("Sensitivities", 20, refits=True, needs_convergence=False, shows_runs=True),
    ] = None
    """Refits with changed inputs, by name."""
    retrospective: Annotated[
        Retrospective | None, Step("Retrospective", 30, refits=True, shows_runs=True)
    ] = None
    """Retrospective peels."""
    jitter: Annotated[Jitter | None, Step("Jitter", 80, refits=True, needs_convergence=False)] = (
        None
    )
    """Scattered starts."""
    profiles: Annotated[
        Annotated[dict[str, ProfileValues], Field(max_length=100)] | None,
        Step("Likelihood profiles", 70, refits=True, needs_convergence=False),
    ] = None
    """Likelihood profiles, by the dotted key of a parameter or any other number."""
    reweighting: Annotated[Reweighting | None, Step("Reweighting", 90, shows_runs=True)] = None
    """Francis reweighting."""
    bootstrap: Annotated[Bootstrap | None, Step("Bootstrap ensemble", 100, refits=True)] = None
    """The bootstrap ensemble."""
    residuals: Annotated[Residuals | None, Step("Residuals", 40, shows_progress=True)] = None
    """Pearson and one-step-ahead residuals, runs tests and RMSE."""
    hindcast: Annotated[Hindcast | None, Step("Hindcast", 50, refits=True)] = None
    """The skill of each index's forecast."""
    self_test: Annotated[SelfTest | None, Step("Self-test", 120, refits=True)] = None
    """Refits to data simulated from the fit: bias, and the coverage of intervals."""
    influence: Annotated[Influence | None, Step("What the status rests on", 60)] = None
    """How much each observation and fixed input moves the management quantities."""
    mcmc: Annotated[Mcmc | None, Step("Bayesian fit", 110)] = None
    """The Bayesian fit."""
    projection: Annotated[Projection | None, Step("Projections", 10, takes_ensemble=True)] = None
    """Projections and the risk-based target."""


STEPS: dict[str, Step] = {
    key: next(item for item in field.metadata if isinstance(item, Step))
    for key, field in FitAnalyses.model_fields.items()
}
