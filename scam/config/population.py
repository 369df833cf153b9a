"""Schema of the population: units, biology, recruitment and the first year."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from scam.config.base import (
    AtAge,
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
    expand_at_age,
    shorthand,
)
from scam.config.deviations import DeviationsAtAge
from scam.config.groups import Groups
from scam.config.parameter import (
    AnyParameter,
    NonNegativeParameter,
    Parameter,
    Penalty,
    PositiveParameter,
    SteepnessParameter,
    fixed_at,
)

Count = Literal["ones", "thousands", "millions", "billions", "trillions"]
Mass = Literal["g", "kg", "t", "kt", "lb", "klb"]
COUNTS = {"ones": 1.0, "thousands": 1e3, "millions": 1e6, "billions": 1e9, "trillions": 1e12}
GRAMS = {"g": 1.0, "kg": 1e3, "t": 1e6, "kt": 1e9, "lb": 453.59237, "klb": 453592.37}


class Ages(Span):
    """The model's ages in years, both ends included."""

    plus: bool = True
    """Whether the last age holds all older fish."""


class Units(Section):
    """The units of the inputs and outputs. Without them nothing is converted."""

    numbers: Count
    """Numbers of fish: recruits, abundance, and catches given in numbers."""
    weight: Mass
    """The weight of one fish."""
    biomass: Mass
    """Catches given in weight, biomass and spawning biomass."""
    eggs: Count = "ones"
    """Spawning output, where `biology.fecundity` gives eggs per female."""
    spawning_output: Annotated[str, Field(min_length=1, max_length=100)] | None = None
    """In place of `eggs`: the name of any other unit, such as `t of gonads`. Spawning output is
    then numbers times `biology.fecundity`, with no conversion."""

    @property
    def biomass_factor(self) -> float:
        """Turns numbers times weight into biomass."""
        return COUNTS[self.numbers] * GRAMS[self.weight] / GRAMS[self.biomass]

    @property
    def egg_factor(self) -> float:
        """Turns numbers times eggs per female into spawning output."""
        return 1.0 if self.spawning_output else COUNTS[self.numbers] / COUNTS[self.eggs]


class NaturalMortality(AtAge):
    """Natural mortality per year: a number, a list, a table, or a formula."""

    form: Literal["boudreau_dickie"] | None = None
    """Work M out from `biology.weight`, as a power of weight scaled to an adult value."""
    adult_age: int | None = None
    """With `form`: the age at which M is `adult_value`."""
    adult_value: Positive | None = None
    """With `form`: M at that age."""
    exponent: float = -0.33
    """With `form`: the power of weight."""

    def sources(self) -> list[Any]:
        return [*super().sources(), self.form]

    @model_validator(mode="after")
    def _formula_complete(self) -> Self:
        given = [self.adult_age is not None, self.adult_value is not None]
        if given != [self.form is not None] * 2:
            raise ValueError("form: boudreau_dickie, adult_age and adult_value go together")
        return self


class SpawningTime(Section):
    """The shares of a year's mortality that come before spawning. One number sets both."""

    fishing: ByAge
    """The share of fishing mortality."""
    natural: ByAge
    """The share of natural mortality."""


def _same_for_both(value: Any) -> Any:
    return value if isinstance(value, dict) else {"fishing": value, "natural": value}


