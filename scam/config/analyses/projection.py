"""Schema of projections."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from scam.config.base import NonNegative, Section, Seed, Value, defaults, shorthand
from scam.config.fitting import Window

P_STAR = "f_p_star"
_MOST_YEARS = 500
_MOST_DRAWS = 20_000
_MOST_CELLS = 5_000_000


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) or value is None else [value]


class ControlRule(Section):
    """A harvest control rule. F falls in a straight line from `f` at `trigger` to 0 at `cutoff`,
    going by the spawning output of the year before."""

    f: NonNegative | str = "f_target"
    """F at and above `trigger`: a number or the name of a reference point."""
    trigger: NonNegative | str = "spawning_target"
    """The spawning output below which F is cut: a number or the name of a reference point."""
    cutoff: NonNegative | str = 0.0
    """The spawning output below which directed fishing stops: a number or a name."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        trigger, cutoff = self.trigger, self.cutoff
        if not isinstance(trigger, str) and not isinstance(cutoff, str) and cutoff > trigger:
            raise ValueError("cutoff is above trigger; swap them")
        return self


class Scenario(Value):
    """One way to fish. A list gives one value a year, and its last value goes on."""

    f: Annotated[
        Annotated[list[NonNegative | str], Field(min_length=1)] | None,
        shorthand(_as_list, float | str | list[float | str] | None),
    ] = None
    """The directed fleets' F, on `reference_points.f_scale`: a number, the name of a reference
    point such as `f_target`, `f_terminal` for the current F, or `f_p_star`."""
    catch: Annotated[
        Annotated[list[NonNegative], Field(min_length=1)] | None,
        shorthand(_as_list, float | list[float] | None),
    ] = None
    """The directed fleets' landings, in `units.biomass`."""
    rule: ControlRule | None = None
    """A harvest control rule."""
    multiplier: NonNegative = 1.0
    """Multiplies the F or the catch: 0.75 with `f: f_msy` is 75% of that point."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(kind is not None for kind in (self.f, self.catch, self.rule)) != 1:
            raise ValueError("give exactly one of f, catch and rule")
        return self

    @property
    def rates(self) -> list[float | str]:
        """Each year's F, or that of the rule; empty for a catch."""
        return [self.rule.f] if self.rule else list(self.f or [])


class RiskTarget(Section):
    """The risk-based target. A number alone is the `probability`."""

    probability: Annotated[float, Field(gt=0, le=0.5)] = 0.25
    """P*: the accepted probability that F is above `f_limit`."""
    implementation_cv: Annotated[float, Field(ge=0, le=5)] = 0.0
    """The CV with which management hits the F or the catch that it aims at."""


class Projection(Section):
    """Projections under the biology and selectivity of the reference points."""

    years: Annotated[int, Field(ge=1)] = 10
    """How many years to project after `years.last`."""
    scenarios: Annotated[dict[str, Scenario], Field(max_length=100)] = {}
    """The scenarios, by name. By default: no fishing, `f_terminal`, `f_target`, `f_limit` and
    `f_p_star`."""
    interim_catch: Annotated[list[NonNegative], shorthand(_as_list, float | list[float])] = []
    """Landings already taken or decided in the first years. The scenarios start after them."""
    uncertainty: Literal["hessian", "bootstrap", "mcmc", "none"] = "hessian"
    """Where the draws of the parameters come from. `none` is one deterministic projection, with
    no variation in recruitment either."""
    draws: Annotated[int, Field(ge=2, le=_MOST_DRAWS)] = 1000
    """How many futures. An ensemble's members are thinned or reused evenly to give this many."""
    recruitment: Literal["curve", "resampled", "resampled_deviations"] = "curve"
    """The curve with lognormal deviations; past recruits, resampled; or the curve with past
    deviations, resampled."""
    recruitment_sigma: Annotated[float, Field(ge=0, le=5)] | None = None
    """With `curve`: the deviations' standard deviation, if not the fit's."""
    recruitment_years: Window = defaults()
    """The years that are resampled; all by default."""
    covariates: dict[
        str, Annotated[list[float], Field(min_length=1), shorthand(_as_list, float | list[float])]
    ] = {}
    """The values of some covariates from the first projected year on, by name. The last of a list
    goes on. Any other covariate carries on by its fitted process."""
    p_star: Annotated[
        RiskTarget,
        shorthand(lambda v: v if isinstance(v, dict) else {"probability": v}, float | RiskTarget),
    ] = defaults()
    """The risk-based target."""
    largest_f: Annotated[float, Field(gt=0, le=200)] = 5.0
    """The most F that is spent on a catch. A catch that needs more falls short."""
    seed: Seed | None = None
    """By default the file's `seed`."""

    @field_validator("years")
    @classmethod
    def _a_count(cls, years: int) -> int:
        if years > _MOST_YEARS:
            raise ValueError(
                f"this is the number of years ahead, at most {_MOST_YEARS}, and not a calendar "
                "year; write 10 for the ten years after years.last"
            )
        return years

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.interim_catch) >= self.years:
            raise ValueError("interim_catch leaves no year for the scenarios; raise years")
        if self.recruitment == "curve" and self.recruitment_years != Window():
            raise ValueError(
                "recruitment_years needs recruitment: resampled; add it or remove them"
            )
        if self.recruitment != "curve" and self.recruitment_sigma is not None:
            raise ValueError("recruitment_sigma needs recruitment: curve; remove one")
        if self.futures * self.years * len(self.chosen_scenarios) > _MOST_CELLS:
            raise ValueError(
                f"draws times years times scenarios is over the limit of {_MOST_CELLS}; use fewer"
            )
        return self

    @property
    def is_random(self) -> bool:
        return self.uncertainty != "none"

    @property
    def futures(self) -> int:
        return self.draws if self.is_random else 1

    @property
    def chosen_scenarios(self) -> dict[str, Scenario]:
        """The scenarios given, or the default ones."""
        points = ["f_terminal", "f_target", "f_limit", *[P_STAR] * self.is_random]
        return self.scenarios or {
            "no_fishing": Scenario(f=[0.0]),
            **{name: Scenario(f=[name]) for name in points},
        }
