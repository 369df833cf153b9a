"""Schema of a run of ages."""

from typing import Annotated, Any

from scam.config.base import Span, Value, shorthand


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
