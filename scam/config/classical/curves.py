"""Schema of the fitted curves: growth, stock and recruitment, and surplus production."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scam.config.base import NonNegative, Positive, Section, defaults
from scam.config.classical.base import Records, given

Curve = Literal["ricker", "beverton_holt"]
SpawnerMeasure = Literal["numbers", "biomass", "eggs"]
ProductionModel = Literal["schaefer", "fox", "pella_tomlinson"]


class SizeFit(Section):
    data: Records | None = None
    """This curve's own table, in place of `growth.data`."""
    by: str | None = None
    """Also fit each `year`, each `cohort`, or each value of any other column."""


class LengthAtAge(SizeFit):
    """Von Bertalanffy's curve, fitted to the columns `age` and `length`."""

    youngest_age: NonNegative | None = None
    """Leave out younger fish, whose lengths in the catch may be biased upward."""


class PowerOfLength(SizeFit):
    """ln y = ln a + b ln L, fitted to `length` and the column named like this key, or given."""

    log_coefficient: float | None = None
    """A known ln a, in place of a fit."""
    exponent: Positive | None = None
    """A known b, in place of a fit."""

    @model_validator(mode="after")
    def _known_or_fitted(self) -> Self:
        known = given(self, "log_coefficient", "exponent")
        if known and (len(known) == 1 or given(self, "data", "by")):
            raise ValueError("give both log_coefficient and exponent, without data or by")
        return self


class Growth(Section):
    """Length at age, and weight and fecundity at length. Each is fitted if its columns exist."""

    data: Records
    """A row for each fish or each mean, with any of the columns `age` (in years, with fractions),
    `length`, `weight`, `fecundity`, `year`, `cohort` and `count`, the row's weight in the fits."""
    length: LengthAtAge = defaults()
    """Length at age."""
    weight: PowerOfLength = defaults()
    """Weight at length."""
    fecundity: PowerOfLength = defaults()
    """Eggs at length."""
    length_unit: str = ""
    """The name of the unit of length."""
    weight_unit: str = ""
    """The name of the unit of weight. Where it feeds the model, it must be the model's."""


class SpawnerFit(Section):
    """One fit. As a variant, it takes from the section whatever it does not set."""

    spawners: str = "spawners"
    """The column of spawners."""
    recruits: str = "recruits"
    """The column of the recruits that the same row's spawners produced."""
    measure: SpawnerMeasure = "numbers"
    """What the spawners are. Only `numbers`, in the recruits' unit, have a replacement stock."""
    curve: Curve = "ricker"
    """R = a S exp(-b S), or R = a S / (1 + b S)."""
    error: Literal["additive", "lognormal"] = "additive"
    """Least squares on R, or on ln R, which makes the curve the median."""
    spawner_unit: str = ""
    """The name of the unit of spawners."""
    recruit_unit: str = ""
    """The name of the unit of recruits."""


class StockRecruit(SpawnerFit):
    """A stock-recruit curve."""

    data: Records | None = None
    """A row for each year class, optionally labelled by `year`. By default, the spawning output
    and recruits of the `vpa` section."""
    variants: Annotated[dict[str, SpawnerFit], Field(max_length=50)] = {}
    """Other fits to set beside it, by name."""


class SurplusProduction(Section):
    """Surplus production models."""

    data: Records
    """Columns `year`, `catch` in weight, and `effort` or an `index` of biomass."""
    models: Annotated[list[ProductionModel], Field(min_length=1)] = [
        "schaefer",
        "fox",
        "pella_tomlinson",
    ]
    """The curves fitted."""
    methods: Annotated[list[Literal["equilibrium", "dynamic"]], Field(min_length=1)] = [
        "equilibrium",
        "dynamic",
    ]
    """Fox's equilibrium approximation, and a fit of the biomass path to the index."""
    shape: Annotated[float, Field(gt=0, le=20)] | None = None
    """Fix Pella and Tomlinson's m; by default it is estimated."""
    averaging_years: Annotated[int, Field(ge=1, le=50)] = 1
    """For Fox's approximation: the years over which effort is averaged, which is the number of
    year classes that matter in the catch. By default, the column `averaging_years`, if any."""
    residuals: Literal["relative", "absolute"] = "relative"
    """For Fox's approximation: whether residuals are divided by the fitted catch rate."""
    initial_depletion: Positive | Literal["estimate"] = 1.0
    """For the dynamic fit: the first year's biomass over the carrying capacity."""
    unit: str = ""
    """The name of the unit of catch."""
    effort_unit: str = ""
    """The name of the unit of effort."""
