"""Schema of selectivity blocks."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from scam.config.ages import SomeAges
from scam.config.base import Section, YearOrAge, shorthand
from scam.config.deviations import DeviationsAtAge
from scam.config.parameter import AnyParameter, PositiveParameter, ProportionParameter

# Each curve's parameters, in the order that core.selectivity.log_<form> takes them.
CURVES = {
    "logistic": ("age_50", "slope"),
    "double_logistic": ("age_50", "slope", "falling_age_50", "falling_slope"),
    "falling_logistic": ("falling_age_50", "falling_slope"),
    "offset_double_logistic": ("age_50", "slope", "falling_offset", "falling_slope"),
    "normal_limb": ("age_50", "slope", "peak_age", "width"),
}
# These are the curves of the same names without `length_`, taken over length.
LENGTH_CURVES = {
    "length_logistic": ("length_50", "slope"),
    "length_double_logistic": ("length_50", "slope", "falling_length_50", "falling_slope"),
    "length_falling_logistic": ("falling_length_50", "falling_slope"),
}
BY_LENGTH = {**LENGTH_CURVES, "size_limit": ("limit",)}
PARAMETERS = {**CURVES, **BY_LENGTH}
_FORMS = (*PARAMETERS, "by_age", "envelope")
_NEED_KEYS = ("normal_limb", "size_limit")
_MAY_DEVIATE = ("logistic", "double_logistic", "falling_logistic", "by_age")
_RESHAPING = ("at_ages", "at_ages_from", "flat_from", "parameters_from")


class AtAges(Section):
    """Selectivity at some ages, in place of the curve's."""

    ages: SomeAges
    """The ages."""
    value: ProportionParameter | None = None
    """Their selectivity."""
    logit: AnyParameter | None = None
    """Its logit, in place of `value`."""

    @model_validator(mode="after")
    def _one_scale(self) -> Self:
        if (self.value is None) == (self.logit is None):
            raise ValueError("give either value or logit")
        return self


class SelectivityBlock(Section):
    """Selectivity from one year until the next block."""

    first_year: YearOrAge | None = Field(default=None, alias="from")
    """The block's first year. The first block needs none."""
    form: Literal[_FORMS] | None = None  # type: ignore[valid-type]
    """The curve. Those that start with `length_` are functions of length, `size_limit` is the
    share of each age below a length, and `envelope` the largest of some other blocks."""
    age_50: AnyParameter | None = None
    """The age at half selection."""
    slope: PositiveParameter | None = None
    """The slope of the rising limb, per year of age or per unit of length."""
    falling_age_50: AnyParameter | None = None
    """The age at which the falling limb is one half."""
    falling_slope: PositiveParameter | None = None
    """The slope of the falling limb, as a positive number."""
    falling_offset: AnyParameter | None = None
    """`offset_double_logistic`: the years from `age_50` to where the falling limb is one half."""
    peak_age: AnyParameter | None = None
    """`normal_limb`: the age of full selection, as a number. Younger ages are logistic."""
    width: PositiveParameter | None = None
    """`normal_limb`: older ages fall as exp(-((age - `peak_age`) / `width`)^2)."""
    length_50: PositiveParameter | None = None
    """The length at half selection."""
    falling_length_50: PositiveParameter | None = None
    """The length at which the falling limb is one half."""
    limit: PositiveParameter | None = None
    """`size_limit`: the length below which fish are selected."""
    length_at_age: str | None = None
    """For a form by length: the name of its curve under `length_at_age`, if there are several."""
    of: Annotated[list[str], Field(min_length=1)] | None = None
    """`envelope`: the names of the blocks."""
    parameters_from: str | None = None
    """The name of a block that supplies each parameter which is not given here."""
    at_ages: list[AtAges] = []
    """Ages that have values of their own, in place of the curve's."""
    at_ages_from: str | None = None
    """In place of `at_ages`: the name of a block whose `at_ages` this one shares."""
    flat_from: int | None = None
    """Older ages take the value of this age."""
    rescale: bool = False
    """Divide a curve by its largest value over the model's ages, after any `at_ages` and
    `flat_from`."""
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
            raise ValueError(f"give either form ({', '.join(_FORMS)}) or same_as")
        allowed = {"first_year", "same_as"}
        if self.form == "by_age":
            allowed = {"first_year", "form", "name", "deviations", "values", "fully_selected"}
            if (self.values is None) == (not self.fully_selected):
                raise ValueError("by_age takes either values or fully_selected, such as [3, 4]")
        elif self.form == "envelope":
            allowed = {"first_year", "form", "name", "of"}
            if self.of is None:
                raise ValueError("an envelope needs of: the names of some other blocks")
        elif self.form is not None:
            allowed = {"first_year", "form", "name", "rescale", *_RESHAPING, *PARAMETERS[self.form]}
            allowed |= {"length_at_age"} if self.form in BY_LENGTH else set()
            allowed |= {"deviations"} if self.form in _MAY_DEVIATE else set()
        if unused := sorted(self.model_fields_set - allowed):
            raise ValueError(
                f"{', '.join(unused)} cannot be used with {self.form or 'same_as'}; remove it"
            )
        if self.deviations and (found := sorted(self.model_fields_set & set(_RESHAPING))):
            raise ValueError(f"{', '.join(found)} cannot be used with deviations; remove one")
        if self.at_ages and self.at_ages_from:
            raise ValueError("give at_ages or at_ages_from, not both")
        if self.form == "normal_limb" and getattr(self.peak_age, "fixed", None) is None:
            raise ValueError("normal_limb needs peak_age as a number; it cannot be estimated")
        if self.form == "size_limit" and self.limit is None and self.parameters_from is None:
            raise ValueError("size_limit needs limit, the length below which fish are selected")
        return self


def _as_blocks(value: Any) -> Any:
    blocks = value if isinstance(value, list) else [value]
    if value is blocks and blocks and all(type(block) in (int, float) for block in blocks):
        written = f"{{form: by_age, values: {value}}}"
        raise ValueError(f"a list holds blocks of years; for values by age write `{written}`")
    if isinstance(value, str) and value not in PARAMETERS:
        alone = [form for form in PARAMETERS if form not in _NEED_KEYS]
        raise ValueError(
            f"is {value[:60]!r}; make it one of {', '.join(alone)}; or a mapping such "
            "as {form: by_age, fully_selected: [3, 4]}"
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
