"""Schema of the state-space options: random survival, F at age, and estimated errors."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scam import limits
from scam.config.base import Section, TableSource, defaults
from scam.config.groups import Groups, NamedAges
from scam.config.parameter import AnyParameter, PositiveParameter

WITH_RECRUITS = "recruitment"


class Survival(Section):
    """Makes the numbers at every age random effects: each year's log numbers scatter normally
    about the survivors of the year before."""

    sd: Groups = defaults()
    """The standard deviation at each age after the first; by default one for all. A group with
    `shared: recruitment` takes `recruitment.sigma`."""
    age_correlation: AnyParameter | None = None
    """The correlation between the deviations of neighbouring ages: `{}` estimates it."""
    year_correlation: AnyParameter | None = None
    """The same between successive years at one age."""
    with_recruits: bool = False
    """Recruits are the first age of the same process, with its correlations and their own sigma."""
    bias_correction: bool = False
    """Subtract half the variance, so that the survivors are the mean of the numbers."""


class Autoregression(Section):
    """Next year's value is normal about `rho` times this year's, plus `drift`."""

    sd: PositiveParameter = defaults()
    """The standard deviation of each step."""
    rho: AnyParameter = defaults()
    """The autocorrelation."""
    drift: Groups | None = None
    """The constant. The pattern has one for each F but the last, unless they are grouped here."""


class FAtAge(Section):
    """Makes log F at each age a random effect, in place of a yearly F times selectivity."""

    ages: Annotated[list[NamedAges], Field(min_length=1, max_length=limits.AGES)] | None = None
    """The ages that share each F, such as [age 1, age 2, ages 3-4]. An age that is not named is
    not fished. By default each age of the catch has its own, but the two oldest share one."""
    form: Literal["random_walk", "separable"] = "random_walk"
    """Correlated random walks; or a `level` and a `pattern` by age that each return to a mean."""
    sd: Groups | None = None
    """`random_walk`: the standard deviation of the yearly steps; by default one for all ages."""
    correlation: Literal["ar1", "equal", "none"] = "ar1"
    """`random_walk`: the steps of two entries of `ages` have the correlation `rho` to the power of
    their distance in that list, or `rho` itself, or none."""
    rho: AnyParameter = defaults()
    """`random_walk`: that correlation."""
    level: Autoregression = defaults()
    """`separable`: the mean of log F over the entries of `ages`."""
    pattern: Autoregression = defaults()
    """`separable`: each log F less that mean."""

    @model_validator(mode="after")
    def _keys_suit_form(self) -> Self:
        walks, given = self.form == "random_walk", self.model_fields_set
        if idle := sorted(
            given & ({"level", "pattern"} if walks else {"sd", "correlation", "rho"})
        ):
            raise ValueError(f"{', '.join(idle)} cannot be used with form: {self.form}; remove it")
        if self.correlation == "none" and "rho" in given:
            raise ValueError("rho has no effect with correlation: none; remove one")
        named = [age for ages in self.ages or [] for age in ages]
        if len(set(named)) < len(named):
            raise ValueError("ages names an age twice; give each age one F")
        return self


class Errors(Section):
    """Lognormal errors whose spread is estimated. They need a catch of `numbers_at_age`."""

    sd: Groups = defaults()
    """The log-scale standard deviation; by default one for all ages."""
    correlation: Literal["none", "ar1", "unstructured"] = "none"
    """Among the ages of one year."""
    distance: Groups | None = None
    """`ar1`: the distance from each age but the oldest to the next; by default one for all. Two
    ages have a correlation of 0.5 to the power of the distance between them."""
    loadings: list[AnyParameter] | None = None
    """`unstructured`: the entries under the unit diagonal of L, row by row, where the correlations
    are those of L L'. By default all are estimated."""
    weights: TableSource | None = None
    """A table shaped like the observations. Each weight w divides the variance; a blank is none."""
    variances: TableSource | None = None
    """The same, with each value the log-scale variance itself."""
    extra_sd: Groups | None = None
    """Multiplies `sd` in some years and ages, where there is no weight or variance."""
    variance_link: Groups | None = None
    """Lets the variance at some ages follow the prediction P: it is log(1 + sd P^(link - 1)). At 1
    the CV is constant, and below 1 large numbers are more precise."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key, form in [("distance", "ar1"), ("loadings", "unstructured")]:
            if getattr(self, key) is not None and self.correlation != form:
                raise ValueError(f"{key} needs correlation: {form}; or remove it")
        if self.weights is not None and self.variances is not None:
            raise ValueError("give weights or variances, not both")
        return self
