"""Schema of the ``reweighting`` section."""

from typing import Annotated

from pydantic import Field

from scam.config.base import Section


class Reweighting(Section):
    """Francis reweighting of the age compositions, reported beside the base fit."""

    iterations: Annotated[int, Field(ge=1, le=50)] = 10
    """The most refits. They stop once no multiplier changes by over 1%."""
