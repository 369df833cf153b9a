"""Schema of the methods that follow cohorts through a catch at age."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from scam.config.base import (
    ByAge,
    Fraction,
    NonNegative,
    Positive,
    Section,
    Span,
    TableOptions,
    Value,
    shorthand,
)
from scam.config.classical.base import Records, given

Rule = Literal["catch_curve", "chapman_robson", "log_catch_ratio"]
Window = Annotated[int, Field(ge=3, le=100)]
Lengths = Annotated[list[Positive], Field(min_length=1, max_length=366)]


class CatchAtAge(Section):
    catch: Records
    """Catch in numbers by year and age."""
    catch_scale: Positive = 1.0
    """Multiplies the catch: 0.001 turns millions into billions."""
    unit: str = ""
    """The name of the unit of numbers, after `catch_scale`."""
    ages: Span | None = None
    """The ages used; by default the table's. Older ones join a plus group, with their biology, or
    else are left out."""
    natural_mortality: ByAge | None = None
    """M per year; by default the model's."""
    maturity: ByAge | None = None
    """The share mature. Without it, spawning output follows the model's `biology`, if any."""
    weight: ByAge | None = None
    """With `maturity`: the weight of a spawner."""
    fecundity: ByAge | None = None
    """With `maturity`: eggs per mature female, in any unit."""
    female_fraction: Fraction = 1.0
    """With `maturity`: the share of fish counted as spawners, 0.5 for females alone."""
    spawning_time: Fraction = 0.0
    """With `maturity`: the share of the year's mortality that comes before spawning."""
    spawning_unit: str = ""
    """With `maturity`: the name of the unit of numbers times weight, or times fecundity."""
    recruit_age: int | None = None
    """The age of recruits; by default the first."""

    @model_validator(mode="after")
    def _spawning_complete(self) -> Self:
        keys = ["weight", "fecundity", "female_fraction", "spawning_time", "spawning_unit"]
        if self.maturity is None and (lone := [k for k in keys if k in self.model_fields_set]):
            raise ValueError(f"{lone[0]} has no effect without maturity; add maturity beside it")
        return self


class OldestF(TableOptions, Value):
    """F at the oldest true age. A number or a file name may stand alone."""

    value: Positive | None = None
    """One F for every year."""
    file: str | None = None
    """A table by year."""
    column: str | None = None
    """The column of F, where the table has several."""
    mean_of_ages: Span | None = None
    """Take the mean F of these younger ages in the same year."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if len(given(self, "value", "file", "mean_of_ages")) != 1:
            raise ValueError("give exactly one source: a number, a file or mean_of_ages")
        return self


def _expand_oldest(value: Any) -> Any:
    if isinstance(value, int | float):
        return {"value": value}
    return {"file": value} if isinstance(value, str) else value


class Convergence(Section):
    """Start each cohort at one age, from F = ln(C[a] / C[a + 1]) - M (Vaughan 1987, Eq. 1)."""

    age: int
    """The convergence age, which must be fully selected."""
    exceptions: Records | None = None
    """Columns `year_class`, `age` and `f`, for cohorts that start otherwise. A blank `f` is
    worked out at that row's age."""
    when_exhausted: Literal["stop", "leave_out"] = "stop"
    """Older ages are solved forward, and may run out of fish: stop, or leave those ages out."""


class Seasons(Section):
    """How each year's fishing is spread over its seasons."""

    shares: Annotated[list[NonNegative], Field(min_length=1, max_length=366)] | None = None
    """Each season's share at every age. Shares are scaled to add up to 1."""
    by_age: Records | None = None
    """In place of `shares`: a table with the columns `age`, `season` (1, 2, ...) and `share`."""
    share_of: Literal["catch", "f"] = "catch"
    """Whether the shares are of the year's catch or of its F."""
    lengths: Lengths | None = None
    """Each season's fraction of the year; equal by default."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if len(given(self, "shares", "by_age")) != 1:
            raise ValueError("give either shares or by_age")
        return self


class Vpa(CatchAtAge):
    """Virtual population analysis (Murphy 1965; Tomlinson 1970)."""

    terminal_f: ByAge | None = None
    """Solve backward from this F at each true age in the last year. The oldest age's serves for
    earlier years too, unless there is `oldest_f`; a table by year and age gives each its own."""
    survivors: ByAge | None = None
    """In place of `terminal_f`: each true age's numbers at the end of the last year."""
    oldest_f: Annotated[OldestF, shorthand(_expand_oldest, float | str | OldestF)] | None = None
    """F at the oldest true age in the years before the last."""
    initial_f: ByAge | None = None
    """Solve forward from this F, at each cohort's first age with catch."""
    convergence: Convergence | None = None
    """Start from a convergence age. Cohorts not seen at it and the next use `terminal_f`."""
    plus_group: Literal["none", "backward", "forward"] | None = None
    """Whether the last age is a plus group, whose numbers come from its own catch each year
    (`backward`) or accumulate from the first year (`forward`). By default `backward` if the table
    marks one, as in 6+."""
    plus_f_ratio: Positive = 1.0
    """The plus group's F as a multiple of the oldest true age's."""
    equation: Literal["baranov", "pope"] = "baranov"
    """The catch equation, or Pope's approximation to it."""
    seasons: Seasons | None = None
    """Split annual catches over seasons."""
    periods: Annotated[int, Field(ge=2, le=366)] | Lengths | None = None
    """For catch by season or week: the number of equal periods in a year, or each one's fraction
    of the year. `catch` then has the columns `year`, `period` (1, 2, ...), `age` and `catch`."""
    absent_rows_are_zero: bool = False
    """With `periods`: a period with no row had no catch."""
    f_over: Literal["year", "period"] = "year"
    """With `periods`: whether a starting F is the year's total, or that of the last period with
    catch (the first, for `initial_f`)."""
    each_year_alone: bool = False
    """Solve each age in each year from its own starting F, as Atran (1986) did."""
    year_lengths: Records | None = None
    """Columns `year` and `length`, in years, for any years that are not 12 months long."""
    full_ages: Span | None = None
    """The ages whose F, weighted by numbers, is `full_f`; by default it is the largest F."""

    @model_validator(mode="after")
    def _one_start(self) -> Self:
        starts = given(self, "terminal_f", "survivors", "initial_f")
        if len(starts) > 1:
            raise ValueError(f"give only one of {' and '.join(starts)}")
        if not starts and self.convergence is None:
            raise ValueError("add a start: terminal_f, survivors, initial_f or convergence")
        if self.survivors is not None and self.oldest_f is None:
            raise ValueError("survivors start only the last year's cohorts; add oldest_f")
        if self.oldest_f is not None and self.initial_f is not None:
            raise ValueError(
                "oldest_f starts a backward VPA, and initial_f a forward one; remove oldest_f"
            )
        if self.oldest_f is not None and not starts:
            raise ValueError("oldest_f needs terminal_f or survivors; add one, or remove it")
        if self.convergence is not None and (self.initial_f is not None or self.f_over != "year"):
            raise ValueError("convergence cannot go with initial_f or f_over; remove one")
        linking = given(self, "survivors", "oldest_f", "convergence")
        if self.each_year_alone and linking:
            raise ValueError(f"each_year_alone cannot go with {linking[0]}; remove one")
        return self

    @model_validator(mode="after")
    def _one_calendar(self) -> Self:
        if self.seasons is not None and self.periods is not None:
            raise ValueError("seasons split annual catches; remove it, or remove periods")
        if self.periods is None and (self.f_over == "period" or self.absent_rows_are_zero):
            raise ValueError("f_over and absent_rows_are_zero need periods; add it, or remove them")
        if self.f_over == "period" and self.oldest_f and self.oldest_f.mean_of_ages:
            raise ValueError("mean_of_ages gives a year's F; remove f_over")
        return self