class Biology(Section):
    """Life history. Each value by age is a number, a list or a table by age or year and age."""

    natural_mortality: Annotated[
        NaturalMortality, shorthand(expand_at_age, float | list[float] | str | NaturalMortality)
    ]
    """Natural mortality per year."""
    natural_mortality_scale: PositiveParameter = fixed_at(1.0)
    """Multiplies natural mortality at every age. Estimate it under a prior, or profile it."""
    natural_mortality_deviations: DeviationsAtAge | None = None
    """Random deviations of log M in every year."""
    maturity: ByAge
    """The share of females that are mature."""
    weight: ByAge
    """The weight of a fish, used wherever no more specific weight is given."""
    spawning_weight: ByAge | None = None
    """Weight at spawning, for spawning biomass."""
    january_weight: ByAge | None = None
    """Weight at the start of the year, for `biomass` and biomass indices."""
    fecundity: ByAge | None = None
    """Eggs per mature female. With it, spawning output is eggs; without, spawning biomass."""
    fecundity_lag: Annotated[int, Field(ge=0, le=10)] = 0
    """Spawning output uses the fecundity (or spawning weight) of this many years before."""
    female_fraction: ByAge = fixed_at(1.0)
    """The share of fish counted in spawning output: 0.5 for females alone."""
    spawning_time: Annotated[SpawningTime, shorthand(_same_for_both, Fraction | SpawningTime)] = (
        fixed_at(0.0)
    )
    """The fraction of the year that has passed at spawning."""

    @model_validator(mode="after")
    def _one_spawning_output(self) -> Self:
        if self.fecundity is not None and self.spawning_weight is not None:
            raise ValueError("spawning_weight has no effect beside fecundity; remove one")
        return self


class YearlyFile(TableFile):
    """One value for each year, in a table."""

    column: str | None = None
    """The column, where the table has several."""


class DeviationYears(Value):
    """The years in which recruits deviate from the curve."""

    first: YearOrAge | None = None
    """The first; by default `years.first`."""
    last: YearOrAge | None = None
    """The last; by default `years.last`."""
    all_but_last: Annotated[int, Field(ge=0)] | None = None
    """In place of `last`: end so many years before `years.last`, in a peel too."""

    @model_validator(mode="after")
    def _one_end(self) -> Self:
        if self.last is not None and self.all_but_last is not None:
            raise ValueError("give last or all_but_last, not both")
        return self

    def resolve(self, first_year: int, last_year: int) -> tuple[int, int]:
        """Its first and last year, in an assessment of the years given."""
        first = first_year if self.first is None else max(self.first, first_year)
        last = last_year - (self.all_but_last or 0) if self.last is None else self.last
        return first, min(last, last_year)


class EndPenalty(Penalty):
    """A further pull toward zero on a few deviations, of which the data say little."""

    years: Annotated[int, Field(ge=1)]
    """How many."""


