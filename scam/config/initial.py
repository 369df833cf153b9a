"""Schema of the population in the first year."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scam.config.base import (
    Section,
)
from scam.config.parameter import (
    AnyParameter,
    NonNegativeParameter,
    Parameter,
    Penalty,
    PositiveParameter,
    fixed_at,
)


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
