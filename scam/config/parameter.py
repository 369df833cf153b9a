"""The one form in which any parameter takes a start, bounds, a fixed value or a prior."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from scam.config.base import NonNegative, Positive, Section, Value, shorthand


def sigma_from_cv(cv: Any) -> Any:
    """The log-scale standard deviation of a lognormal: sqrt(log(1 + CV^2))."""
    import numpy as np

    return np.sqrt(np.log1p(np.square(cv)))


class Penalty(Section):
    """A normal penalty on log-scale differences."""

    cv: Positive | None = None
    """The coefficient of variation."""
    sd: Positive | None = None
    """The standard deviation, in place of `cv`; on the log scale for a lognormal."""
    likelihood_weight: NonNegative = 1.0
    """Multiplies the term in the objective."""

    @model_validator(mode="after")
    def _one_spread(self) -> Self:
        if (self.cv is None) == (self.sd is None):
            raise ValueError("give either cv or sd")
        return self

    @property
    def sigma(self) -> float:
        return self.sd if self.sd is not None else float(sigma_from_cv(self.cv))


class Prior(Penalty, Value):
    """A prior on a parameter's own scale."""

    distribution: Literal["lognormal", "normal", "beta"] = "lognormal"
    """Lognormal takes `median` with `cv` or `sd`; normal and beta take `mean` with `sd`."""
    median: Positive | None = None
    """The centre of a lognormal."""
    mean: float | None = None
    """The centre of a normal or a beta."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.distribution == "lognormal":
            if self.median is None or self.mean is not None:
                raise ValueError(
                    "a lognormal prior takes median; for a mean, set distribution: normal or beta"
                )
        elif self.mean is None or self.sd is None or self.median is not None:
            raise ValueError(f"a {self.distribution} prior takes mean and sd")
        elif self.distribution == "beta" and self.sd * self.sd >= self.mean * (1 - self.mean):
            raise ValueError("a beta prior needs 0 < mean < 1 and sd^2 < mean (1 - mean)")
        return self


class Parameter(Value):
    """A parameter. A number alone fixes it; a mapping without `fixed` estimates it."""

    start: float | None = None
    """Where the search starts. By default it is worked out from the data."""
    bounds: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    """The lowest and highest value. The defaults are wide."""
    fixed: float | None = None
    """Hold the parameter at this value."""
    prior: Prior | None = None
    """A prior, which is added to the objective."""
    phase: Annotated[int, Field(ge=1, le=100)] = 1
    """The stage of a phased search from which it is estimated."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.fixed is not None and self.start is not None:
            raise ValueError(
                "has both start and fixed; give a number alone to fix it, "
                "or a mapping without fixed to estimate it"
            )
        if self.bounds is not None:
            low, high = self.bounds
            if low >= high:
                raise ValueError(f"bounds {self.bounds} must be [lowest, highest]")
            for word, value in [("start", self.start), ("fixed value", self.fixed)]:
                if value is not None and not low <= value <= high:
                    raise ValueError(
                        f"{word} {value:g} is outside its bounds [{low:g}, {high:g}]; "
                        "move it inside, or widen the bounds"
                    )
        return self


@dataclass(frozen=True)
class Kind:
    """What values a kind of parameter can take, and how it is searched for.

    The default bounds of an ``open_ended`` kind only stop the search: reaching one is a failure.
    """

    default_bounds: tuple[float, float]
    log_scale: bool = False
    domain: tuple[float, float] = (-math.inf, math.inf)
    open_ended: bool = False
    start: float = 1.0  # unless the user or the data give another
    is_correlation: bool = False  # searched for as its inverse hyperbolic tangent
    is_spread: bool = False  # it sets variances or correlations, and no mean
    unit: float = 1.0  # its values are divided by this for the search
    may_vanish: bool = False  # though on the log scale, it can be fixed at 0 or bounded by it

    def check(self, parameter: Parameter) -> Parameter:
        low, high = self.domain
        given = [parameter.start, parameter.fixed, *(parameter.bounds or [])]
        if self.is_correlation and parameter.prior is not None:
            raise ValueError("a correlation takes no prior; give it bounds, or fix it")
        for value in (value for value in given if value is not None):
            if self.is_correlation and not low < value < high:
                raise ValueError(f"{value:g} is not possible; stay between {low:.3g} and {high:g}")
            if self.log_scale and value <= 0 and not self.may_vanish:
                raise ValueError(f"{value:g} is not possible; give values above 0")
            if not low <= value <= high:
                allowed = f"from {low:g} to {high:g}" if high < math.inf else f"of {low:g} or more"
                raise ValueError(f"{value:g} is not possible; give values {allowed}")
        return parameter


