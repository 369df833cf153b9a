"""Schema of the observed series: fleets, their discards, indices and age compositions."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from scam.config.base import (
    ByAge,
    Fraction,
    NonNegative,
    Positive,
    Section,
    Span,
    TableFile,
    Value,
    YearOrAge,
    defaults,
    shorthand,
)
from scam.config.deviations import YearlyDeviations
from scam.config.groups import Groups
from scam.config.parameter import (
    CONCENTRATION,
    DISPERSION,
    LOG_RATIO_SD,
    AnyParameter,
    Kind,
    Penalty,
    PositiveParameter,
    correlation,
    fixed_at,
)
from scam.config.population import Count, YearlyFile
from scam.config.selectivity import Selectivity
from scam.config.state_space import Errors, FAtAge

AT_AGE = "numbers_at_age"


class AgeRange(Span, Value):
    """The ages that a series covers. A list of consecutive ages may stand alone."""

    plus: bool = False
    """Whether the last age stands for all older fish too."""

    def counts(self, ages: Any) -> Any:
        """Which of an array of ages it covers, with the older ones if it ends in a plus group."""
        return (ages >= self.first) & ((ages <= self.last) | self.plus)


def _range_from_list(value: Any) -> Any:
    ages = [value] if isinstance(value, int) else value
    if not isinstance(ages, list):
        return ages
    if not ages or not all(type(age) is int for age in ages):
        raise ValueError("list whole ages, or write {first: 1, last: 4, plus: true} for 1 to 4+")
    if ages != list(range(ages[0], ages[0] + len(ages))):
        raise ValueError(
            f"{ages} are not consecutive ages; for a range write "
            f"{{first: {min(ages)}, last: {max(ages)}}}"
        )
    return {"first": ages[0], "last": ages[-1]}


SomeAges = Annotated[AgeRange, shorthand(_range_from_list, int | list[int] | AgeRange)]


@dataclass(frozen=True)
class Family:
    """A likelihood of compositions, whose equations are in ``model/distributions/<name>.py``.

    Attributes:
        parameters: the keys of ``Composition`` that it estimates, each with its kind.
        options: the other keys that suit it alone.
        optional: parameters that it has only where their keys are given.
        has_sample_size: if not, a sample size only says whether a year is fitted.
        fits_zeros: if not, ``zeros`` says what becomes of the ages at which a year has no fish.
        size_power: theta's default start and bounds are for a sample size of 1, and grow as this
            power of the usual one.
    """

    parameters: dict[str, Kind] = field(default_factory=dict)
    options: tuple[str, ...] = ()
    optional: dict[str, Kind] = field(default_factory=dict)
    has_sample_size: bool = True
    fits_zeros: bool = True
    size_power: float = 0.0


FAMILIES = {
    "multinomial": Family(options=("constant",)),
    "dirichlet_multinomial": Family({"theta": DISPERSION}),
    "dirichlet_multinomial_saturating": Family({"theta": CONCENTRATION}),
    "dirichlet": Family({"theta": CONCENTRATION}, has_sample_size=False, fits_zeros=False),
    "logistic_normal": Family(
        {"theta": LOG_RATIO_SD},
        optional={"age_correlation": correlation(least=0.0)},
        fits_zeros=False,
        size_power=0.5,
    ),
}


class Composition(TableFile):
    """A table of age compositions by year, as numbers or proportions. Rows are normalised."""

    column: str | None = None
    """The column of values, in a long table that has several."""
    sample_size: Positive | str | YearlyFile = "sample_size"
    """The effective sample size: a number, a column of this table, or another table."""
    sample_size_multiplier: Positive = 1.0
    """Multiplies the sample sizes, as after Francis reweighting."""
    ages: SomeAges | None = None
    """The ages fitted, if not those of the series."""
    measure: Literal["numbers", "biomass"] = "numbers"
    """What the proportions are of."""
    numbers: Count | None = None
    """The unit of a table of catch in numbers, if not `units.numbers`. It serves only to check
    the table against the landings."""
    likelihood: Literal[tuple(FAMILIES)] = "multinomial"  # type: ignore[valid-type]
    """The distribution."""
    theta: PositiveParameter | None = None
    """The scatter of any but the multinomial, as model.md defines it; estimated by default."""
    age_correlation: AnyParameter | None = None
    """`logistic_normal`: the correlation of neighbouring ages; `{}` estimates it."""
    zeros: Literal["missing", "pooled"] = "missing"
    """`dirichlet` and `logistic_normal`: an age without fish is left out, or its prediction is
    added to that of the next older age with fish."""
    drop_unselected: bool = False
    """Leave out the fish at ages whose `by_age` selectivity is fixed at 0."""
    constant: NonNegative = 0.0
    """Added to observed and predicted proportions in the multinomial."""
    likelihood_weight: NonNegative = 1.0
    """Multiplies the component."""

    @model_validator(mode="after")
    def _suits_likelihood(self) -> Self:
        takers: dict[str, list[str]] = {}
        for name, family in FAMILIES.items():
            sized = ["sample_size_multiplier"] * family.has_sample_size
            zeros = ["zeros"] * (not family.fits_zeros)
            for key in (*family.parameters, *family.optional, *family.options, *sized, *zeros):
                takers.setdefault(key, []).append(name)
        for key, names in takers.items():
            is_set = getattr(self, key) != type(self).model_fields[key].default
            if is_set and self.likelihood not in names:
                raise ValueError(f"{key} needs likelihood: {' or '.join(names)}; or remove it")
        return self

    @property
    def family(self) -> Family:
        return FAMILIES[self.likelihood]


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


class Discards(Totals):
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
    changes: Penalty | None = None
    """A penalty on the change in log F between successive years with fishing."""
    soft_maximum: Positive | None = None
    """Add 1000 times the squared excess of F over this value."""
    at_age: FAtAge | None = None
    """F at each age as a random process, in place of the keys above and of `selectivity`."""


class Fleet(Section):
    """A fishing fleet."""

    landings: Landings
    """Its landings."""
    age_composition: Composition | None = None
    """The ages of its landings."""
    discards: Discards | None = None
    """Its discards."""
    selectivity: Selectivity = Field(default="logistic", validate_default=True)  # type: ignore[assignment]
    """One block, a list of blocks, or just the name of a curve."""
    ages: SomeAges | None = None
    """The ages counted in its catches, if not all. F acts on every age regardless."""
    fishing_mortality: FishingMortality = defaults()
    """Options for its F."""


class Index(Totals):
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
        measures = (self.measure, self.age_composition and self.age_composition.measure)
        weighed = "biomass" in measures or self.measure == "fishable_biomass"
        if self.weight_at_age is not None and not weighed:
            raise ValueError(
                "weight_at_age has no effect on numbers; set measure: biomass, or remove it"
            )
        by_age = {"ages", "timing", "selectivity", "fleet_selectivity", "age_composition"}
        unused = self.model_fields_set & by_age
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
