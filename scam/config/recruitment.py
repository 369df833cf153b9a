"""Schema of recruitment: its curve, and the deviations from it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scam.config.base import (
    ByAge,
    NonNegative,
    Positive,
    Section,
    Value,
    YearOrAge,
    defaults,
)
from scam.config.groups import Groups
from scam.config.parameter import (
    AnyParameter,
    Penalty,
    PositiveParameter,
    SteepnessParameter,
)
from scam.config.population import YearlyFile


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
