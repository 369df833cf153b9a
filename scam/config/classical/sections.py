"""The sections of the classical methods."""

from scam.config.base import Section
from scam.config.classical.cohorts import Catchability, SeparableVpa, Vpa
from scam.config.classical.curves import Growth, StockRecruit, SurplusProduction
from scam.config.classical.tags import Tagging
from scam.config.classical.yields import Equilibrium, YieldPerRecruit


class ClassicalSections(Section):
    """The classical methods, each of which runs with or without a catch-at-age model."""

    vpa: Vpa | None = None
    """Virtual population analysis."""
    separable_vpa: SeparableVpa | None = None
    """Separable VPA, and the retrospective comparison of its rules."""
    growth: Growth | None = None
    """Growth curves."""
    yield_per_recruit: YieldPerRecruit | None = None
    """Seasonal yield per recruit."""
    stock_recruit: StockRecruit | None = None
    """A stock-recruit curve."""
    surplus_production: SurplusProduction | None = None
    """Surplus production models."""
    equilibrium: Equilibrium | None = None
    """Sustainable yield from a population simulation."""
    tagging: Tagging | None = None
    """Mortality from tag returns."""
    catchability: Catchability | None = None
    """Catchability and effective effort."""
