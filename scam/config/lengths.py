"""Schema of length at age, which length compositions and selectivity by length share."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from scam.config.base import ByAge, Fraction, Section, YearOrAge, defaults, shorthand
from scam.config.parameter import AnyParameter, PositiveParameter

# In the order that core.growth.von_bertalanffy takes them.
GROWTH_PARAMETERS = ("asymptotic_length", "growth_rate", "age_at_zero")


class LengthCurve(Section):
    """Lengths that are normal at each age, about a von Bertalanffy curve or given means."""

    asymptotic_length: PositiveParameter | None = None
    """Linf, in the unit of the tables by length. To estimate it, give a `start`."""
    growth_rate: PositiveParameter | None = None
    """K, per year."""
    age_at_zero: AnyParameter | None = None
    """t0, in years."""
    time_of_year: Fraction = 0.5
    """The curve is read at each age plus this."""
    mean: ByAge | None = None
    """Mean length by age, or by year and age, in place of the curve."""
    cv: PositiveParameter = defaults()
    """The standard deviation of length at an age, over its mean. Estimated by default."""

    @model_validator(mode="after")
    def _curve_or_means(self) -> Self:
        given = [name for name in GROWTH_PARAMETERS if getattr(self, name) is not None]
        if self.mean is not None:
            if idle := given + sorted(self.model_fields_set & {"time_of_year"}):
                raise ValueError(f"{', '.join(idle)} cannot be used with mean; remove one")
        elif len(given) < len(GROWTH_PARAMETERS):
            raise ValueError(
                f"give {', '.join(GROWTH_PARAMETERS)}, each as a number or as a mapping to "
                "estimate it; or give the mean length at each age as mean"
            )
        elif (size := self.asymptotic_length) and size.fixed is None and size.start is None:
            raise ValueError("asymptotic_length needs a start, such as {start: 800}")
        return self


class CurveFrom(Section):
    """The length at age of a composition, from one year until the next entry."""

    first_year: YearOrAge | None = Field(default=None, alias="from")
    """The first year. The first entry needs none."""
    curve: str
    """Its name under `length_at_age`."""


def _as_entries(value: Any) -> Any:
    return [{"curve": value}] if isinstance(value, str) else value


CurvesByYear = Annotated[
    list[CurveFrom], Field(min_length=1), shorthand(_as_entries, str | list[CurveFrom])
]