class Recruitment(Section):
    """The stock-recruit curve and the lognormal deviations from it."""

    curve: Literal["beverton_holt", "ricker", "mean", "hockey_stick", "random_walk", "free"] = (
        "beverton_holt"
    )
    """The curve. `hockey_stick` rises in a line to `unfished_recruits` at `breakpoint`. With
    `random_walk` each year's recruits scatter about the year before's. With `free` they are
    parameters with no penalty, and advice takes their geometric mean and their spread."""
    unfished_recruits: PositiveParameter | None = None
    """R0, in `units.numbers`; the level of recruitment for `mean`. Estimated by default."""
    unfished_spawning_output: PositiveParameter | None = None
    """Scale the curve by unfished spawning output, in place of `unfished_recruits`."""
    steepness: SteepnessParameter = defaults()
    """Steepness h. The Ricker curve has Beverton-Holt's slope at the origin for the same h."""
    alpha: PositiveParameter | None = None
    """Give the curve as alpha S / (1 + beta S), or Ricker's as alpha S exp(-beta S), in place of
    steepness and an unfished size. S is spawning output. `{}` estimates both."""
    beta: PositiveParameter | None = None
    """The density dependence, per unit of spawning output."""
    breakpoint: PositiveParameter | None = None
    """`hockey_stick`: the spawning output below which recruitment falls. Estimated by default."""
    periods: Groups | None = None
    """`mean`, with a catch of `numbers_at_age`: a level for each run of years, in place of
    `unfished_recruits`. Reference points and projections take the level of the last year."""
    sigma: PositiveParameter | None = None
    """The deviations' standard deviation. As a mapping it is estimated, with the deviations
    integrated out by the Laplace approximation. By default 0.6; but it is estimated with
    `survival`, `year_correlation` or a random walk."""
    year_correlation: AnyParameter | None = None
    """The correlation between successive deviations, which are then integrated out: `{}`
    estimates it. `sigma` is that of the part that the year before does not explain."""
    random_effects: bool | None = None
    """Integrate the deviations out even where `sigma` is fixed. With `false` they are never
    integrated out: `sigma` and `year_correlation` are then plain parameters, as in BAM."""
    with_log_sigma: bool = False
    """Keep n log `sigma` in a penalised objective though `sigma` is fixed, so that the objective
    compares with one in which it is estimated."""
    cv: Positive | YearlyFile | None = None
    """The deviations' CV, in place of `sigma`: a number, or a table with a value for each year."""
    first_year_sigma: Positive | None = None
    """A standard deviation for the first recruitment alone. A small one ties it to the curve."""
    likelihood_weight: NonNegative = 1.0
    """Multiplies the deviations' penalty."""
    bias_correction: bool = False
    """Subtract sigma^2 / 2, so that the curve is the mean of recruitment and not its median."""
    lag: Annotated[int, Field(ge=0, le=50)] | None = None
    """Years from spawning to recruitment. By default the first age, and at least 1."""
    unfished_biology: Literal["annual", "first_year", "last_year"] = "annual"
    """Whose biology gives the curve's unfished spawning output per recruit."""
    sum_to_zero: bool = False
    """Make the deviations sum to zero."""
    deviations: AnyParameter | None = None
    """Bounds or a phase for every deviation; 0 puts recruitment on the curve."""
    deviation_years: DeviationYears | None = None
    """The years that have deviations, if not all. In the others recruits are on the curve."""
    mean_multiplier: Literal["lognormal"] | Positive | None = None
    """The curve is the median of recruitment, and this times the curve is its mean, which MSY,
    projections and the years outside `deviation_years` take. `lognormal` is exp(sigma^2 / 2)."""
    penalty_centre: Literal["zero", "bias_corrected"] = "zero"
    """With `sum_to_zero`: the penalty is about 0, or as in BAM about -sigma^2 / 2."""
    early_multiplier: PositiveParameter | None = None
    """Before `deviation_years`, recruits are this times the curve: `{}` estimates it."""
    recent_mean: Annotated[int, Field(ge=1)] | None = None
    """After `deviation_years`, recruits are the mean of the last so many of those years."""
    early_penalty: EndPenalty | None = None
    """A further penalty on the first deviations."""
    late_penalty: EndPenalty | None = None
    """A further penalty on the last deviations."""
    fecundity: ByAge | None = None
    """The fecundity (or spawning weight) that gives the curve's unfished spawning output per
    recruit, and the equilibrium of `initial.form: on_curve`, in place of that of `biology`."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.unfished_recruits is not None and self.unfished_spawning_output is not None:
            raise ValueError("give unfished_recruits or unfished_spawning_output, not both")
        if self.sigma is not None and self.cv is not None:
            raise ValueError("give sigma or cv, not both")
        self._check_keys_of_curve()
        steepness = self.steepness
        if 0.2 in (steepness.fixed, steepness.start):
            raise ValueError("at a steepness of 0.2 no fishing is sustainable; give a higher one")
        if self.curve == "ricker" and 1 in [
            steepness.fixed,
            steepness.start,
            *(steepness.bounds or []),
        ]:
            raise ValueError("the Ricker curve needs steepness below 1; lower it or its bound")
        if self.likelihood_weight == 0 and not self.sum_to_zero and self.has_deviations:
            raise ValueError(
                "with likelihood_weight 0 nothing sets the curve's level; add sum_to_zero: true"
            )
        self._check_keys_of_window()
        if self.curve == "random_walk" and self.random_effects is False:
            raise ValueError("recruits in a random walk are random effects; remove random_effects")
        if (self.follows_last_year or self.year_correlation) and (self.cv or self.first_year_sigma):
            raise ValueError(
                "recruits that depend on the year before have one sigma; remove cv and "
                "first_year_sigma"
            )
        if self.is_integrated and (
            self.sum_to_zero or self.likelihood_weight != 1 or self.deviations is not None
        ):
            raise ValueError(
                "only plain normal deviations can be integrated out; fix sigma, set "
                "random_effects: false, or remove sum_to_zero, likelihood_weight and deviations"
            )
        return self

    def _check_keys_of_window(self) -> None:
        for key in ("early_multiplier", "recent_mean"):
            if getattr(self, key) is not None and self.deviation_years is None:
                raise ValueError(f"{key} needs deviation_years; or remove it")
        if self.year_correlation is not None and not self.has_deviations:
            raise ValueError("year_correlation needs deviations; remove one of the two")
        if self.penalty_centre != "zero" and not self.sum_to_zero:
            raise ValueError("penalty_centre needs sum_to_zero: true; or use bias_correction")
        if self.mean_multiplier is not None:
            if self.bias_correction:
                raise ValueError("give mean_multiplier or bias_correction, not both")
            if self.curve == "hockey_stick":
                raise ValueError("a hockey stick takes bias_correction, and no mean_multiplier")
        if self.mean_multiplier == "lognormal" and self.cv is not None:
            raise ValueError("mean_multiplier: lognormal needs one sigma; give that in place of cv")
        if self.first_year_sigma and self.deviation_years:
            raise ValueError("give first_year_sigma or deviation_years, not both")
        if self.is_integrated and (self.early_penalty or self.late_penalty):
            raise ValueError(
                "early_penalty and late_penalty need a penalised fit; fix sigma, or set "
                "random_effects: false"
            )

    def _check_keys_of_curve(self) -> None:
        for key, curve in [("breakpoint", "hockey_stick"), ("periods", "mean")]:
            if getattr(self, key) is not None and self.curve != curve:
                raise ValueError(f"{key} needs curve: {curve}; or remove it")
        if self.by_coefficients and self.curve not in ("beverton_holt", "ricker"):
            raise ValueError("alpha and beta need curve: beverton_holt or ricker; or remove them")
        levels = {"unfished_recruits", "unfished_spawning_output"}
        by_steepness = {"steepness", "unfished_biology", *levels} if self.by_coefficients else set()
        idle = {
            "hockey_stick": {"steepness", "unfished_spawning_output"},
            "random_walk": {"steepness", "lag", *levels},
            "free": set(type(self).model_fields) - {"curve", "lag"},
            "mean": levels if self.periods else set(),
        }
        if found := sorted(self.model_fields_set & idle.get(self.curve, by_steepness)):
            what = "alpha and beta" if self.by_coefficients else f"curve: {self.curve}"
            what = "periods" if self.periods else what
            raise ValueError(f"{', '.join(found)} cannot be used with {what}; remove it")

    @property
    def by_coefficients(self) -> bool:
        return self.alpha is not None or self.beta is not None

    @property
    def follows_last_year(self) -> bool:
        """Whether recruits are random effects that depend on the year before."""
        is_correlated = self.year_correlation is not None and self.random_effects is not False
        return self.curve == "random_walk" or is_correlated

    @property
    def has_penalised_correlation(self) -> bool:
        return self.year_correlation is not None and self.random_effects is False

    @property
    def has_deviations(self) -> bool:
        return self.deviations is None or self.deviations.fixed is None

    @property
    def density_weight(self) -> float:
        """That of the deviations' density; 0 where they have none."""
        return self.likelihood_weight * self.has_deviations * (self.curve != "free")

    @property
    def estimates_sigma(self) -> bool:
        return self.sigma is not None and self.sigma.fixed is None

    @property
    def is_integrated(self) -> bool:
        if self.random_effects is not None:
            return self.random_effects
        return self.estimates_sigma or self.follows_last_year


