"""Schema of the search and of the reference points."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from scam.config.ages import SomeAges
from scam.config.base import ByAge, Positive, Section, TableSource, Value, YearOrAge, defaults

Percent = Annotated[float, Field(ge=0, le=100)]


class Estimation(Section):
    """How the optimum is searched for."""

    optimiser: Literal["auto", "newton", "lbfgs"] = "auto"
    """`auto` is Newton's method, preceded by L-BFGS for models of over 1,500 parameters."""
    search: Literal["auto", "direct", "thorough"] = "auto"
    """`direct` makes one search. `thorough` makes several by different routes and keeps the
    lowest objective. `auto` is thorough for models with phases or double-logistic selectivity,
    and when the direct search fails."""
    start_from: TableSource | None = None
    """A table of start values with the columns `parameter` and `estimate`, such as an earlier
    run's parameters.csv or jitter_best.csv. Names that this model does not estimate are passed
    over, with a note, and a value beyond a bound starts on it."""
    maximum_iterations: Annotated[int, Field(ge=1, le=10_000)] = 200
    """The most Hessians in one search; L-BFGS gets 20 steps for each."""
    gradient_tolerance: Annotated[float, Field(gt=0, le=0.01)] = 1e-4
    """The largest projected gradient that counts as converged."""


class Window(Value):
    """Some of the assessment's years. Years after `years.last` are left out."""

    first: YearOrAge | None = None
    """The first year; by default `years.first`."""
    last: YearOrAge | None = None
    """The last year; by default `years.last`."""
    recent: Annotated[int, Field(ge=1)] | None = None
    """The last so many years, in place of `first` and `last`."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.recent is not None and (self.first is not None or self.last is not None):
            raise ValueError("give recent, or first and last, not both")
        if self.first is not None and self.last is not None and self.last < self.first:
            raise ValueError("last is before first; swap them")
        return self

    def resolve(self, first_year: int, last_year: int) -> tuple[int, int]:
        """The window's first and last year in an assessment of the years given.

        A window shrinks to the years there are. One that would be empty moves back to end in
        the last year, keeping its length.
        """
        if self.recent is not None:
            return max(first_year, last_year - self.recent + 1), last_year
        first = first_year if self.first is None else self.first
        last = max(first, last_year) if self.last is None else self.last
        if first > last_year:
            first -= last - last_year
        return max(first, first_year), min(last, last_year)


class MeanF(Section):
    """The reported `mean_f`: total F averaged over some ages."""

    ages: SomeAges | None = None
    """The ages; all by default."""
    weighting: Literal["none", "numbers", "biomass"] = "none"
    """Weight the ages by their numbers or biomass at the start of the year."""


_PERCENT_POINT = r"(f|spawning)_([1-9]\d*(?:_\d*[1-9])?)_percent"
PLACEHOLDERS = {
    "f_target": "f_40_percent",
    "f_limit": "f_40_percent",
    "spawning_target": "spawning_40_percent",
}


def percent_label(percent: float) -> str:
    """How a percentage appears in a reference point's name."""
    return f"{percent:g}_percent".replace(".", "_")


def _point_names(key: str, percents: list[float]) -> list[str]:
    """The points that ``f_target``, ``f_limit`` or ``spawning_target`` may name."""
    labels = [percent_label(percent) for percent in percents]
    if key == "spawning_target":
        return ["spawning_msy", *(f"spawning_{label}" for label in labels)]
    return ["f_msy", "f_max", "f_0_1", *(f"f_{label}" for label in labels)]


