"""Schema of compositions by age and by length."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from scam.config.ages import SomeAges
from scam.config.base import (
    ByAge,
    NonNegative,
    Positive,
    Section,
    Span,
    TableFile,
    TableSource,
    YearOrAge,
)
from scam.config.lengths import CurvesByYear
from scam.config.parameter import (
    CONCENTRATION,
    DISPERSION,
    LOG_RATIO_SD,
    AnyParameter,
    Kind,
    PositiveParameter,
    correlation,
)
from scam.config.population import Count, YearlyFile


@dataclass(frozen=True)
class Family:
    """A likelihood of compositions, whose equations are in ``model/distributions/<name>.py``.

    Attributes:
        parameters: the keys of ``Composition`` that it estimates, each with its kind.
        options: the other keys that suit it alone.
        optional: parameters that it has only where their keys are given.
        has_sample_size: if not, a sample size only says whether a year is fitted.
        fits_zeros: if not, ``zeros`` says what becomes of the ages at which a year has no fish.
        size_power: theta's default start and bounds are for a sample size of 1, and grow as this
            power of the usual one.
    """

    parameters: dict[str, Kind] = field(default_factory=dict)
    options: tuple[str, ...] = ()
    optional: dict[str, Kind] = field(default_factory=dict)
    has_sample_size: bool = True
    fits_zeros: bool = True
    size_power: float = 0.0


FAMILIES = {
    "multinomial": Family(options=("constant",)),
    "dirichlet_multinomial": Family({"theta": DISPERSION}, options=("constant",)),
    "dirichlet_multinomial_saturating": Family({"theta": CONCENTRATION}),
    "dirichlet": Family({"theta": CONCENTRATION}, has_sample_size=False, fits_zeros=False),
    "logistic_normal": Family(
        {"theta": LOG_RATIO_SD},
        optional={"age_correlation": correlation(least=0.0)},
        fits_zeros=False,
        size_power=0.5,
    ),
}


class Pool(Section):
    """A row of a composition whose fish were gathered over several years."""

    year: YearOrAge
    """The row's year in the table."""
    years: Annotated[list[YearOrAge], Field(min_length=1)] | Span
    """The years that it is of: a list, or `first` and `last`."""
    weights: list[Positive] | None = None
    """How much each year counts, such as its number of fish. By default they count alike."""

    @model_validator(mode="after")
    def _one_weight_each(self) -> Self:
        if len(set(self.members)) < len(self.members):
            raise ValueError("years lists a year twice; remove one")
        if self.weights is not None and len(self.weights) != len(self.members):
            raise ValueError(f"give one of weights for each of the {len(self.members)} years")
        return self

    @property
    def members(self) -> list[int]:
        years = self.years
        return years if isinstance(years, list) else list(range(years.first, years.last + 1))


class AgeingError(Section):
    """How the ages that are read differ from the true ones."""

    sd: ByAge | None = None
    """The standard deviation, in years, of the age read at each true age. Readings are unbiased
    and normal, and are rounded to the nearest of the model's ages."""
    matrix: TableSource | None = None
    """In place of `sd`: a table with a row for each true age, and a column for each age read.
    Each row adds up to 1."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.sd is None) == (self.matrix is None):
            raise ValueError("give either sd or matrix")
        return self


class Proportions(TableFile):
    """What compositions by age and by length have in common."""

    column: str | None = None
    """The column of values, in a long table that has several."""
    sample_size: Positive | str | YearlyFile = "sample_size"
    """The effective sample size: a number, a column of this table, or another table."""
    sample_size_multiplier: Positive = 1.0
    """Multiplies the sample sizes, as after Francis reweighting."""
    measure: Literal["numbers", "biomass"] = "numbers"
    """What the proportions are of."""
    likelihood: Literal[tuple(FAMILIES)] = "multinomial"  # type: ignore[valid-type]
    """The distribution."""
    theta: PositiveParameter | None = None
    """The scatter of any but the multinomial, as model.md defines it; estimated by default."""
    age_correlation: AnyParameter | None = None
    """`logistic_normal`: the correlation of neighbouring ages or bins; `{}` estimates it."""
    zeros: Literal["missing", "pooled"] = "missing"
    """`dirichlet` and `logistic_normal`: an age without fish is left out, or its prediction is
    added to that of the next older age with fish."""
    constant: NonNegative = 0.0
    """Added to observed and predicted proportions in the multinomial, and to each
    concentration in the `dirichlet_multinomial`."""
    normalise: bool = True
    """Divide each row by its sum. With `false`, rounded proportions are fitted as they stand, as
    in BAM, and so are those of an ageing-error matrix."""
    pooled_years: list[Pool] = []
    """Rows that are of several years. Each is predicted by the weighted mean of those years'
    proportions."""
    likelihood_weight: NonNegative = 1.0
    """Multiplies the component."""

    @model_validator(mode="after")
    def _suits_likelihood(self) -> Self:
        takers: dict[str, list[str]] = {}
        for name, family in FAMILIES.items():
            sized = ["sample_size_multiplier"] * family.has_sample_size
            zeros = ["zeros"] * (not family.fits_zeros)
            for key in (*family.parameters, *family.optional, *family.options, *sized, *zeros):
                takers.setdefault(key, []).append(name)
        for key, names in takers.items():
            is_set = getattr(self, key) != type(self).model_fields[key].default
            if is_set and self.likelihood not in names:
                raise ValueError(f"{key} needs likelihood: {' or '.join(names)}; or remove it")
        return self

    @property
    def family(self) -> Family:
        return FAMILIES[self.likelihood]


class Composition(Proportions):
    """A table of age compositions by year, as numbers or proportions."""

    ages: SomeAges | None = None
    """The ages fitted, if not those of the series."""
    numbers: Count | None = None
    """The unit of a table of catch in numbers, if not `units.numbers`. It serves only to check
    the table against the landings."""
    drop_unselected: bool = False
    """Leave out the fish at ages whose `by_age` selectivity is fixed at 0."""
    ageing_error: AgeingError | None = None
    """The errors of the age readings."""

    @model_validator(mode="after")
    def _unselected_ages_are_true(self) -> Self:
        if self.drop_unselected and (self.ageing_error or self.pooled_years or not self.normalise):
            raise ValueError(
                "drop_unselected cannot be used with ageing_error, pooled_years or normalise: "
                "false; remove it"
            )
        return self


class LengthComposition(Proportions):
    """A table of length compositions by year, as numbers or proportions.

    The first bin holds all shorter fish too, and the last all longer ones.
    """

    bins: Literal["lower", "middle"] | None = None
    """Whether a bin's number in the table is its lower edge or its middle. It is needed unless
    the table says so itself, as with ranges such as 20-25."""
    length_at_age: CurvesByYear | None = None
    """The name of its curve under `length_at_age`, if there are several; or a list of them, each
    `from` a year."""


class Sampled(Section):
    """The compositions of a series."""

    length_composition: LengthComposition | None = None
    """The lengths of its fish."""
    other_age_compositions: Annotated[dict[str, Composition], Field(max_length=10)] = {}
    """More samples of its ages, by name, such as those read by another method."""
    other_length_compositions: Annotated[dict[str, LengthComposition], Field(max_length=10)] = {}
    """More samples of its lengths, by name."""

    def lengths(self, key: str) -> list[tuple[str, str, Any]]:
        """The dotted key, any name and the settings of each length composition under ``key``."""
        first = [(f"{key}.length_composition", "", self.length_composition)]
        others = [
            (f"{key}.other_length_compositions.{name}", name, options)
            for name, options in self.other_length_compositions.items()
        ]
        return first * (self.length_composition is not None) + others
