"""Schema of the observed series: fleets, their discards and indices."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from scam.config.ages import SomeAges
from scam.config.base import ByAge, Fraction, NonNegative, Positive, Section, YearOrAge, defaults
from scam.config.compositions import Composition, Sampled
from scam.config.deviations import YearlyDeviations
from scam.config.groups import Groups
from scam.config.parameter import AnyParameter, Penalty, PositiveParameter, fixed_at
from scam.config.population import YearlyFile
from scam.config.selectivity import Selectivity
from scam.config.state_space import Errors, FAtAge

AT_AGE = "numbers_at_age"


class Totals(YearlyFile):
    """A table of yearly totals with lognormal error."""

    cv: Positive | str | None = None
    """The CV: a number or a column. By default the column `cv`."""
    sd: Positive | str | None = None
    """The log-scale standard deviation, in place of `cv`: a number or a column."""
    sd_scale: PositiveParameter | None = None
    """Multiplies every year's standard deviation; `{}` estimates it."""
    weight_at_age: ByAge | None = None
    """The weight of a fish in this series, if not that of `biology`."""
    constant: NonNegative = 0.0
    """Added to observed and predicted values before their logarithms are taken."""
    likelihood_weight: NonNegative = 1.0
    """Multiplies the component."""
    errors: Errors | None = None
    """Estimate the spread, in place of `cv` and `sd`. It is the default for `numbers_at_age`."""
    last_year: YearOrAge | None = None
    """With a catch of `numbers_at_age`: leave out the values after this year."""

    @model_validator(mode="after")
    def _one_spread(self) -> Self:
        if self.cv is not None and self.sd is not None:
            raise ValueError("give cv or sd, not both")
        if self.estimates_errors and (self.cv or self.sd):
            raise ValueError(
                f"cv and sd cannot be used with errors or {AT_AGE}; to fix the spread, write "
                "errors: {sd: 0.2}"
            )
        return self

    @property
    def is_at_age(self) -> bool:
        return getattr(self, "measure", None) == AT_AGE

    @property
    def estimates_errors(self) -> bool:
        return self.is_at_age or self.errors is not None


class Landings(Totals):
    """A fleet's landings. A blank or absent year is missing, and a total of 0 means no fishing."""

    measure: Literal["weight", "numbers", "numbers_at_age"] = "weight"
    """In `units.biomass` or in `units.numbers`. With `numbers_at_age` the table is by year and
    age, each cell is lognormal, and a zero is left out like a blank."""
    multiplier: Groups | None = None
    """With `numbers_at_age`: in some years and ages the true catch is the table's times this."""
    missing_years: Literal["interpolate", "estimate"] = "interpolate"
    """Where landings are missing, log F is interpolated between the nearest years with landings,
    or estimated from the other data."""


class Discards(Sampled, Totals):
    """A fleet's dead discards."""

    measure: Literal["weight", "numbers"] = "weight"
    """In `units.biomass` or in `units.numbers`."""
    proportion_released: ByAge
    """The share of the fish caught that is thrown back."""
    release_mortality: Fraction = 1.0
    """The share of released fish that dies."""
    age_composition: Composition | None = None
    """The ages of the discards."""


class FishingMortality(Section):
    """A fleet's fully selected F, which has a parameter for each year."""

    every_year: PositiveParameter = defaults()
    """The start, bounds or prior of each year's F."""
    first_year: PositiveParameter | None = None
    """The same for the first year alone."""
    constant: bool = False
    """Use the first year's F in every year."""
    before_data: Annotated[int, Field(ge=1)] | Literal["all"] | None = None
    """Where the first years' catches are missing, F is the geometric mean of the first so many
    that are fitted."""
    changes: Penalty | None = None
    """A penalty on the change in log F between successive years with fishing."""
    soft_maximum: Positive | None = None
    """Add 1000 times the squared excess of F over this value."""
    at_age: FAtAge | None = None
    """F at each age as a random process, in place of the keys above and of `selectivity`."""


