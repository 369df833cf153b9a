"""An assessment made ready to fit. NumPy only, so that ``scam check`` can build one."""

from dataclasses import dataclass, replace

from scam.advice.settings import Choices, Settings, advice_settings
from scam.errors import InputError
from scam.inputs.assessment import Assessment
from scam.inputs.stock import Stock
from scam.model.build.model import Model, assemble
from scam.model.structure import Structure, contiguous


@dataclass(frozen=True, eq=False)
class Problem:
    assessment: Assessment
    model: Model
    choices: Choices
    settings: Settings

    @property
    def static(self) -> tuple[Structure, Choices]:
        """What shapes the programs that give advice."""
        return self.model.structure, self.choices


def _with_growth(assessment: Assessment, stock: Stock) -> Stock:
    if not stock.from_growth:
        return stock
    from scam.classical.sections import biology_from_growth

    grown = {
        key: biology_from_growth(
            assessment, source.growth or "weight", stock.years, stock.ages, source.at
        )
        for key, source in stock.from_growth.items()
    }
    return replace(stock, at_age={**stock.at_age, **grown}, from_growth={})


def build_problem(assessment: Assessment) -> Problem:
    if assessment.stock is None:
        raise InputError(f"{assessment.source}: there is no catch-at-age model to fit; add fleets")
    stock = _with_growth(assessment, assessment.stock)
    model = assemble(assessment.config, stock, assessment.origin)
    choices, settings = advice_settings(assessment.config, stock)
    model = replace(model, data=contiguous(model.data))
    return Problem(assessment, model, choices, contiguous(settings))
