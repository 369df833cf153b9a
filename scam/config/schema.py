"""The whole YAML file."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from scam import limits
from scam.config.analyses.sections import FitAnalyses
from scam.config.base import Section, Seed, Span, defaults
from scam.config.classical.sections import ClassicalSections
from scam.config.deviations import Covariate
from scam.config.fitting import Estimation, MeanF, ReferencePoints
from scam.config.initial import Initial
from scam.config.lengths import LengthCurve
from scam.config.parameter import AnyParameter
from scam.config.population import Ages, Biology, Units
from scam.config.recruitment import Recruitment
from scam.config.series import Fleet, Index, Likelihood
from scam.config.state_space import Survival

FORMAT = 1


class Header(Section):
    format: Literal[1]
    """The version of this file format."""
    name: str = "Unnamed stock"
    """The stock's name."""
    description: str = ""
    """Anything that a reader of the results should know. It is printed with them."""
    seed: Seed = 1
    """The seed of all random draws."""


class ModelSections(Section):
    years: Span | None = None
    """The years assessed. Data outside them are not used."""
    ages: Ages | None = None
    """The ages modelled."""
    units: Units | None = None
    """The units."""
    biology: Biology | None = None
    """Life history."""
    length_at_age: Annotated[dict[str, LengthCurve], Field(max_length=limits.CURVES)] = {}
    """Length at age, by name, for length compositions and selectivity by length; see lengths.md."""
    recruitment: Recruitment = defaults()
    """Recruitment."""
    survival: Survival | None = None
    """Random numbers at age, which make this a state-space model; see state-space.md."""
    initial: Initial = defaults()
    """The first year's population."""
    fleets: Annotated[dict[str, Fleet], Field(max_length=limits.SERIES)] = {}
    """The fleets, by name. A file with fleets has a catch-at-age model."""
    indices: Annotated[dict[str, Index], Field(max_length=limits.SERIES)] = {}
    """The indices of abundance, by name."""
    covariates: Annotated[dict[str, Covariate], Field(max_length=limits.COVARIATES)] = {}
    """Environmental series and their effects, by name."""
    parameters: dict[str, AnyParameter] = {}
    """Settings for one year's or age's parameter, by its name in parameters.csv, such as
    `fleets.trawl.fishing_mortality[2020]`."""
    likelihood: Likelihood = defaults()
    """Conventions of the likelihood."""
    estimation: Estimation = defaults()
    """The search."""
    mean_f: MeanF = defaults()
    """The reported average F."""
    reference_points: ReferencePoints = defaults()
    """Reference points."""


class Config(ClassicalSections, FitAnalyses, ModelSections, Header):
    """An assessment."""

    @model_validator(mode="before")
    @classmethod
    def _bare_sections(cls, document: Any) -> Any:
        """A section's key with nothing after it asks for that analysis with its defaults."""
        if not isinstance(document, dict):
            return document
        analyses = FitAnalyses.model_fields.keys() | ClassicalSections.model_fields.keys()
        bare = [key for key in (*analyses, "survival") if document.get(key, True) is None]
        return document | {key: {} for key in bare}

    @model_validator(mode="after")
    def _complete(self) -> Self:
        needs_model = self.sections(FitAnalyses) + [
            key for key in ("indices", "covariates", "length_at_age") if getattr(self, key)
        ]
        if needs_model and not self.fleets:
            raise ValueError(f"{needs_model[0]} needs a catch-at-age model; add fleets")
        if not self.fleets and not self.sections(ClassicalSections):
            raise ValueError("there is nothing to run; add fleets, or a section such as vpa")
        absent = [key for key in ("years", "ages", "biology") if getattr(self, key) is None]
        if absent and (self.fleets or self.biology is not None):
            raise ValueError(f"the model needs {' and '.join(absent)}; add it at the top level")
        for key, span, most in [
            ("years", self.years, limits.YEARS),
            ("ages", self.ages, limits.AGES),
        ]:
            if span is not None and not 1 <= span.last - span.first < most:
                raise ValueError(f"{key} must cover from 2 to {most} {key}; check first and last")
        for name in (name for name in self.parameters if "[" not in name):
            raise ValueError(f"parameters.{name} has a key of its own; set {name} there")
        if self.ages is not None and self.ages.first < 0:
            raise ValueError("ages.first is negative; the youngest possible age is 0")
        return self

    def sections(self, group: type[Section]) -> list[str]:
        """The keys of ``group`` that are present."""
        return [key for key in group.model_fields if getattr(self, key) not in (None, {})]

    def seed_of(self, section: Any) -> int:
        """A section's own seed, or else the file's."""
        return self.seed if section is None or section.seed is None else section.seed

    @property
    def has_f_states(self) -> bool:
        """Whether F at age is random, and fitted to the catch at age cell by cell."""
        return self.survival is not None and any(f.catch.is_at_age for f in self.fleets.values())

    @property
    def has_random_recruits(self) -> bool:
        return self.survival is not None or self.recruitment.is_integrated

    @property
    def has_random_mortality(self) -> bool:
        effects = (covariate.natural_mortality for covariate in self.covariates.values())
        return bool(self.biology and self.biology.natural_mortality_deviations) or any(effects)

    @property
    def has_free_first_recruits(self) -> bool:
        """Whether the first recruits are no part of the process that the others follow."""
        return bool(
            self.survival is not None
            or self.recruitment.curve == "random_walk"
            or self.initial.recruits is not None
            or self.initial.form == "random"
        )

    @property
    def has_window(self) -> bool:
        """Whether the years without recruitment deviations have rules of their own."""
        return self.recruitment.deviation_years is not None or self.initial.form == "on_curve"

    @property
    def deviation_span(self) -> tuple[int, int]:
        """The first and last year with a recruitment deviation. Those of the lead-in count."""
        span = self.year_span.first - self.initial.lead_in_years, self.year_span.last
        window = self.recruitment.deviation_years
        return window.resolve(*span) if window else span

    @property
    def has_log_sigma(self) -> bool:
        """Whether the objective has the log of the recruitment deviations' standard deviation."""
        own = self.recruitment
        is_asked = own.estimates_sigma or own.has_penalised_correlation or own.with_log_sigma
        return self.has_random_recruits or is_asked

    @property
    def spawning_measure(self) -> str:
        if not self.life_history.fecundity:
            return "biomass"
        return "other" if self.units and self.units.spawning_output else "eggs"

    @property
    def is_state_space(self) -> bool:
        """Whether there are random effects, other than independent recruits in every year."""
        series: list[Fleet | Index] = [*self.fleets.values(), *self.indices.values()]
        return bool(
            self.covariates
            or self.has_random_mortality
            or self.initial.form == "random"
            or self.recruitment.follows_last_year
            or (self.has_random_recruits and self.has_free_first_recruits)
            or any(block.deviations for each in series for block in each.selectivity or [])
            or any(index.catchability_deviations for index in self.indices.values())
        )

    @property
    def is_integrated(self) -> bool:
        """Whether the objective is a marginal likelihood."""
        return self.is_state_space or self.recruitment.is_integrated

    @property
    def year_span(self) -> Span:
        assert self.years is not None
        return self.years

    @property
    def age_span(self) -> Ages:
        assert self.ages is not None
        return self.ages

    @property
    def life_history(self) -> Biology:
        assert self.biology is not None
        return self.biology