class ReferencePoints(Section):
    """Reference points and the conditions under which they are computed."""

    target_percentile: Percent = 75.0
    """`f_target` gives this percentile of the annual fecundity potential ratios (FPR)."""
    limit_percentile: Percent = 50.0
    """`f_limit` gives this percentile."""
    spawning_limit_fraction: Positive = 0.5
    """`spawning_limit` is this fraction of `spawning_target`."""
    fpr_percent: Annotated[list[Annotated[float, Field(gt=0, lt=100)]], Field(max_length=50)] = [
        30.0,
        40.0,
    ]
    """Report the F that leaves each of these percentages of unfished spawning per recruit."""
    f_target: str | None = None
    """Use another point as the target, such as `f_40_percent` or `f_0_1`."""
    f_limit: str | None = None
    """Use another point as the limit, such as `f_msy`."""
    spawning_target: str | None = None
    """Use another point as the target, such as `spawning_msy` or `spawning_40_percent`."""
    placeholders: bool = False
    """Marks F40% and its spawning output as stand-ins that an import chose, so that every result
    says so. The mark lapses for a point once it is changed. Remove the key to adopt them."""
    yield_ages: Literal["fitted", "all"] = "fitted"
    """The ages whose landings count in MSY and yield per recruit: each fleet's `ages`, as in its
    landings data, or every age, as in ASAP3. Projected catch is always in the fitted ages."""
    f_scale: Literal["full_f", "mean_f"] = "full_f"
    """The measure of F in which points and status are given."""
    percentile_years: Window = defaults()
    """The years of the percentiles and of median recruitment; all by default."""
    biology_years: Window = Field(default={"recent": 1}, validate_default=True)  # type: ignore[assignment]
    """The years over which biology is averaged."""
    selectivity_years: Window = Field(default={"recent": 1}, validate_default=True)  # type: ignore[assignment]
    """The years over which F at age is averaged to give selectivity and the fleets' shares."""
    fleet_share_years: Annotated[int, Field(ge=1)] | None = None
    """Give each fleet the geometric mean of its F in the last so many years, as BAM does.
    `selectivity_years` then gives its selectivity alone."""
    current_f_years: Annotated[int, Field(ge=1)] = 1
    """Status is of the geometric mean of F in the last so many years, which is `f_terminal`."""
    percent_recruits: Literal["median", "mean", "unfished"] = "median"
    """The recruits behind spawning output at a percentage of FPR: the median or the mean of
    `percentile_years`, or R0 times any `recruitment.mean_multiplier`."""
    weight: ByAge | None = None
    """Weight at age of the landings, in place of the average."""
    fecundity: ByAge | None = None
    """Fecundity (or spawning weight) at age, in place of the average."""
    fixed_fleets: list[str] = []
    """Fleets, such as bycatch, whose F stays at its average. Their catch is not yield."""
    largest_f: Annotated[float, Field(gt=0, le=200)] = 20.0
    """A point that needs a higher F than this is reported as not existing."""

    @field_validator("f_target", "f_limit", "spawning_target", mode="before")
    @classmethod
    def _names_a_point(cls, value: Any, info: ValidationInfo) -> Any:
        if value is None or "fpr_percent" not in info.data:
            return value
        known = _point_names(str(info.field_name), info.data["fpr_percent"])
        if value in known:
            return value
        choices = f"{info.field_name} must be one of {', '.join(known)}"
        if isinstance(value, str) and (found := re.fullmatch(_PERCENT_POINT, value)):
            percent = found[2].replace("_", ".")
            if found[1] == known[0].partition("_")[0] and 1 <= float(percent) < 100:
                raise ValueError(f"{choices}; or add {percent} to reference_points.fpr_percent")
        is_number = isinstance(value, int | float)
        raise ValueError("takes the name of a point, not a number: " * is_number + choices)

    @model_validator(mode="after")
    def _percentages(self) -> Self:
        if any(
            0 < value < 1
            for value in (self.target_percentile, self.limit_percentile, *self.fpr_percent)
        ):
            raise ValueError("percentiles and fpr_percent run to 100; write 75, not 0.75")
        labels = [percent_label(percent) for percent in self.fpr_percent]
        if len(set(labels)) < len(labels):
            raise ValueError("fpr_percent lists a value twice; remove one")
        return self

    def is_placeholder(self, point: str) -> bool:
        """Whether a target or limit still stands as an import wrote it."""
        key = "spawning_target" if point == "spawning_limit" else point
        return self.placeholders and getattr(self, key) == PLACEHOLDERS[key]