class InitialPenalty(Penalty):
    """Pulls the first year's log numbers at age toward expected values."""

    toward: Literal["equilibrium", "start"] = "equilibrium"
    """The equilibrium under the first year's mortality, or the start values of `numbers`."""


class Initial(Section):
    """The population in the first year."""

    form: Literal["equilibrium", "on_curve", "free", "random"] = "equilibrium"
    """In equilibrium with the first year's mortality and recruits; the same with the recruits of
    the stock-recruit curve, so that the first deviation moves the first age alone, as in BAM; a
    free number at each age; or random effects that scatter about one `median` at all ages."""
    recruits: PositiveParameter | None = None
    """`{}` makes the first recruits a parameter that is apart from `recruitment`, with no penalty.
    They always are with `survival` or a random walk."""
    lead_in_years: Annotated[int, Field(ge=0, le=200)] = 0
    """Start this many years before `years.first`, each with its own recruitment, under the first
    year's fishing and biology."""
    f_multiplier: NonNegativeParameter = fixed_at(1.0)
    """F before `years.first` as a multiple of the first year's; 0 for an unfished start."""
    f: PositiveParameter | None = None
    """That F itself, at the most fished age, in place of `f_multiplier`: `{}` estimates it."""
    f_age: int | None = None
    """The age at which `f` holds, if not the most fished."""
    f_years: Annotated[int, Field(ge=1)] | None = None
    """With `on_curve`: in place of its first year's F, each fleet has the geometric mean of its
    first so many fitted F. `f` is then the sum of the fleets' F, shared in those proportions."""
    f_fleets: list[str] | None = None
    """With `f_years`: the fleets that fished before `years.first`. By default all, if all fished
    in that year."""
    within_first_year: Literal["own_f", "initial_f"] = "own_f"
    """With `on_curve`: the F under which the first year's fish decline until spawning and until
    each index. Catches always take the year's own."""
    deviations: AnyParameter | None = None
    """With `on_curve`: a log deviation at each age above the first; `{}` estimates them."""
    deviation_penalty: Penalty | None = None
    """A penalty on those `deviations`."""
    numbers: list[PositiveParameter] | None = None
    """With `free`: a parameter for each age. Where the first age follows `recruitment`, its entry
    serves only as the centre of `penalty`."""
    penalty: InitialPenalty | None = None
    """With `free`: a penalty on the numbers."""
    median: PositiveParameter | None = None
    """With `random`: the median of the numbers. Estimated by default."""
    sd: PositiveParameter | None = None
    """With `random`: their log-scale standard deviation. Estimated by default."""
    age_correlation: AnyParameter | None = None
    """With `random`: the correlation between neighbouring ages; `{}` estimates it."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.form != "free" and (self.numbers is not None or self.penalty is not None):
            raise ValueError("numbers and penalty need form: free")
        scales_f = self.f_multiplier.fixed != 1
        if (self.form != "equilibrium" and self.lead_in_years) or (
            scales_f and not self.is_equilibrium
        ):
            raise ValueError("lead_in_years and f_multiplier need form: equilibrium")
        self._check_keys_of_form()
        if self.form == "random" and self.recruits is not None:
            raise ValueError("with form: random the first recruits are random too; remove recruits")
        twice = [self.recruits, self.numbers[0] if self.numbers else None]
        if self.penalty is None and all(each not in (None, Parameter()) for each in twice):
            raise ValueError("recruits and the first of numbers are one parameter; set only one")
        if self.f is not None and scales_f:
            raise ValueError("give f or f_multiplier, not both")
        if self.f is None and self.f_age is not None:
            raise ValueError("f_age needs f; add `f: {}`, or remove it")
        if self.penalty is not None and self.penalty.toward == "start":
            centres = [p.start if p.fixed is None else p.fixed for p in self.numbers or []]
            if not centres or None in centres:
                raise ValueError("a penalty toward the start needs a start for each of numbers")
        return self

    def _check_keys_of_form(self) -> None:
        keys = {
            "equilibrium": ["f", "f_age"] * (not self.is_equilibrium),
            "random": ["median", "sd", "age_correlation"],
            "on_curve": ["f_years", "within_first_year", "deviations"],
        }
        for form, own in keys.items():
            for key in own:
                if getattr(self, key) not in (None, "own_f") and self.form != form:
                    raise ValueError(f"{key} needs form: {form}; or remove it")
        for key, other in [("f_fleets", "f_years"), ("deviation_penalty", "deviations")]:
            if getattr(self, key) is not None and getattr(self, other) is None:
                raise ValueError(f"{key} needs {other}; or remove it")
        if self.f_age is not None and self.f_years is not None:
            raise ValueError("give f_age or f_years, not both")
        if self.form == "on_curve" and self.recruits is not None:
            raise ValueError("with form: on_curve the first recruits follow it; remove recruits")

    @property
    def is_equilibrium(self) -> bool:
        return self.form in ("equilibrium", "on_curve")