class Fleet(Sampled):
    """A fishing fleet."""

    landings: Landings | None = None
    """Its landings."""
    dead_discards: Landings | None = None
    """In place of `landings`: it is a fleet of discards, with an F and a selectivity of its own.
    The table has the fish that die. They are never counted as yield."""
    age_composition: Composition | None = None
    """The ages of its landings, or of its `dead_discards`."""
    discards: Discards | None = None
    """Its discards."""
    selectivity: Selectivity = Field(default="logistic", validate_default=True)  # type: ignore[assignment]
    """One block, a list of blocks, or just the name of a curve."""
    ages: SomeAges | None = None
    """The ages counted in its catches, if not all. F acts on every age regardless."""
    fishing_mortality: FishingMortality = defaults()
    """Options for its F."""

    @model_validator(mode="after")
    def _one_catch(self) -> Self:
        if self.landings is None and self.dead_discards is None:
            raise ValueError("needs landings; add them, or dead_discards for a fleet of discards")
        if self.dead_discards is not None and (self.landings or self.discards):
            raise ValueError(
                "dead_discards are a fleet of their own; move them to another fleet, without "
                "landings or discards"
            )
        if self.fishing_mortality.before_data and self.fishing_mortality.constant:
            raise ValueError("fishing_mortality.before_data has no effect on a constant F")
        return self

    @property
    def catch(self) -> Landings:
        """The series that its F takes."""
        found: Any = self.landings or self.dead_discards
        return found

    @property
    def catch_key(self) -> str:
        return "landings" if self.landings else "dead_discards"


class Index(Sampled, Totals):
    """An index of abundance."""

    measure: Literal[
        "numbers", "biomass", "spawning_output", "numbers_at_age", "fishable_biomass"
    ] = "numbers"
    """What it is proportional to. With `numbers_at_age` the table is by year and age, each cell is
    lognormal, and a zero is left out like a blank. `fishable_biomass` weights each age by its
    share of F and by the weights of the catch."""
    ages: SomeAges | None = None
    """The ages that it covers, if not all."""
    timing: Literal["average"] | Annotated[float, Field(ge=-1 / 12, le=1)] = 0.0
    """The fraction of the year that has passed, or `average` for the mean over the year. It may
    be as low as -1/12, which is ASAP3's month 0."""
    selectivity: Selectivity | None = None
    """Its own selectivity. By default every age that it covers is fully selected."""
    fleet_selectivity: str | None = None
    """The fleet whose selectivity it shares."""
    age_composition: Composition | None = None
    """Its ages."""
    catchability: PositiveParameter = defaults()
    """Catchability q."""
    catchability_power: AnyParameter = fixed_at(1.0)
    """The index is q times abundance to this power; below 1 is hyperstable."""
    catchability_at_age: Groups | None = None
    """With a catch of `numbers_at_age`: q for each group of ages, in place of `catchability`. By
    default each age of `numbers_at_age` has its own, but the two oldest share one."""
    power_at_age: Groups | None = None
    """Likewise the power for some ages, in place of `catchability_power`."""
    catchability_changes: Penalty | None = None
    """Let log q follow a random walk from one observed year to the next, with this spread."""
    catchability_deviations: YearlyDeviations | None = None
    """Random deviations of log q in every year."""
    catchability_maximum: Positive | None = None
    """q stays below this: its deviations and covariates act on the logit of q's share of it."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.selectivity is not None and self.fleet_selectivity is not None:
            raise ValueError("give selectivity or fleet_selectivity, not both")
        for pair in [
            ("catchability", "catchability_at_age"),
            ("catchability_power", "power_at_age"),
        ]:
            if self.model_fields_set >= set(pair):
                raise ValueError(f"give {' or '.join(pair)}, not both")
        if most := self.catchability_maximum:
            q = self.catchability
            if (q.fixed or 0) >= most or max([q.start or 0, *(q.bounds or [])]) > most:
                raise ValueError("catchability must be below catchability_maximum; raise that")
            if self.catchability_changes is not None:
                raise ValueError("catchability_changes cannot keep below a maximum; remove one")
        samples = [self.age_composition, *self.other_age_compositions.values()]
        samples += [options for *_, options in self.lengths("")]
        measures = [self.measure, *(each.measure for each in samples if each)]
        weighed = "biomass" in measures or self.measure == "fishable_biomass"
        if self.weight_at_age is not None and not weighed:
            raise ValueError(
                "weight_at_age has no effect on numbers; set measure: biomass, or remove it"
            )
        by_age = {"ages", "timing", "selectivity", "fleet_selectivity", "age_composition"}
        unused = self.model_fields_set & (by_age | set(Sampled.model_fields))
        if self.measure == "spawning_output" and unused:
            raise ValueError(
                f"an index of spawning output follows biology; remove {', '.join(sorted(unused))}"
            )
        return self


class Likelihood(Section):
    """Conventions shared by all components."""

    lognormal_sigma: Literal["from_cv", "cv"] = "from_cv"
    """A series' sigma is sqrt(log(1 + CV^2)), or the CV itself."""
    bias_correction: bool = False
    """Treat predicted catches and indices as means, and not as medians."""
    constants: Literal["none", "full", "asap", "asap_full"] = "none"
    """Leave out terms that are zero at a perfect fit; or keep every constant of the data's
    densities, as WHAM does; or add those of ASAP3 with its likelihood constants off or on. Two of
    ASAP3's terms depend on the parameters."""