class Thresholds(Section):
    """Overfishing thresholds: the most F, and the least of the others."""

    full_f: Positive | None = None
    """Fully selected F per year."""
    recruits: Positive | None = None
    """Recruits, in the unit of the catch."""
    spawning_biomass: Positive | None = None
    """Spawning biomass."""
    percent_msp: Positive | None = None
    """Spawning per recruit, as a percentage of that without fishing."""


class RuleRetrospective(Section):
    """Compare each year's terminal estimates with the converged ones (Cadrin and Vaughan 1997)."""

    windows: Annotated[list[Window], Field(min_length=1, max_length=30)] = [3, 4, 5, 6, 7, 8, 9, 10]
    """The numbers of years to try in the separable VPA."""
    first_year: int | None = None
    """The first terminal year compared; by default the earliest that each comparison allows."""


class SeparableVpa(CatchAtAge):
    """Separable VPA (Pope and Shepherd 1982)."""

    reference_age: int
    """The first fully selected age, whose selectivity is 1."""
    terminal_f: Positive | Rule = "catch_curve"
    """F at the reference age in the last year: a number, or the rule that gives it."""
    oldest_selectivity: Positive = 1.0
    """Selectivity at the oldest true age."""
    window: Window | None = None
    """The number of latest years fitted; by default all."""
    plus_group: bool | None = None
    """Whether the last age is a plus group; by default, whether the table marks one."""
    oldest_f: Positive | Literal["catch_curve"] = "catch_curve"
    """In the VPA that follows the fit, the F that starts each cohort gone before the last year:
    a number, or the cohort's own catch curve."""
    thresholds: Thresholds | None = None
    """Report status against these."""
    retrospective: RuleRetrospective | None = None
    """Compare the rules and the windows. `{}` uses the defaults."""

    @model_validator(mode="after")
    def _repeatable(self) -> Self:
        if self.retrospective is not None and self.window is None:
            raise ValueError("retrospective refits a fixed number of years; add window, such as 7")
        return self


class Catchability(Section):
    """Catchability by year (Vaughan 1987) or by week (Atran 1986)."""

    data: Records
    """Columns `year` and `effort`, with `period` for weeks or seasons. Unless `abundance` is `vpa`,
    also `catch`, `numbers` at the start, and optionally `age` and `survivors` at the end."""
    abundance: Literal["table", "vpa"] = "table"
    """Where catch and numbers come from: the table, or the `vpa` section."""
    ages: Span | None = None
    """The ages used; by default all. By year they are added up, and by period kept apart."""
    natural_mortality: Positive | None = None
    """By year: M of the fished stock. With `abundance: vpa` it is by default that section's."""
    season_start: Fraction = 0.0
    """By year: the fraction of the year that passes, with natural deaths alone, before fishing."""
    reference_year: int | None = None
    """By year: the year whose q scales effective effort; by default the first."""
    fit_periods: Span | None = None
    """By period: the part of the season used to fit q = a N^-b; by default all."""
    least_periods: Annotated[int, Field(ge=2)] = 2
    """By period: a year with fewer estimates of q is left out of Friedman's test."""
    alpha: Annotated[float, Field(ge=1e-6, le=0.5)] = 0.05
    """By period: the error rate of the multiple comparisons, over all pairs of years."""
    effort_unit: str = ""
    """The name of the unit of effort."""