SCALE = Kind((1e-30, 1e30), log_scale=True, open_ended=True)
OLDER_FISH = Kind((1e-30, 1e30), log_scale=True)  # An age may be empty in the first year.
MULTIPLIER = Kind((0.01, 100.0), log_scale=True)
FISHING_MORTALITY = Kind((1e-15, 20.0), log_scale=True, open_ended=True, start=0.2)
STEEPNESS = Kind((0.201, 0.999), domain=(0.2, 1.0), start=0.7)
SIGMA = Kind((0.01, 5.0), log_scale=True, start=0.6, is_spread=True)
SLOPE = Kind((0.01, 20.0), log_scale=True)
PROPORTION = Kind((0.0, 1.0), domain=(0.0, 1.0))
# Proportions at age are nearly linear in it, which a search with random effects needs.
LOG_PROPORTION = Kind((1e-10, 1.0), log_scale=True, domain=(0.0, 1.0), may_vanish=True)
NON_NEGATIVE = Kind((0.0, 10.0), domain=(0.0, math.inf))
POWER = Kind((-1.0, 5.0))
DEVIATION = Kind((-15.0, 15.0), start=0.0)
DISPERSION = Kind((1e-4, 1e4), log_scale=True, is_spread=True)
CONCENTRATION = Kind((0.1, 1e5), log_scale=True, start=50.0, is_spread=True)
# Free first-year numbers can fit a year's ages exactly, so the likelihood may have no end below.
LOG_RATIO_SD = Kind((0.01, 30.0), log_scale=True, start=0.5, is_spread=True)
SD_SCALE = Kind((0.01, 100.0), log_scale=True, is_spread=True)
STATE = Kind((1e-100, 1e100), log_scale=True, open_ended=True)
LINEAR_STATE = Kind((-1e9, 1e9), open_ended=True, start=0.0)
SD = Kind((0.001, 10.0), log_scale=True, start=0.4, is_spread=True)
EXTRA_SD = Kind((0.001, 1000.0), log_scale=True, is_spread=True)
LINKED_SD = Kind((1e-30, 1e30), log_scale=True, open_ended=True, start=0.2, is_spread=True)
VARIANCE_LINK = Kind((0.001, 10.0), log_scale=True, is_spread=True)
DISTANCE = Kind((0.001, 30.0), log_scale=True, is_spread=True)
LOADING = Kind((-10.0, 10.0), start=0.0, is_spread=True)
DRIFT = Kind((-20.0, 20.0), open_ended=True, start=0.0)


def correlation(least: float = -1.0) -> Kind:
    """The kind of a correlation that must lie between ``least`` and 1."""
    bounds = (0.9999 * least or 1e-8, 0.9999)
    return Kind(bounds, domain=(least, 1.0), start=0.5, is_correlation=True, is_spread=True)


def _fixed_by_number(value: Any) -> Any:
    return {"fixed": value} if isinstance(value, int | float) else value


AnyParameter = Annotated[Parameter, shorthand(_fixed_by_number, float | Parameter)]
PositiveParameter = Annotated[AnyParameter, AfterValidator(SCALE.check)]
NonNegativeParameter = Annotated[AnyParameter, AfterValidator(NON_NEGATIVE.check)]
ProportionParameter = Annotated[AnyParameter, AfterValidator(PROPORTION.check)]
SteepnessParameter = Annotated[AnyParameter, AfterValidator(STEEPNESS.check)]


def fixed_at(value: float) -> Any:
    """A field whose default is a fixed parameter."""
    return Field(default=value, validate_default=True)
