"""Schema of the ``self_test`` section."""

from typing import Annotated

from pydantic import Field

from scam import limits
from scam.config.base import Section, Seed


class SelfTest(Section):
    """Refits to data simulated from the fit."""

    replicates: Annotated[int, Field(ge=2, le=limits.REFITS)] = 100
    """How many."""
    seed: Seed | None = None
    """By default the file's `seed`."""
