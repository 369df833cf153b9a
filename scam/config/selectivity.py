"""Schema of selectivity blocks."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from scam.config.base import Section, YearOrAge, shorthand
from scam.config.deviations import DeviationsAtAge
from scam.config.parameter import AnyParameter, PositiveParameter, ProportionParameter

# Each curve's parameters, in the order that core.selectivity.log_<form> takes them.
CURVES = {
    "logistic": ("age_50", "slope"),
    "double_logistic": ("age_50", "slope", "falling_age_50", "falling_slope"),
    "falling_logistic": ("falling_age_50", "falling_slope"),
}


class SelectivityBlock(Section):
    """Selectivity from one year until the next block."""

    first_year: YearOrAge | None = Field(default=None, alias="from")
    """The block's first year. The first block needs none."""
    form: Literal[(*CURVES, "by_age")] | None = None  # type: ignore[valid-type]
    """The curve."""
    age_50: AnyParameter | None = None
    """The age at half selection."""
    slope: PositiveParameter | None = None
    """The slope of the rising limb, per year of age."""
    falling_age_50: AnyParameter | None = None
    """The age at which the falling limb is one half."""
    falling_slope: PositiveParameter | None = None
    """The slope of the falling limb, as a positive number."""
    rescale: bool = False
    """Divide a curve by its largest value over the model's ages."""
    values: Annotated[list[ProportionParameter], Field(min_length=1)] | None = None
    """`by_age`: a parameter for each of the model's ages, or for each age of the series."""
    fully_selected: list[int] | None = None
    """`by_age`, in place of `values`: ages fixed at 1. The series' other ages are estimated."""
    deviations: DeviationsAtAge | None = None
    """Random deviations of its parameters in each of its years, on the logit scale."""
    name: str | None = None
    """A name by which other blocks, of any fleet or index, can share this one."""
    same_as: str | None = None
    """Share the parameters of the block with this name, in place of `form`."""

    @model_validator(mode="after")
    def _keys_suit_form(self) -> Self:
        if (self.form is None) == (self.same_as is None):
            raise ValueError(f"give either form ({', '.join(CURVES)}, by_age) or same_as")
        allowed = {"first_year", "same_as"}
        if self.form == "by_age":
            allowed = {"first_year", "form", "name", "deviations", "values", "fully_selected"}
            if (self.values is None) == (not self.fully_selected):
                raise ValueError("by_age takes either values or fully_selected, such as [3, 4]")
        elif self.form is not None:
            allowed = {"first_year", "form", "name", "deviations", "rescale", *CURVES[self.form]}
        if unused := sorted(self.model_fields_set - allowed):
            raise ValueError(
                f"{', '.join(unused)} cannot be used with {self.form or 'same_as'}; remove it"
            )
        return self


def _as_blocks(value: Any) -> Any:
    blocks = value if isinstance(value, list) else [value]
    if value is blocks and blocks and all(type(block) in (int, float) for block in blocks):
        written = f"{{form: by_age, values: {value}}}"
        raise ValueError(f"a list holds blocks of years; for values by age write `{written}`")
    if isinstance(value, str) and value not in CURVES:
        raise ValueError(
            f"is {value[:60]!r}; make it one of {', '.join(CURVES)}; or a mapping such as "
            "{form: by_age, fully_selected: [3, 4]}"
        )
    return [{"form": block} if isinstance(block, str) else block for block in blocks]


Selectivity = Annotated[
    list[SelectivityBlock],
    Field(min_length=1),
    shorthand(_as_blocks, str | SelectivityBlock | list[SelectivityBlock]),
]


def group_name(form: str, rescale: bool) -> str:
    """The name of the parameter group that holds all blocks of one form."""
    return f"selectivity {form}{' rescaled' * rescale}"
